"""Which of the sampled fish a biological estimate is made from."""

from typing import Annotated, Literal

import polars as pl
from pydantic import Field

from yearclass.errors import DataError, spans
from yearclass.sections import Section

Month = Annotated[int, Field(ge=1, le=12)]

_SEXES = dict.fromkeys(("F", "FEMALE", "FEMELLE"), "female")
_SEXES |= dict.fromkeys(("M", "MALE", "MÂLE"), "male")
#: "female", "male", or null for a fish whose sex was not determined.
SEX = pl.col("sex").cast(pl.String).str.to_uppercase().replace_strict(_SEXES, default=None)

#: The largest share of the aged fish that can be taken for slips of the pen.
_STRAY_SHARE = 0.005


class Selection(Section):
    """The keys that every step on single fish has."""

    months: Annotated[tuple[Month, ...], Field(min_length=1)] | None = None
    """Use only the samples of these months. Default: all."""
    areas: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Use only the samples of these areas. Default: all."""
    gears: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """Use only the samples of these gears. Default: all."""
    min_age: int | None = Field(default=None, ge=0)
    """Younger fish are left out. Default: none is."""
    max_age: int | None = Field(default=None, ge=0)
    """Older fish are left out. Default: stray ages, far past all the others, are left out."""
    min_length_mm: float = Field(default=0.0, ge=0)
    """Shorter fish are left out."""
    outlier_factor: float = Field(default=5.0, gt=1)
    """A fish is left out if its length for its age, or its weight for its length, is this many
    times above or below the median."""


class SexSelection(Selection):
    """The keys of the steps that can be made for one sex."""

    sex: Literal["female", "male"] | None = None
    """Use only this sex. Default: all fish, sexed or not."""


def select_fish(fish: pl.DataFrame, selection: Selection) -> tuple[pl.DataFrame, list[str]]:
    """The chosen fish, with their cohort, and notes on those that were left out unasked."""
    age, oldest = pl.col("age"), selection.max_age
    notes: list[str] = []
    if oldest is None:
        oldest = oldest_credible_age(fish["age"])
        if (strays := fish.filter(age > oldest)).height:
            notes.append(
                f"Left out {strays.height:,} fish of age {spans(strays['age'])} in "
                f"{spans(strays['year'])}, as no other is older than {oldest}. "
                "Set max_age to keep them."
            )
    slipped = _slipped(fish, selection.outlier_factor)
    if slipped.any():
        notes.append(
            f"Left out {slipped.sum():,} fish in {spans(fish['year'].filter(slipped))} whose "
            f"length or weight is off by a factor of over {selection.outlier_factor:g}. Raise "
            "outlier_factor to keep them."
        )
    chosen = select_samples(fish.filter(~slipped), selection).filter(
        age.is_between(selection.min_age or 0, oldest).fill_null(True)
    )
    if isinstance(selection, SexSelection) and selection.sex:
        chosen = chosen.filter(SEX.eq(selection.sex))
    if chosen.is_empty():
        keys = sorted(selection.model_fields_set & SexSelection.model_fields.keys())
        raise DataError(f"None of the {fish.height:,} fish is chosen. Check {', '.join(keys)}.")
    return chosen.with_columns(cohort=pl.col("year") - age), notes


def select_samples(rows: pl.DataFrame, selection: Selection) -> pl.DataFrame:
    """Single fish or length frequencies of the chosen months, areas, gears and lengths."""
    if selection.months:
        rows = rows.filter(pl.col("month").is_in(selection.months))
    for name, codes in (("area", selection.areas), ("gear", selection.gears)):
        if codes:
            wanted = [code.strip().upper() for code in codes]
            rows = rows.filter(pl.col(name).str.to_uppercase().is_in(wanted))
    return rows.filter((pl.col("length_mm") >= selection.min_length_mm).fill_null(True))


def oldest_credible_age(ages: pl.Series) -> int:
    """The oldest age, short of a rare few that lie beyond a gap of half a lifetime.

    >>> oldest_credible_age(pl.Series([*range(1, 12)] * 50 + [63]))
    11
    """
    counts = ages.drop_nulls().rename("age").value_counts().sort("age").rows()
    total = older = sum(count for _, count in counts)
    previous = 0
    for age, count in counts:
        if age > 1.5 * previous + 1 and older <= _STRAY_SHARE * total and older < total:
            break
        previous, older = age, older - count
    return previous


def _slipped(fish: pl.DataFrame, factor: float) -> pl.Series:
    """Misplaced decimal points. One fish of 2 mm would swamp a year's length-weight curve and M."""
    length = pl.col("length_mm")
    # Fish of age 0 grow severalfold within their year.
    ratios: list[pl.Expr] = [pl.when(pl.col("age") > 0).then(length / length.median().over("age"))]
    if "weight_g" in fish.columns:
        condition = pl.col("weight_g") / length**3
        ratios.append(condition / condition.median())
    beyond = (~ratio.is_between(1 / factor, factor).fill_null(True) for ratio in ratios)
    return fish.select(pl.any_horizontal(beyond)).to_series()
