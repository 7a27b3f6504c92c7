"""`[derive.egg_production]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.errors import DataError, SettingsError, spans
from yearclass.toolkit.egg_production import EggProductionSettings, egg_production
from yearclass.toolkit.fish_selection import select_fish
from yearclass.toolkit.spellings import spelled_alike
from yearclass.workflow.step import Context, Step


def _run(context: Context, settings: EggProductionSettings) -> Mapping[str, pl.DataFrame]:
    tows, fish = context.rows("egg_tows"), context.rows("fish")
    for column in ("station", "stratum"):
        (tows,) = spelled_alike(column, tows)
    try:
        if tows.is_empty() and not fish["gonad_weight_g"].count():
            raise DataError(
                'it has no tows and no gonad weights. Add sources of kinds "egg_tows" and "fish".'
            )
        fish, notes = select_fish(fish, settings.gsi) if fish.height else (fish, [])
        found = egg_production(tows, fish, settings, context.rows("egg_grid"))
    except (DataError, SettingsError) as error:
        raise type(error)(f"derive.egg_production: {error}") from error
    if tows.is_empty():
        notes.append('Only GSI curves are derived: no source has kind = "egg_tows".')
    elif "incubation" not in settings.model_fields_set:
        notes.append("Incubation times are mackerel's. For another species, set incubation.")
    context.notes += [
        *notes,
        *found.notes,
        *_by_cause(found.stations, "Stations of"),
        *_by_cause(found.seasons.table, "No GSI curve of its own for"),
        *_by_cause(found.yearly, "Survey of"),
    ]
    seasons = (found.seasons.table, found.seasons.by_day)
    frames = (found.yearly, found.stations, found.variograms, found.surface, *seasons)
    return dict(zip(STEP.writes, frames, strict=True))


def _by_cause(rows: pl.DataFrame, subject: str) -> list[str]:
    causes = rows.drop_nulls("note").group_by("note", maintain_order=True).agg("year")
    return [f"{subject} {spans(years)}: {note}." for note, years in causes.rows()]


STEP: Step[EggProductionSettings] = Step(
    "egg_production",
    EggProductionSettings,
    _run,
    writes=(
        "derived.egg_production",
        "derived.egg_stations",
        "derived.egg_variograms",
        "derived.egg_surface",
        "derived.gsi_curves",
        "derived.gsi_by_day",
    ),
    provides={
        "index": "SELECT 'eggs' AS series, year, total_eggs AS value, cv "
        "FROM derived.egg_production"
    },
)
