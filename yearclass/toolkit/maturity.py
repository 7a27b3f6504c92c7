"""Maturity ogives, logit(share mature) = intercept + slope x, and maturity at age."""

import warnings
from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl
from pydantic import Field

from yearclass.errors import DataError
from yearclass.sections import Stock
from yearclass.toolkit import at_age
from yearclass.toolkit.curves import Estimates, NoCurveError, Scope, fit_curves, with_curves
from yearclass.toolkit.fish_selection import SexSelection

_COEFFICIENTS = ("intercept", "slope", "intercept_se", "slope_se", "covariance")
_MIDPOINTS = {"age": ("a50_years", "a50_se_years"), "length_mm": ("l50_mm", "l50_se_mm")}
_SEPARATED = "complete separation: no immature fish is above a mature one"


class MaturitySettings(SexSelection, at_age.Completion):
    """`[derive.maturity]`."""

    mature_from_stage: int = 3
    """Fish of this stage or a later one are mature."""
    ignore_stages: tuple[int, ...] | None = None
    """Stages that say nothing of maturity. Default: 0, unless mature_from_stage is 1."""
    aged_only: bool = False
    """Whether the ogives by length leave out the fish that have no age."""
    min_fish: int = Field(default=10, ge=1)
    """An ogive needs this many mature and as many immature fish, and an observed share as many."""
    curve: Literal["year", "cohort", "all", "none"] = "year"
    """The ogives that give maturity at age. With "none", it is the share observed."""


def staged_fish(fish: pl.DataFrame, settings: MaturitySettings) -> pl.DataFrame:
    """The fish whose maturity is known, with the column `mature`."""
    stage, ignored = pl.col("maturity_stage"), settings.ignore_stages
    if ignored is None:
        ignored = (0,) if settings.mature_from_stage > 1 else ()
    staged = fish.filter(stage.is_not_null(), ~stage.is_in(ignored))
    staged = staged.drop_nulls("age") if settings.aged_only else staged
    return staged.select("year", "age", "length_mm", mature=stage >= settings.mature_from_stage)


def maturity_ogives(
    fish: pl.DataFrame, settings: MaturitySettings, years: Sequence[int] = ()
) -> pl.DataFrame:
    """The ogives by age and by length of all fish, of each year and of each cohort."""
    staged = staged_fish(fish, settings)
    frames = [ogives_by(staged, predictor, settings.min_fish, years) for predictor in _MIDPOINTS]
    return pl.concat(frames, how="diagonal").drop("filled")


def ogives_by(
    staged: pl.DataFrame, predictor: str, min_fish: int, years: Sequence[int] = ()
) -> pl.DataFrame:
    """`predictor` is "age" or "length_mm"."""
    return fit_curves(
        staged.drop_nulls(predictor),
        lambda group, _: _fitted(group, predictor, min_fish),
        (*_COEFFICIENTS, *_MIDPOINTS[predictor]),
        years,
    ).with_columns(predictor=pl.lit(predictor))


def maturity_at_age(
    fish: pl.DataFrame,
    ogives: pl.DataFrame,
    settings: MaturitySettings,
    stock: Stock,
    years: Sequence[int],
) -> pl.DataFrame:
    """The share mature in each year and age, beside the share observed."""
    staged, ogives = staged_fish(fish, settings), ogives.filter(predictor="age")
    if staged["mature"].n_unique() < 2:
        stages = ", ".join(map(str, fish["maturity_stage"].drop_nulls().unique().sort()))
        raise DataError(
            f"The fish are all mature or all immature: their stages are {stages}, and "
            f"mature_from_stage is {settings.mature_from_stage}. Set it to suit their scale."
        )
    sampled = staged.group_by("year", at_age.stock_age(stock)).agg(
        n_fish=pl.len(), observed=pl.col("mature").mean()
    )
    rows = at_age.cells(years, stock, sampled)
    held = at_age.held_ages(rows, staged.with_columns(raising=1.0), stock)
    if settings.curve == "none":
        rows = at_age.without_thin(
            rows.with_columns(maturity="observed"), settings.min_fish, "maturity"
        )
        rows = rows.with_columns(std_error=at_age.share_error("maturity"))
    else:
        rows = _from_ogives(rows, held, ogives, settings.curve, settings.min_fish)
    held = with_curves(held, ogives, "all", "intercept", "slope")
    rows = rows.with_columns(at_age.cell_means(held, pooled=_ogive_share()))
    pooled = (pl.col("pooled"), "took the ogive of all fish")
    return at_age.completed(rows, "maturity", settings, pooled, ceiling=1).drop("pooled")


def _ogive_share() -> pl.Expr:
    return 1 / (1 + (-pl.col("intercept") - pl.col("slope") * pl.col("age")).exp())


def _from_ogives(
    rows: pl.DataFrame, held: pl.DataFrame, ogives: pl.DataFrame, scope: Scope, min_fish: int
) -> pl.DataFrame:
    share = _ogive_share()
    means = at_age.cell_means(
        with_curves(held, ogives, scope, "intercept", "slope"),
        maturity=share,
        by_intercept=share * (1 - share),
        by_slope=share * (1 - share) * pl.col("age"),
    )
    by_intercept, by_slope = pl.lit(means["by_intercept"]), pl.lit(means["by_slope"])
    variance = (
        (by_intercept * pl.col("intercept_se")) ** 2
        + 2 * by_intercept * by_slope * pl.col("covariance")
        + (by_slope * pl.col("slope_se")) ** 2
    )
    rows = with_curves(rows, ogives, scope, *_COEFFICIENTS, "note").with_columns(
        maturity=means["maturity"],
        std_error=variance.sqrt(),
        note=pl.when(means["maturity"].is_null()).then(pl.col("note").fill_null("no fish")),
        filled=pl.lit(False),
    )
    # As the slope of a separated ogive grows without end, the curve nears the observed shares.
    observed = pl.when(pl.col("note") == _SEPARATED, pl.col("n_fish") >= min_fish).then("observed")
    rows = at_age.substituted(rows, "maturity", observed, "took the share observed")
    return rows.drop(_COEFFICIENTS)


def _fitted(fish: pl.DataFrame, predictor: str, min_fish: int) -> Estimates:
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    x, mature = fish[predictor].to_numpy(), fish["mature"].to_numpy()
    for name, group in (("mature", x[mature]), ("immature", x[~mature])):
        if group.size < min_fish:
            raise NoCurveError(f"fewer than {min_fish} {name} fish")
    if x[mature].mean() <= x[~mature].mean():
        raise NoCurveError("maturity does not rise")
    if x[~mature].max() <= x[mature].min():
        raise NoCurveError(_SEPARATED)
    values, index = np.unique(x, return_inverse=True)
    counts = np.column_stack([np.bincount(index, mature), np.bincount(index, ~mature)])
    with warnings.catch_warnings():
        # Two ages are fitted exactly, which statsmodels takes for separation.
        warnings.simplefilter("ignore")
        design = np.column_stack([np.ones(values.size), values])
        fit = GLM(counts, design, family=Binomial()).fit(tol=1e-10, scale=1.0)
    if not fit.converged:
        raise NoCurveError("the fit does not converge")
    (intercept, slope), covariance = fit.params, fit.cov_params()
    gradient = np.array([1, -intercept / slope]) / slope
    midpoint = (-intercept / slope, np.sqrt(gradient @ covariance @ gradient))
    estimates = (intercept, slope, *fit.bse, covariance[0, 1], *midpoint)
    return dict(zip((*_COEFFICIENTS, *_MIDPOINTS[predictor]), map(float, estimates), strict=True))
