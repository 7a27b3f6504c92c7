"""Tables by year and age that are made from samples: their cells, gaps and smoothing."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field

from yearclass.errors import DataError
from yearclass.sections import Section, Stock, span_range
from yearclass.toolkit.smoothers import fill_gaps, smoothing_spline


class Completion(Section):
    """The keys of the steps that give a value for each year and age."""

    fill: Literal["linear", "nearest", "mean", "none"] = "linear"
    """How an age's gaps are filled from its other years. Lines are level past the ends."""
    smooth: float | None = Field(default=None, ge=-1.5, le=1.5)
    """R's `spar`, for a smoothing spline through each age's years. Default: no smoothing."""


def stock_age(stock: Stock) -> pl.Expr:
    """A fish's age, or that of the plus group if it belongs to one."""
    return pl.col("age").clip(upper_bound=stock.ages[1]) if stock.plus_group else pl.col("age")


def cells(years: Sequence[int], stock: Stock, sampled: pl.DataFrame) -> pl.DataFrame:
    """Every year and stock age, with its cohort and whatever `sampled` has for it."""
    ages = pl.DataFrame({"age": span_range(stock.ages)})
    grid = pl.DataFrame({"year": years}).join(ages, how="cross")
    return grid.join(sampled, on=["year", "age"], how="left", maintain_order="left").with_columns(
        pl.col("n_fish").fill_null(0).cast(pl.Int64), cohort=pl.col("year") - pl.col("age")
    )


def held_ages(rows: pl.DataFrame, fish: pl.DataFrame, stock: Stock) -> pl.DataFrame:
    """The ages that each cell holds, with their `share` of it. `cell` is its position in `rows`.

    A plus group holds the ages of its year's `fish`, each of which counts for its `raising`, or
    failing any those of all years. The cohort stays the cell's.
    """
    age, oldest = pl.col("age"), stock.ages[1]
    cells = rows.select("year", "age", "cohort").with_row_index("cell")
    older = fish.filter(age >= oldest, pl.col("raising") > 0).select("year", "age", "raising")
    if not stock.plus_group or older.is_empty():
        return cells.with_columns(share=1.0)
    plus = cells.filter(age == oldest).drop("age")
    own, pooled = (older.group_by(keys).agg(pl.sum("raising")) for keys in (["year", "age"], "age"))
    held = pl.concat(
        [plus.join(own, on="year"), plus.join(own, on="year", how="anti").join(pooled, how="cross")]
    ).sort("cell", "age")
    held = held.with_columns(share=pl.col("raising") / pl.sum("raising").over("cell"))
    single = cells.filter(age < oldest).with_columns(share=1.0)
    return pl.concat([single, held.drop("raising")], how="diagonal_relaxed")


def cell_means(held: pl.DataFrame, **values: pl.Expr) -> pl.DataFrame:
    """Of expressions over `held_ages`, a row for each cell. A mean that lacks a part is null."""
    means = {
        name: pl.when(value.null_count() == 0).then((value * pl.col("share")).sum())
        for name, value in values.items()
    }
    return held.group_by("cell").agg(**means).sort("cell").drop("cell")


def without_thin(rows: pl.DataFrame, min_fish: int, *columns: str) -> pl.DataFrame:
    """Empty these columns in the cells that have too few fish, and say so in `note`."""
    thin = pl.col("n_fish") < min_fish
    cause = f"fewer than {min_fish} fish" if min_fish > 1 else "no fish"
    return rows.with_columns(
        *(pl.when(~thin).then(name).alias(name) for name in columns),
        note=pl.when(thin).then(pl.lit(cause)),
        filled=pl.lit(False),
    )


def substituted(rows: pl.DataFrame, column: str, substitute: pl.Expr, how: str) -> pl.DataFrame:
    """Fill the gaps of a column where there is a substitute, and mark them."""
    taken = pl.col(column).is_null() & substitute.is_not_null()
    unsaid = ~pl.col("note").str.contains(how, literal=True).fill_null(False)
    told = pl.concat_str("note", pl.lit(how), separator="; ", ignore_nulls=True)
    return rows.with_columns(
        pl.col(column).fill_null(substitute),
        filled=pl.col("filled") | taken,
        note=pl.when(taken & unsaid).then(told).otherwise("note"),
    )


def completed(
    rows: pl.DataFrame,
    column: str,
    settings: Completion,
    last_resort: tuple[pl.Expr, str] | None = None,
    ceiling: float = np.inf,
) -> pl.DataFrame:
    """Fill, then smooth, each age's years. `last_resort` serves the ages that no year has."""
    rows = rows.sort("age", "year")
    if settings.fill != "none":
        others = pl.concat(_filled(age, column, settings.fill) for age in rows.partition_by("age"))
        how = f"took the {_FILLS[settings.fill]}"
        rows = substituted(rows, column, pl.lit(others), how)
        rows = substituted(rows, column, *last_resort) if last_resort else rows
    rows = rows.with_columns(pl.col(column).alias(f"unsmoothed_{column}"))
    if settings.smooth is not None:
        smooth = pl.concat(
            _smooth(age, column, settings.smooth) for age in rows.partition_by("age")
        )
        rows = rows.with_columns(smooth.clip(0, ceiling).alias(column))
    return rows.sort("year", "age")


_FILLS = {
    "linear": "line between other years",
    "nearest": "nearest year",
    "mean": "mean of other years",
}


def _filled(
    rows: pl.DataFrame, column: str, how: Literal["linear", "nearest", "mean"]
) -> pl.Series:
    values = rows[column].cast(pl.Float64)
    return pl.Series(column, fill_gaps(rows["year"], values, how)) if values.count() else values


def _smooth(rows: pl.DataFrame, column: str, spar: float) -> pl.Series:
    values = rows[column].cast(pl.Float64)
    if not values.count():
        return values
    try:
        smooth = smoothing_spline(rows["year"], values, spar)
    except DataError as error:
        raise DataError(f"{column} at age {rows['age'][0]}: {error} Remove smooth.") from error
    return pl.Series(column, np.where(values.is_null(), np.nan, smooth)).fill_nan(None)


def share_error(share: str) -> pl.Expr:
    """The binomial standard error of a share of `n_fish`."""
    return (pl.col(share) * (1 - pl.col(share)) / pl.col("n_fish")).sqrt()
