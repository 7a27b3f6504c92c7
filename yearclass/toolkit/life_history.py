"""The traits of each year from which natural mortality is estimated."""

from collections.abc import Sequence
from math import log, log10

import polars as pl

from yearclass.toolkit.curves import with_curves
from yearclass.toolkit.weight_at_age import LengthWeightSettings, length_weight_curves

TRAITS = (
    *("gsi_pct", "k_per_year", "t0_years", "linf_cm", "tmax_observed_years"),
    *("tmax_cubillos_years", "tmb_alverson_carney_years", "tmb_zhang_megrey_years"),
    *("length_weight_exponent", "amat_jensen_years", "amat_100pct_years"),
)
#: An ogive never reaches 100%, so this share stands for it.
_ALL_MATURE = 0.99
#: The oldest of a handful of fish says nothing of longevity.
_MIN_AGED = 30


def traits_of_fish(
    fish: pl.DataFrame,
    growth: pl.DataFrame,
    ogives: pl.DataFrame,
    ripe_stages: Sequence[int],
    min_fish: int,
) -> pl.DataFrame:
    """A row for each year that has fish. The gonadosomatic index needs `min_fish` ripe ones."""
    gonad, age = pl.col("gonad_weight_g"), pl.col("age")
    ripe = pl.col("maturity_stage").is_in(ripe_stages) & (gonad > 0)
    gsi = (100 * gonad / pl.col("weight_g")).filter(ripe & (gonad < pl.col("weight_g")))
    traits = fish.group_by("year").agg(
        n_fish=age.count(),
        gsi_pct=pl.when(gsi.count() >= min_fish).then(gsi.mean()),
        tmax_observed_years=pl.when(age.count() >= _MIN_AGED).then(age.max()),
    )
    traits = with_curves(traits, growth, "year", "linf_mm", "k_per_year", "t0_years", "filled")
    traits = with_curves(traits, ogives.filter(predictor="age"), "year", "intercept", "slope")
    traits = with_curves(traits, _somatic_curves(fish), "year", "b")
    mature_age = (log(_ALL_MATURE / (1 - _ALL_MATURE)) - pl.col("intercept")) / pl.col("slope")
    return traits.select(
        *("year", "n_fish", "gsi_pct", "tmax_observed_years", "k_per_year", "t0_years"),
        linf_cm=pl.col("linf_mm") / 10,
        length_weight_exponent="b",
        amat_100pct_years=mature_age,
        growth_filled="filled",
    ).sort("year")


def with_implied_traits(traits: pl.DataFrame, as_published: bool = False) -> pl.DataFrame:
    """Every trait as a column, with those that follow from others worked out where missing."""
    traits = traits.with_columns(
        (pl.col(name) if name in traits.columns else pl.lit(None)).cast(pl.Float64).alias(name)
        for name in TRAITS
    )
    k, tmax, amat = pl.col("k_per_year"), pl.col("tmax_observed_years"), pl.col("amat_jensen_years")
    # The study's Table 2 has log10(3) / K, so a supplied age counts only where K is missing.
    amat = amat.fill_null(log10(3) / k) if as_published else (log(3) / k).fill_null(amat)
    return traits.with_columns(
        pl.col("tmax_cubillos_years").fill_null(pl.col("t0_years") + 3 / k),
        pl.col("tmb_alverson_carney_years").fill_null(0.38 * tmax),
        pl.col("tmb_zhang_megrey_years").fill_null(0.302 * tmax),
        amat_jensen_years=amat,
    )


def _somatic_curves(fish: pl.DataFrame) -> pl.DataFrame:
    """Weight without the gonads, or whole weight in the years when no gonad was weighed."""
    gonad, weight = pl.col("gonad_weight_g"), pl.col("weight_g")
    somatic = pl.when(gonad.count().over("year") > 0).then(weight - gonad).otherwise(weight)
    bodies = fish.with_columns(weight_g=somatic, age=pl.lit(None, pl.Int64))
    return length_weight_curves(bodies, LengthWeightSettings()).filter(~pl.col("filled"))
