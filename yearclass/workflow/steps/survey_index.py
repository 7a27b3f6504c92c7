"""`[derive.survey_index]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.toolkit.fish_selection import select_fish
from yearclass.toolkit.spellings import spelled_alike
from yearclass.toolkit.survey_index import SurveyIndexSettings, survey_index
from yearclass.workflow.step import Context, Step


def _run(context: Context, settings: SurveyIndexSettings) -> Mapping[str, pl.DataFrame]:
    tows, strata = _tows(context), context.rows("survey_strata")
    for column in ("series", "stratum"):
        tows, strata = spelled_alike(column, tows, strata)
    if tows.is_empty():
        raise DataError('derive.survey_index has no tows. Add a source with kind = "survey_tows".')
    names = tows["series"].unique().sort().to_list()
    for name in sorted(set(settings.series) - set(names)):
        raise SettingsError(
            f"derive.survey_index.series: no tow is of series '{name}'. {did_you_mean(name, names)}"
        )
    every = context.rows("fish") if tows["length_mm"].count() else pl.DataFrame()
    parts = []
    for name in names:
        own = settings.of(name)
        try:
            fish, notes = select_fish(every, own.fish) if every.height else (every, [])
            found = survey_index(tows.filter(series=name), strata, own, fish)
        except (DataError, SettingsError) as error:
            raise type(error)(f"derive.survey_index, series '{name}': {error}") from error
        context.notes += [*notes, *(f"Survey '{name}', {note}" for note in found.notes)]
        parts.append((found.totals, found.at_length, found.at_age, found.strata))
    return {
        table: pl.concat(frames, how="diagonal_relaxed")
        for table, frames in zip(STEP.writes, zip(*parts, strict=True), strict=True)
    }


def _tows(context: Context) -> pl.DataFrame:
    """An empty tow is often written with a length of 0. That is flagged, but the tow counts."""
    empty = context.sql(
        "SELECT * EXCLUDE (flag) REPLACE (NULL::DOUBLE AS length_mm, NULL::BIGINT AS age) "
        "FROM raw.survey_tows WHERE flag IS NOT NULL AND number = 0 AND NOT length_mm > 0"
    )
    tows, tow = context.rows("survey_tows"), ["series", "year", "stratum", "tow_id"]
    empty = empty.join(tows.drop_nulls("tow_id"), on=tow, how="anti")
    if empty.height:
        context.notes.append(f"{empty.height:,} of those caught nothing, and count as empty tows.")
    return pl.concat([tows, empty], how="diagonal_relaxed")


STEP: Step[SurveyIndexSettings] = Step(
    "survey_index",
    SurveyIndexSettings,
    _run,
    writes=tuple(f"derived.survey_{x}" for x in ("index", "at_length", "at_age", "strata")),
    provides={
        "index": "SELECT series || '_' || name AS series, year, NULL::BIGINT AS age, value, cv "
        "FROM derived.survey_index UNION ALL "
        "SELECT series || '_at_age', year, age, value, cv FROM derived.survey_at_age"
    },
)
