"""The strata of a trawl survey: their areas, and which of them each year's index covers."""

from typing import Literal

import polars as pl
from pydantic import Field

from yearclass.errors import DataError, SettingsError, did_you_mean, spans
from yearclass.sections import Section
from yearclass.toolkit.columns import with_types

_STRATA = {"series": pl.String, "year": pl.Int64, "stratum": pl.String, "area": pl.Float64}


class StrataSettings(Section):
    """Which strata are used."""

    strata: tuple[str | int, ...] | None = None
    """Use only these strata. Default: all."""
    core_share: float = Field(default=0.0, ge=0, lt=1)
    """Use only the strata that were sampled in more than this share of the survey's years."""
    single_tow: Literal["borrow", "drop"] = "borrow"
    """Whether a stratum with one tow takes its variance from the others, or is left out."""


def survey_design(
    tows: pl.DataFrame, strata: pl.DataFrame, settings: StrataSettings
) -> pl.DataFrame:
    """A row for each year and chosen stratum: its area, its catches, and whether it is used."""
    keys, n_tows, area = ["year", "stratum"], pl.col("n_tows"), pl.col("area")
    if (unplaced := tows.filter(pl.col("stratum").is_null())).height:
        raise DataError(
            f"tows of {spans(unplaced['year'])} have no stratum. Give each its stratum, or leave "
            "them out with `where` in their source."
        )
    sampled = (
        tows.unique("tow")
        .group_by(keys)
        .agg(
            n_tows=pl.len().cast(pl.Int64),
            mean_number=pl.col("tow_number").mean(),
            sd_number=pl.col("tow_number").std(),
            mean_weight_kg=pl.col("tow_weight_kg").mean(),
            sd_weight_kg=pl.col("tow_weight_kg").std(),
        )
    )
    design = (
        _areas(tows, with_types(strata, _STRATA))
        .join(sampled, on=keys, how="left")
        .with_columns(n_tows.fill_null(0))
    )
    design = design.filter(area.is_not_null() | (n_tows > 0))
    if not design.filter(n_tows > 0)["area"].count():
        raise DataError(
            'no sampled stratum has an area. Add a source with kind = "survey_strata" and the same '
            "names of strata, or a stratum_area column."
        )
    if settings.strata is not None:
        names, known = [str(name) for name in settings.strata], set(design["stratum"])
        for name in sorted(set(names) - known):
            raise SettingsError(f"there is no stratum '{name}'. {did_you_mean(name, known)}")
        design = design.filter(pl.col("stratum").is_in(names))
    if settings.core_share:
        share = (n_tows > 0).sum().over("stratum") / tows["year"].n_unique()
        design = design.filter(share > settings.core_share)
    if not design["n_tows"].sum():
        raise SettingsError("strata and core_share leave no tow. Widen them.")
    alone = "one tow; left out" if settings.single_tow == "drop" else "one tow; variance borrowed"
    note = (
        pl.when(area.is_null())
        .then(pl.lit("no area; left out"))
        .when(n_tows == 0)
        .then(pl.lit("no tow; left out"))
        .when(n_tows == 1)
        .then(pl.lit(alone))
    )
    used = area.is_not_null() & (n_tows > int(settings.single_tow == "drop"))
    series = pl.lit(tows["series"][0], pl.String)
    return design.with_columns(series=series, used=used, note=note).sort(keys)


def _areas(tows: pl.DataFrame, strata: pl.DataFrame) -> pl.DataFrame:
    """Each stratum's area in each year. The most exact row of `strata` wins, and then the tows'."""
    keys, series = ["year", "stratum"], pl.col("series")
    strata = strata.filter(series.is_null() | series.eq_missing(tows["series"][0]))
    years = tows.select("year").unique()
    every_year = strata.filter(pl.col("year").is_null()).drop("year").join(years, how="cross")
    given = pl.concat([strata.join(years, on="year", how="semi"), every_year], how="diagonal")
    given = given.sort(series.is_null(), maintain_order=True).select(*keys, "area")
    own = (
        tows.select(*keys, area="stratum_area")
        .drop_nulls()
        .unique()
        .join(given, on=keys, how="anti")
    )
    for year, stratum, _ in own.filter(pl.len().over(keys) > 1).sort(keys).head(1).rows():
        raise DataError(f"stratum {stratum} has two areas in {year}. Make its tows agree.")
    # A year that missed a stratum takes its area from the nearest year, to report its coverage.
    cells = years.join(own.select("stratum").unique(), how="cross").sort("year")
    nearest = cells.join_asof(
        own.sort("year"), on="year", by="stratum", strategy="nearest", check_sortedness=False
    )
    unknown = tows.select(keys).unique()
    areas = pl.concat([given, nearest, unknown], how="diagonal").unique(keys, keep="first")
    return areas.with_columns(area=pl.when(pl.col("area") > 0).then("area"))


def design_notes(strata: pl.DataFrame) -> list[str]:
    groups = strata.drop_nulls("note").group_by("note", maintain_order=True).agg("stratum")
    return [
        f"{f'stratum {names[0]} has' if len(names) == 1 else f'{_listed(names)} have'} {note}"
        for note, names in groups.rows()
    ]


def _listed(names: list[str]) -> str:
    return f"strata {', '.join(names)}" if len(names) <= 6 else f"{len(names)} strata"
