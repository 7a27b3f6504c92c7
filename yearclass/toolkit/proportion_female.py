"""The share of females among the fish whose sex was determined."""

from collections.abc import Sequence

import polars as pl
from pydantic import Field

from yearclass.errors import DataError
from yearclass.sections import Stock
from yearclass.toolkit import at_age
from yearclass.toolkit.fish_selection import SEX, Selection


class ProportionFemaleSettings(Selection, at_age.Completion):
    """`[derive.proportion_female]`."""

    min_fish: int = Field(default=10, ge=1)
    """A year and age with fewer sexed fish is a gap."""


def proportion_female_at_age(
    fish: pl.DataFrame, settings: ProportionFemaleSettings, stock: Stock, years: Sequence[int]
) -> pl.DataFrame:
    """From year, age and sex."""
    sexed = fish.select("year", at_age.stock_age(stock), female=SEX == "female").drop_nulls()
    if sexed["female"].n_unique() < 2:
        codes = ", ".join(fish["sex"].drop_nulls().cast(pl.String).unique().sort().head(10))
        raise DataError(
            f"The aged fish must include both sexes, written F and M, but their codes are: {codes}."
            " Recode them, or give inputs.proportion_female a constant."
        )
    name = "proportion_female"
    sampled = sexed.group_by("year", "age").agg(
        pl.col("female").mean().alias(name), n_fish=pl.len()
    )
    rows = at_age.without_thin(at_age.cells(years, stock, sampled), settings.min_fish, name)
    rows = rows.with_columns(std_error=at_age.share_error(name))
    overall = (pl.lit(sexed["female"].mean()), "took the share of all ages")
    return at_age.completed(rows, name, settings, overall, ceiling=1)
