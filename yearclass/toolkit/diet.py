"""The ages of fish in predators' stomachs: from otolith to length, and from length to age."""

from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field, NonNegativeInt

from yearclass.errors import DataError, SettingsError, spans
from yearclass.sections import Section, Span
from yearclass.toolkit.age_length_key import count_aged, multinomial_key

_COLUMNS = {"year": pl.Int64, "age": pl.Int64, "fish": pl.Float64}


class Diet(Section):
    """`[derive.diet]`."""

    otolith_to_length_mm: tuple[float, ...] | None = Field(default=None, min_length=2)
    """Fish length as a polynomial in otolith length, both in mm, from the constant term up.
    Needed for fish that have neither a length nor an age."""
    key_lag: NonNegativeInt = 1
    """The key is fitted to the aged fish of this many years before the stomach's. The default
    suits winter stomachs and an autumn survey."""
    key_months: Span | None = None
    """The months whose aged fish make the key. Default: all."""
    key_gears: tuple[str, ...] | None = None
    """The gears whose aged fish make the key. Default: all."""
    count_in: Literal["stomach_year", "key_year", "stomach_year_at_key_age"] = "stomach_year"
    """A fish counts in the stomach's year, `key_lag` years older than the key says, or in the
    key's year at the key's age. The third choice is the wording of DFO Res. Doc. 2025/035, which
    puts it in a later cohort."""


def diet_at_age(
    diet: pl.DataFrame, fish: pl.DataFrame, settings: Diet
) -> tuple[pl.DataFrame, list[str]]:
    """Fish by year and age, and notes, from rows like those of `raw.diet` and `raw.fish`."""
    rows, notes = _with_lengths(diet, settings)
    parts = [rows.drop_nulls("age").select(*_COLUMNS).cast(pl.Schema(_COLUMNS))]
    unaged = rows.filter(pl.col("age").is_null())
    aged = _key_fish(fish, settings) if unaged.height else fish
    borrowed: list[int] = []
    for year in unaged["year"].unique().sort():
        own = aged.filter(pl.col("year") == year - settings.key_lag)
        if own["age"].n_unique() < 2:
            own, borrowed = aged, [*borrowed, year]
        parts.append(_keyed(unaged.filter(year=year), own, year, settings))
    if borrowed:
        notes.append(
            f"Stomachs of {spans(borrowed)} have no key of their own, and use that of all years."
        )
    totals = pl.concat(parts).group_by("year", "age").agg(pl.col("fish").sum()).sort("year", "age")
    share = pl.col("fish") / pl.col("fish").sum().over("year")
    return totals.with_columns(share=share.fill_nan(None)), notes


def _with_lengths(diet: pl.DataFrame, settings: Diet) -> tuple[pl.DataFrame, list[str]]:
    if diet.is_empty():
        raise DataError('There are no stomach contents. Add a source with kind = "diet".')
    length, unaged = pl.col("length_mm"), pl.col("age").is_null()
    if settings.otolith_to_length_mm:
        terms = enumerate(settings.otolith_to_length_mm)
        grown = sum(factor * pl.col("otolith_mm") ** power for power, factor in terms)
        diet = diet.with_columns(length.fill_null(grown))
    elif diet.filter(unaged, length.is_null())["otolith_mm"].count():
        raise SettingsError(
            "Some fish of raw.diet have only an otolith length. Under [derive.diet], set "
            "otolith_to_length_mm to the coefficients of fish length, such as [a, b] for a + b x."
        )
    # A row is one fish only where no row of its file has a count.
    counted = pl.col("count").count()
    counted = counted.over("batch_id") if "batch_id" in diet.columns else counted
    rows = diet.with_columns(fish=pl.when(counted == 0).then(1.0).otherwise("count"))
    kept = rows.filter(~unaged | (length > 0)).drop_nulls("fish")
    lost = rows.height - kept.height
    note = f"Left out {lost:,} rows of raw.diet that lack a count, or an age or a positive length."
    return kept, [note] if lost else []


def _key_fish(fish: pl.DataFrame, settings: Diet) -> pl.DataFrame:
    aged = fish.drop_nulls(["age", "length_mm"])
    if settings.key_months:
        aged = aged.filter(pl.col("month").is_between(*settings.key_months))
    if settings.key_gears is not None:
        gears = [gear.upper() for gear in settings.key_gears]
        aged = aged.filter(pl.col("gear").str.to_uppercase().is_in(gears))
    if aged["age"].n_unique() < 2:
        raise DataError(
            "[derive.diet] needs fish of known length and of several ages for its key. Add a "
            'source with kind = "fish", or widen key_months and key_gears.'
        )
    return aged


def _keyed(eaten: pl.DataFrame, aged: pl.DataFrame, year: int, settings: Diet) -> pl.DataFrame:
    lengths = np.union1d(eaten["length_mm"], aged["length_mm"])
    ages = np.unique(aged["age"])
    key = multinomial_key(lengths, count_aged(aged["length_mm"], aged["age"], lengths, ages))
    fish = eaten["fish"].to_numpy() @ key[lengths.searchsorted(eaten["length_mm"].to_numpy())]
    if settings.count_in == "stomach_year":
        ages = ages + settings.key_lag
    elif settings.count_in == "key_year":
        year -= settings.key_lag
    return pl.DataFrame({"year": [year] * ages.size, "age": ages, "fish": fish}, schema=_COLUMNS)
