"""From eggs in the net to each station's daily egg production."""

from typing import Literal

import polars as pl
from pydantic import PositiveFloat

from yearclass.errors import DataError
from yearclass.sections import Section
from yearclass.toolkit.columns import day_of_year, with_types

Repeats = Literal["first", "mean"]

_NUMBERS = ("latitude", "longitude", "temperature_c", "density_per_m2")
_NET = ("count", "fraction", "volume_m3", "depth_m")
_TOWS = (
    dict.fromkeys(("year", "month", "day"), pl.Int64)
    | dict.fromkeys(("station", "stratum", "stage"), pl.String)
    | dict.fromkeys((*_NUMBERS, *_NET), pl.Float64)
)
_TOW = ("year", "station", "day_of_year", "volume_m3", "depth_m")
_DENSITY, _TEMPERATURE = pl.col("density_per_m2"), pl.col("temperature_c")


class Incubation(Section):
    """Hours in the stages that are counted = exp(intercept - slope ln T). Default: mackerel's."""

    intercept: float = 7.76
    """The log of the hours at 1 °C."""
    slope: PositiveFloat = 1.61
    """The fall in log hours for a rise of 1 in log temperature."""


def egg_stations(
    tows: pl.DataFrame, incubation: Incubation, repeats: Repeats = "first"
) -> pl.DataFrame:
    """A row for each year and station of `raw.egg_tows`. One without a count has no production."""
    tows = _whole_tows(with_types(tows, _TOWS))
    tows = tows.sort(_DENSITY.is_null(), "day_of_year", nulls_last=True, maintain_order=True)
    station = ("year", "station")
    tows = tows.with_columns(n_tows=_DENSITY.count().over(station).cast(pl.Int64))
    first = pl.struct(station).is_first_distinct()
    tows = tows.filter(first if repeats == "first" else first | _DENSITY.is_not_null())

    measured = pl.when(_TEMPERATURE.gt(0)).then(_TEMPERATURE)
    usual = pl.when(_DENSITY.is_not_null()).then(measured).mean().over("year")
    hours = (incubation.intercept - incubation.slope * _TEMPERATURE.log()).exp()
    tows = tows.with_columns(temperature_c=measured.fill_null(usual), filled=measured.is_null())
    tows = tows.with_columns(incubation_h=hours, daily_eggs_per_m2=24 * _DENSITY / hours)
    stations = tows.group_by(station).agg(
        pl.col("stratum").drop_nulls().first(),
        pl.col("day_of_year", *_NUMBERS, "incubation_h", "daily_eggs_per_m2").mean(),
        pl.col("n_tows").first(),
        pl.col("filled").any(),
    )
    kept = "the earliest is used" if repeats == "first" else "they are averaged"
    causes = {
        "no usable count; left out": _DENSITY.is_null(),
        "no temperature in the whole year; left out": _TEMPERATURE.is_null(),
        "no temperature above 0; took the year's mean": pl.col("filled"),
    }
    cause = pl.coalesce(pl.when(true).then(pl.lit(text)) for text, true in causes.items())
    repeated = pl.when(pl.col("n_tows") > 1).then(pl.lit(f"several tows; {kept}"))
    note = pl.concat_str(cause, repeated, separator="; ", ignore_nulls=True).replace("", None)
    return stations.with_columns(note=note).drop("filled").sort(station)


def _whole_tows(rows: pl.DataFrame) -> pl.DataFrame:
    """Densities, with the stages of a tow added up."""
    if rows["station"].null_count():
        year = rows.filter(pl.col("station").is_null())["year"][0]
        raise DataError(f"A row of egg_tows in {year} has no station. Name each tow's station.")
    count, fraction, volume, depth = map(pl.col, _NET)
    possible = (fraction > 0) & (fraction <= 1) & (volume > 0) & (depth > 0)
    density = _DENSITY.fill_null(pl.when(possible).then(count / fraction / volume * depth))
    rows = rows.with_columns(
        density_per_m2=pl.when(density >= 0).then(density), day_of_year=day_of_year()
    )
    unstaged = rows.filter(pl.col("stage").is_null(), volume.is_not_null(), count.is_not_null())
    for year, station in unstaged.filter(count.n_unique().over(_TOW) > 1)[:1, _TOW[:2]].rows():
        raise DataError(
            f"Station {station} has several counts for one tow in {year}. If they are stages of "
            "eggs, name that column under the source: columns = { stage = ... }."
        )
    staged = rows.filter(pl.col("stage").is_not_null()).unique(
        [*_TOW, "stage"], keep="first", maintain_order=True
    )
    summed = staged.with_columns(
        density_per_m2=pl.when(_DENSITY.null_count() == 0).then(_DENSITY.sum()).over(_TOW)
    ).unique(_TOW, keep="first", maintain_order=True)
    return pl.concat([rows.filter(pl.col("stage").is_null()), summed])
