"""`[derive.catch_at_age]`."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from yearclass.sections import Section, Span
from yearclass.toolkit.age_length_key import Rounding
from yearclass.toolkit.smoothers import Floats

MAX_REPLICATES = 10_000
PERIODS_A_YEAR = {"month": 12, "quarter": 4, "year": 1}

Factor = Literal["period", "area", "gear"]
Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Level(Section):
    """One of `levels`: where a stratum looks for samples. Each choice includes its own."""

    year: Literal["same", "adjacent"] = "same"
    """The stratum's year, or also those before and after."""
    period: Literal["same", "adjacent", "across_new_year", "any"] = "same"
    """With across_new_year, December and January are adjacent too, and a first quarter takes the
    fourth before it."""
    area: Literal["same", "adjacent", "any"] = "same"
    """See `adjacent_areas`."""
    gear: Literal["same", "similar", "any"] = "same"
    """See `similar_gears`."""

    @property
    def rule(self) -> str:
        wider = (f"{how} {factor}" for factor, how in self if how != "same")
        return ", ".join(wider).replace("across_new_year", "adjacent") or "own stratum"


class Pool(Section):
    """One of `pools`: strata that share their samples within a year. The first match holds."""

    name: str
    """Entries of one name are one pool."""
    years: Span | None = None
    """Default: all."""
    periods: tuple[PositiveInt, ...] = ()
    """Quarters or months. Default: all."""
    areas: tuple[str, ...] = ()
    """Area groups. Default: all."""
    gears: tuple[str, ...] = ()
    """Gear groups. Default: all."""


class GivenLengthWeight(Section):
    """`length_weight`: mean weight in g = a x (length in cm)^b."""

    a: float = Field(gt=0)
    """Grams at 1 cm; near 0.01 for most fish."""
    b: float = Field(ge=1, le=5)
    """The exponent."""

    def weight_g(self, length_mm: ArrayLike) -> Floats:
        return np.asarray(self.a * (np.asarray(length_mm, dtype=float) / 10) ** self.b)


class CatchAtAgeSettings(Section):
    """`[derive.catch_at_age]`: landings raised to numbers at length and at age."""

    years: Span | None = None
    """The years to raise. Default: the stock's years that have landings and samples."""
    fleets: tuple[str, ...] = ()
    """The fleets whose landings are raised. Default: all."""
    period: Literal["quarter", "month", "year"] = "quarter"
    """The time that a stratum spans."""
    area_groups: dict[str, Names] = Field(default_factory=dict)
    """Group = its area codes, in which `*` stands for any text. Default: each code is a group."""
    gear_groups: dict[str, Names] = Field(default_factory=dict)
    """Group = its gear codes, in which `*` stands for any text. Default: each code is a group."""

    borrowing: Literal["adjacent", "catchr"] = "adjacent"
    """Where a stratum with too few samples finds more: by the levels of Res. Doc. 2022/045, or by
    catchR's twelve."""
    levels: tuple[Level, ...] = ()
    """Your own levels, in order, instead of `borrowing`."""
    adjacent_areas: tuple[Names, ...] | None = None
    """Sets of area groups that are adjacent to each other. Default: all are."""
    similar_gears: tuple[Names, ...] = ()
    """Sets of gear groups that select alike."""
    pools: tuple[Pool, ...] = ()
    """Strata pooled by the analyst. A pool without samples still borrows."""
    pool_column: str | None = None
    """A column of the landings that names each stratum's pool, instead of `pools`."""
    min_length_samples: PositiveInt = 2
    """A stratum with fewer length samples borrows."""
    min_age_samples: PositiveInt = 2
    """A stratum with fewer samples of aged fish borrows."""
    min_aged_fish: PositiveInt = 10
    """A stratum with fewer aged fish borrows."""
    min_weighed_fish: int = Field(default=50, ge=3)
    """A period with fewer weighed fish borrows for its length-weight relation."""
    max_missing_ages: float | None = Field(default=None, gt=0, le=1)
    """A stratum also borrows when its key lacks a measured length, and ages that make up this
    share of the fish of that length (catchR's `prob.al`). Default: no such test."""

    min_sample_fish: PositiveInt = 1
    """Length samples of fewer fish are left out."""
    max_age: PositiveInt | None = None
    """Greater ages are taken for errors, and left out of the keys."""
    length_outlier_iqr: PositiveFloat | None = None
    """Fish this many interquartile ranges outside their age's quartiles of length are left out of
    the keys."""
    weight_outlier_factor: float = Field(default=3.0, ge=0)
    """Fish this many times heavier or lighter than is usual at their length are left out of the
    length-weight relations; 0 keeps all."""

    length_bin_mm: float = Field(default=5.0, ge=0.5, multiple_of=0.5)
    """The width of the length classes."""
    length_rounding: Rounding = "nearest"
    """Whether lengths were recorded to the nearest class, or to the class below."""
    key: Literal["observed", "multinomial", "catchr"] = "observed"
    """Observed shares with modelled gaps; a multinomial logit at every length; or observed shares
    with the gaps as catchR fills them."""
    key_by: tuple[Factor, ...] = ("period", "area", "gear")
    """What keeps keys apart within a year."""
    length_weight: GivenLengthWeight | None = None
    """Default: fitted to the fish of each year and period."""
    scale_to_sample_weights: bool = False
    """Whether weights at length are scaled to add up to the length samples' `sample_kg`."""
    sample_weighting: Literal["equal", "fish", "landed_weight"] = "equal"
    """Whether length samples count equally, by their fish, or by the landings that they are of."""
    raising: Literal["numbers", "mass"] = "numbers"
    """Whether a length's share of the fish is used as such, or as its share of the weight, as in
    catchR."""
    bootstrap: int = Field(default=500, ge=0, le=MAX_REPLICATES)
    """Replicates for the CVs, intervals and covariances; 0 for none."""
    seed: int = Field(default=1, ge=0)
    """Of the bootstrap."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bootstrap == 1:
            raise ValueError("a bootstrap needs 2 replicates or more; give 0 for none")
        if 0 < self.weight_outlier_factor <= 1:
            raise ValueError("weight_outlier_factor must be above 1, or 0 to keep every fish")
        if self.pools and self.pool_column:
            raise ValueError("choose one of pools and pool_column")
        if self.levels and self.borrowing != "adjacent":
            raise ValueError("choose one of levels and borrowing")
        if self.borrowing == "catchr" and (self.adjacent_areas or self.similar_gears):
            raise ValueError("catchR's levels use neither adjacent_areas nor similar_gears")
        last = PERIODS_A_YEAR[self.period]
        if any(period > last for pool in self.pools for period in pool.periods):
            raise ValueError(f"pools: with period = '{self.period}', the last period is {last}")
        _check_groups("area_groups", self.area_groups)
        _check_groups("gear_groups", self.gear_groups)
        return self


def _check_groups(key: str, groups: dict[str, Names]) -> None:
    owners: dict[str, str] = {}
    for group, codes in groups.items():
        for code in codes:
            if owners.setdefault(code.strip().upper(), group) != group:
                raise ValueError(f"{key}: '{code}' is in two groups. Put each code in only one")
