"""Lets a function take a frame that lacks the optional columns of its kind."""

from collections.abc import Mapping

import polars as pl

Types = Mapping[str, type[pl.DataType]]


def with_types(rows: pl.DataFrame, types: Types) -> pl.DataFrame:
    """Exactly these columns; null where the frame has none."""
    absent = (pl.lit(None).alias(name) for name in types if name not in rows.columns)
    if not rows.width:
        return pl.DataFrame(schema=types)
    return rows.with_columns(absent).select(pl.col(name).cast(types[name]) for name in types)


def day_of_year() -> pl.Expr:
    """From year, month and day; null if they are not a date."""
    text = pl.format("{}-{}-{}", "year", "month", "day")
    return text.str.to_date("%Y-%m-%d", strict=False).dt.ordinal_day().cast(pl.Int64)
