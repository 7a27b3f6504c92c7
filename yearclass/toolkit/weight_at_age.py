"""Length-weight curves, and the mean length and weight of each year and age."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field

from yearclass.errors import DataError
from yearclass.sections import Stock
from yearclass.toolkit import at_age
from yearclass.toolkit.age_length_key import Rounding, age_length_key, count_aged, length_class
from yearclass.toolkit.curves import (
    Estimates,
    NoCurveError,
    Scope,
    fit_curves,
    require_fish,
    with_curves,
)
from yearclass.toolkit.fish_selection import Selection, SexSelection
from yearclass.toolkit.growth import CURVE_LENGTH_MM, PARAMETERS
from yearclass.toolkit.length_weight import fit_length_weight

_RELATION = ("log_a", "b", "sigma")
_SIZES = ("length_mm", "weight_kg")
_NARROWEST_CLASS_MM = 5.0


class LengthWeightSettings(SexSelection):
    """`[derive.length_weight]`."""

    min_fish: int = Field(default=30, ge=3)
    """A year or cohort with fewer weighed fish takes the curve of all the fish."""


class WeightAtAgeSettings(Selection, at_age.Completion):
    """`[derive.weight_at_age]`."""

    curve: Literal["none", "year", "cohort", "all"] = "none"
    """The growth and length-weight curves that give the sizes. With "none", they are means."""
    length_stratified: bool = True
    """Whether an aged fish counts for the measured fish of its length, or all count the same."""
    length_bin_mm: float | None = Field(default=None, gt=0)
    """The width of a length class. Default: that of the measurements, and at least 5."""
    length_rounding: Rounding = "nearest"
    """Whether a class is named for its middle ("nearest") or its lower end ("down")."""
    min_fish: int = Field(default=3, ge=1)
    """A year and age with fewer aged fish is a gap."""


def length_weight_curves(
    fish: pl.DataFrame, settings: LengthWeightSettings, years: Sequence[int] = ()
) -> pl.DataFrame:
    """The curves of all fish, of each year and of each cohort."""
    columns = (*_RELATION, "log_a_se", "b_se")

    def fit(group: pl.DataFrame, _: Scope) -> Estimates:
        require_fish(group, settings.min_fish)
        try:
            relation = fit_length_weight(group["length_mm"], group["weight_g"])
        except DataError as error:
            raise NoCurveError("all fish have one length") from error
        if relation.b <= 2 * relation.b_se:
            raise NoCurveError("weight does not rise with length")
        return {name: getattr(relation, name) for name in columns}

    weighed = fish.filter(pl.col("length_mm") > 0, pl.col("weight_g") > 0)
    weighed = weighed.select("year", "age", "length_mm", "weight_g")
    return fit_curves(weighed, fit, columns, years, borrowed=_RELATION)


def weight_at_age(
    fish: pl.DataFrame,
    frequencies: pl.DataFrame,
    growth: pl.DataFrame,
    length_weight: pl.DataFrame,
    settings: WeightAtAgeSettings,
    stock: Stock,
    years: Sequence[int],
) -> pl.DataFrame:
    """`frequencies` has year, length_mm and count. In years that it lacks, `fish` stands in."""
    raised = _raised(fish.drop_nulls("length_mm"), frequencies, settings)
    raised = with_curves(raised, length_weight, "year", *_RELATION).with_columns(
        weight_kg=(pl.col("weight_g") / 1000).fill_null(_weight_kg(pl.col("length_mm"))),
    )
    rows = at_age.cells(years, stock, _means(raised.with_columns(at_age.stock_age(stock))))
    held = at_age.held_ages(rows, raised, stock)
    rows = at_age.without_thin(
        rows, settings.min_fish, *rows.select("^(length|weight)_.*$").columns
    )
    if settings.curve != "none":
        curves = _curve_sizes(held, growth, length_weight, settings.curve)
        rows = rows.drop("^(length|weight)_.*$").with_columns(curves)
    pooled = _curve_sizes(held, growth, length_weight, "all")
    rows = rows.with_columns(pooled.select(pl.col(_SIZES).name.suffix("_pooled")))
    for size in _SIZES:
        last_resort = (pl.col(f"{size}_pooled"), "took the curves of all fish")
        rows = at_age.completed(rows, size, settings, last_resort).drop(f"{size}_pooled")
    return rows


def _weight_kg(length_mm: pl.Expr) -> pl.Expr:
    return (pl.col("log_a") + pl.col("b") * length_mm.log() + pl.col("sigma") ** 2 / 2).exp() / 1000


def _curve_sizes(
    held: pl.DataFrame, growth: pl.DataFrame, length_weight: pl.DataFrame, scope: Scope
) -> pl.DataFrame:
    growth = growth.rename({"filled": "growth_filled"})
    rows = with_curves(held, growth, scope, *PARAMETERS, "sigma_mm", "growth_filled")
    rows = with_curves(rows, length_weight, scope, *_RELATION, "filled")
    length, b = pl.when(CURVE_LENGTH_MM > 0).then(CURVE_LENGTH_MM), pl.col("b")
    # Weight is convex in length, so the mean weight is above that of the mean length.
    convexity = 1 + b * (b - 1) / 2 * (pl.col("sigma_mm") / length) ** 2
    weight, filled = _weight_kg(length) * convexity, pl.any_horizontal("filled", "growth_filled")
    sizes = at_age.cell_means(rows, length_mm=length, weight_kg=weight, filled=filled.cast(float))
    filled = (pl.col("filled") > 0).fill_null(False)
    note = pl.when(filled).then(pl.lit("took the curve of all fish"))
    return sizes.with_columns(
        filled=filled,
        note=pl.when(pl.col("weight_kg").is_null()).then(pl.lit("no curve")).otherwise(note),
    )


def _means(raised: pl.DataFrame) -> pl.DataFrame:
    raising, n = pl.col("raising"), pl.col("aged").sum()

    def mean(size: str) -> pl.Expr:
        known = raising.filter(pl.col(size).is_not_null()).sum()
        return pl.when(known > 0).then((raising * pl.col(size)).sum() / known)

    def error(size: str) -> pl.Expr:
        squares = ((raising * (pl.col(size) - mean(size))) ** 2).sum()
        return pl.when(n > 1, pl.col(size).count() > 1).then(
            (squares * n / (n - 1)).sqrt() / raising.sum()
        )

    squares = (raising * (pl.col("length_mm") - mean("length_mm")) ** 2).sum()
    return raised.group_by("year", "age").agg(
        n_fish=n,
        length_mm=mean("length_mm"),
        length_se_mm=error("length_mm"),
        length_sd_mm=pl.when(raising.sum() > 1).then((squares / (raising.sum() - 1)).sqrt()),
        weight_kg=mean("weight_kg"),
        weight_se_kg=error("weight_kg"),
    )


def _raised(
    fish: pl.DataFrame, frequencies: pl.DataFrame, settings: WeightAtAgeSettings
) -> pl.DataFrame:
    """The aged fish, each with the number of measured fish that it stands for."""
    aged = fish.drop_nulls("age").select("year", "age", "length_mm", "weight_g", aged=True)
    aged = aged.with_columns(pl.col("length_mm", "weight_g").cast(pl.Float64), raising=1.0)
    if not settings.length_stratified:
        return aged
    counted = frequencies.filter(pl.col("count") > 0).select("year", "length_mm", "count")
    uncounted = fish.join(counted, on="year", how="anti").select("year", "length_mm", count=1.0)
    measured = pl.concat([counted.drop_nulls(), uncounted], how="vertical_relaxed")
    by_year = measured.partition_by("year", as_dict=True)
    return pl.concat(
        _raised_year(rows, by_year[year], settings)
        for year, rows in aged.partition_by("year", as_dict=True).items()
    )


def _raised_year(
    aged: pl.DataFrame, measured: pl.DataFrame, settings: WeightAtAgeSettings
) -> pl.DataFrame:
    """Lengths with no aged fish are shared among the ages by the key, in rows of their own."""
    width = settings.length_bin_mm or _class_width(measured["length_mm"])
    own = length_class(aged["length_mm"], width, settings.length_rounding)
    theirs = length_class(measured["length_mm"], width, settings.length_rounding)
    lengths, ages = np.union1d(own, theirs), np.unique(aged["age"])
    counts = count_aged(own, aged["age"], lengths, ages)
    n_aged = counts.sum(axis=1)
    n_measured = np.bincount(lengths.searchsorted(theirs), measured["count"], lengths.size)
    # An aged fish was measured too, even if the frequencies lack its length.
    raising = (np.maximum(n_measured, n_aged) / np.maximum(n_aged, 1))[lengths.searchsorted(own)]
    gaps = n_aged == 0
    shared = age_length_key(lengths, counts)[gaps] * n_measured[gaps, None]
    middles = lengths[gaps] + (width / 2 if settings.length_rounding == "down" else 0)
    unaged = pl.DataFrame(
        {
            "age": np.tile(ages, gaps.sum()),
            "length_mm": np.repeat(middles, ages.size),
            "raising": shared.ravel(),
        }
    ).with_columns(year=pl.lit(aged["year"][0], aged["year"].dtype), aged=False)
    unaged = unaged.filter(pl.col("length_mm") > 0)
    return pl.concat([aged.with_columns(raising=raising), unaged], how="diagonal")


def _class_width(length_mm: pl.Series) -> float:
    """The commonest step between the lengths that were recorded."""
    steps = length_mm.round(3).unique().sort().diff().drop_nulls().round(3).mode().sort()
    return max(steps[0], _NARROWEST_CLASS_MM) if len(steps) else _NARROWEST_CLASS_MM
