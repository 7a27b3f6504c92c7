"""Fecundity: a regression of log eggs on the fish that were counted, applied to ripe females."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from yearclass.errors import DataError
from yearclass.sections import Stock
from yearclass.toolkit import at_age
from yearclass.toolkit.fish_selection import SEX, Selection

Predictor = Literal["age", "gonad_weight_g", "log_length_mm", "log_weight_g"]

_MIN_COUNTED = 10


class FecunditySettings(Selection, at_age.Completion):
    """`[derive.fecundity]`. Months, areas and gears choose the ripe females, not the counts."""

    predictors: Annotated[tuple[Predictor, ...], Field(min_length=1)] = ("age", "gonad_weight_g")
    """What log fecundity is regressed on."""
    coefficients: dict[Predictor | Literal["intercept", "sigma"], float] | None = None
    """A regression from elsewhere, in place of a fitted one: intercept, sigma and the slopes."""
    ripe_stages: Annotated[tuple[int, ...], Field(min_length=1)] = (5,)
    """The maturity stages of the females whose fecundity is predicted."""
    max_gonad_weight_g: float | None = Field(default=None, gt=0)
    """Fish with gonads this heavy are left out. Default: none is."""
    min_fish: int = Field(default=1, ge=1)
    """A year and age with fewer ripe females is a gap."""
    as_published: bool = False
    """Multiply by exp(sigma^2) / 2, as Table S9 of Res. Doc. 2022/045 did, for exp(sigma^2 / 2)."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.coefficients is None:
            return self
        if "predictors" in self.model_fields_set:
            raise ValueError("choose one of predictors and coefficients")
        if not self.coefficients.keys() > {"intercept", "sigma"} or self.coefficients["sigma"] < 0:
            raise ValueError("coefficients needs an intercept, a sigma of 0 or more, and a slope")
        return self


@dataclass(frozen=True)
class FecundityRegression:
    """ln(eggs) = intercept + the slopes times their predictors, with normal errors."""

    coefficients: Mapping[str, float]
    sigma: float
    #: Of the coefficients, in their order. A given regression has none.
    covariance: Sequence[Sequence[float]] | None = None
    n_fish: int | None = None
    r_squared: float | None = None
    aic: float | None = None

    def table(self) -> pl.DataFrame:
        return pl.DataFrame(
            {
                "term": list(self.coefficients),
                "estimate": list(self.coefficients.values()),
                "std_error": np.sqrt(np.diag(self.covariance)) if self.covariance else None,
                **{name: getattr(self, name) for name in ("sigma", "n_fish", "r_squared", "aic")},
            }
        )


def fecundity_regression(
    fish: pl.DataFrame, settings: FecunditySettings, stock: Stock
) -> FecundityRegression:
    """The regression that the settings give, or else that of the fish with a fecundity."""
    if settings.coefficients:
        given: dict[str, float] = dict(settings.coefficients.items())
        sigma = given.pop("sigma")
        return FecundityRegression(given, sigma)
    from statsmodels.regression.linear_model import OLS

    terms = ("intercept", *dict.fromkeys(settings.predictors))
    counted = _with_terms(fish.filter(pl.col("fecundity") > 0), terms, settings, stock)
    design = counted.select(terms).to_numpy()
    if counted.height < _MIN_COUNTED:
        raise DataError(
            f"The regression needs {_MIN_COUNTED} fish with fecundity, {', '.join(terms[1:])}, "
            f"but has {counted.height}. Add their source, or set coefficients."
        )
    if np.linalg.matrix_rank(design) < len(terms):
        raise DataError(
            f"The counted fish cannot tell apart {', '.join(terms)}. Use fewer predictors."
        )
    fit = OLS(counted["fecundity"].log().to_numpy(), design).fit()
    return FecundityRegression(
        dict(zip(terms, fit.params.tolist(), strict=True)),
        float(fit.scale**0.5),
        fit.cov_params().tolist(),
        counted.height,
        float(fit.rsquared),
        # Sigma counts as a parameter, as it does in R.
        float(fit.aic + 2),
    )


def fecundity_at_age(
    fish: pl.DataFrame,
    regression: FecundityRegression,
    settings: FecunditySettings,
    stock: Stock,
    years: Sequence[int],
) -> pl.DataFrame:
    """The mean of the ripe females' predicted fecundities in each year and age."""
    terms, variance = list(regression.coefficients), regression.sigma**2
    ripe = fish.filter(SEX == "female", pl.col("maturity_stage").is_in(settings.ripe_stages))
    ripe = _with_terms(ripe.drop_nulls("age"), terms, settings, stock)
    if ripe.is_empty():
        raise DataError(
            f"No aged female (sex F) of stage {list(settings.ripe_stages)} has all of the "
            "regression's predictors. Check ripe_stages and the columns of the source."
        )
    log_median = pl.sum_horizontal(pl.col(x) * b for x, b in regression.coefficients.items())
    eggs = log_median.exp() * (
        np.exp(variance) / 2 if settings.as_published else np.exp(variance / 2)
    )
    sampled = ripe.group_by("year", "age").agg(
        n_fish=pl.len(), fecundity=eggs.mean(), std_error=_mean_error(eggs, regression)
    )
    rows = at_age.cells(years, stock, sampled)
    rows = at_age.without_thin(rows, settings.min_fish, "fecundity", "std_error")
    # An age that is never ripe takes its neighbour's value, moved by the effect of age alone.
    effect = (regression.coefficients.get("age", 0.0) * pl.col("age")).exp()
    level = (pl.col("fecundity") / effect).backward_fill().forward_fill().over("year")
    return at_age.completed(rows, "fecundity", settings, (level * effect, "took the next age's"))


def _mean_error(eggs: pl.Expr, regression: FecundityRegression) -> pl.Expr:
    """Joins the sampling of the females with the error of the coefficients."""
    slopes = [(eggs * pl.col(term)).mean() for term in regression.coefficients]
    variance = eggs.var() / pl.len()
    for first, row in zip(slopes, regression.covariance or (), strict=False):
        for second, covariance in zip(slopes, row, strict=True):
            variance += first * second * covariance
    return variance.sqrt()


def _with_terms(
    fish: pl.DataFrame, terms: Sequence[str], settings: FecunditySettings, stock: Stock
) -> pl.DataFrame:
    """The fish that have every term of the regression."""
    gonad = pl.col("gonad_weight_g")
    fish = fish.filter((gonad < (settings.max_gonad_weight_g or np.inf)).fill_null(True))
    fish = fish.with_columns(
        at_age.stock_age(stock),
        pl.when(gonad > 0).then(gonad),
        pl.col("length_mm", "weight_g").log().name.prefix("log_"),
        intercept=1.0,
    )
    return fish.filter(pl.all_horizontal(pl.col(terms).is_finite()))
