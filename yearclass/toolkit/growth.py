"""Von Bertalanffy growth: length = Linf (1 - exp(-K (age - t0)))."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import Field

from yearclass.toolkit.curves import Estimates, NoCurveError, Scope, fit_curves, require_fish
from yearclass.toolkit.fish_selection import SexSelection
from yearclass.toolkit.smoothers import Floats

Method = Literal["least_squares", "bayesian"]

PARAMETERS = ("linf_mm", "k_per_year", "t0_years")
_ERRORS = ("linf_se_mm", "k_se_per_year", "t0_se_years")
#: The length at `age` on the curve whose parameters stand in the same row.
CURVE_LENGTH_MM = pl.col("linf_mm") * (
    1 - (-pl.col("k_per_year") * (pl.col("age") - pl.col("t0_years"))).exp()
)

_TRIAL_K = np.geomspace(0.005, 5, 60)
_PRIOR_K = 0.3
#: Standard deviations of the normal priors on log Linf, log K and t0.
_PRIOR_SD = np.array([0.5, 1.0, 5.0])


class GrowthSettings(SexSelection):
    """`[derive.growth]`."""

    min_age: int | None = Field(default=None, ge=0)
    """Younger fish are left out. Default: the stock's youngest age."""
    method: Method = "least_squares"
    """With "bayesian", the posterior mode under weak priors, which steadies thin samples."""
    min_fish: int = Field(default=30, ge=5)
    """A year or cohort with fewer aged fish takes the curve of all the fish."""
    borrow_cohorts: int = Field(default=5, ge=0)
    """A cohort takes the ages that fall outside the sampled years from this many neighbours."""


def length_at_age(age: ArrayLike, linf_mm: float, k_per_year: float, t0_years: float) -> Floats:
    """Length in mm.

    >>> length_at_age([0, 1], 400, np.log(2), -1)
    array([200., 300.])
    """
    return np.asarray(-linf_mm * np.expm1(-k_per_year * (np.asarray(age, float) - t0_years)))


def growth_curves(
    fish: pl.DataFrame, settings: GrowthSettings, years: Sequence[int] = ()
) -> pl.DataFrame:
    """The curves of all fish, of each year and of each cohort, from year, age and length_mm."""
    aged = fish.select("year", "age", "length_mm").drop_nulls()
    cells = _summarised(aged, "year", "age")

    def fit(group: pl.DataFrame, scope: Scope) -> Estimates:
        require_fish(group, settings.min_fish)
        own = _summarised(group, "age")
        if scope != "cohort":
            return _fitted(own, settings.method)
        lent = _unsampled_ages(cells, group["cohort"][0], settings.borrow_cohorts)
        estimates = _fitted(pl.concat([own, lent], how="diagonal"), settings.method)
        return {**estimates, "n_ages_borrowed": lent["age"].n_unique()}

    columns = (*PARAMETERS, *_ERRORS, "sigma_mm", "n_ages_borrowed")
    curves = fit_curves(aged, fit, columns, years, borrowed=(*PARAMETERS, "sigma_mm"))
    return curves.with_columns(pl.col("n_ages_borrowed").fill_null(0).cast(pl.Int64))


def _summarised(fish: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """All that least squares needs of the fish, so that a fit's cost does not grow with them."""
    length = pl.col("length_mm")
    squares = length.var(ddof=0) * pl.len()
    summary = fish.group_by(keys).agg(n=pl.len().cast(float), mean=length.mean(), squares=squares)
    return summary.sort(keys)


def _unsampled_ages(cells: pl.DataFrame, cohort: int, n_cohorts: int) -> pl.DataFrame:
    """The nearest cohorts' fish at the ages that a cohort had before or after the sampled years.

    Together they weigh as much as one cohort would.
    """
    year, reached = pl.col("year"), cohort + pl.col("age")
    unsampled = cells.filter(~reached.is_between(year.min(), year.max()))
    nearest = unsampled.filter((year - reached).abs().rank("ordinal").over("age") <= n_cohorts)
    return nearest.with_columns(pl.col("n", "squares") / pl.len().over("age"))


def _fitted(ages: pl.DataFrame, method: Method) -> Estimates:
    from scipy.optimize import least_squares

    if ages["age"].n_unique() < 3:
        raise NoCurveError("fewer than 3 ages")
    age, n, mean, squares = ages.select("age", "n", "mean", "squares").to_numpy().T
    prior = np.array([np.log(mean.max()), np.log(_PRIOR_K), 0.0])

    def misfit(point: Floats) -> Floats:
        return np.asarray(np.sqrt(n) * (length_at_age(age, *_natural(point)) - mean))

    def penalised(point: Floats, pull: Floats) -> Floats:
        return np.concatenate([misfit(point), pull * (point - prior)])

    point, sigma = _start(age, n, mean, prior, method), 0.0
    # The priors' pull is relative to sigma, which each round estimates afresh.
    for _ in range(4 if method == "bayesian" else 1):
        sigma = np.sqrt((squares.sum() + np.sum(misfit(point) ** 2)) / (n.sum() - 3))
        pull = sigma / _PRIOR_SD * (method == "bayesian")
        with np.errstate(over="ignore", invalid="ignore"):
            found = least_squares(penalised, point, args=(pull,), method="lm", ftol=1e-14)
        point = found.x
    sigma = np.sqrt((squares.sum() + np.sum(misfit(point) ** 2)) / (n.sum() - 3))
    if not found.success or np.linalg.matrix_rank(found.jac) < 3:
        raise NoCurveError("the fit does not converge")
    errors = sigma * np.linalg.norm(np.linalg.pinv(found.jac), axis=1)
    if errors[1] > 1:
        raise NoCurveError("the standard error of K exceeds K")
    linf, k, t0 = _natural(point)
    values = (linf, k, t0, *(errors * [linf, k, 1]), sigma)
    return dict(zip((*PARAMETERS, *_ERRORS, "sigma_mm"), map(float, values), strict=True))


def _natural(point: Floats) -> tuple[float, float, float]:
    return np.exp(point[0]), np.exp(point[1]), point[2]


def _start(age: Floats, n: Floats, mean: Floats, prior: Floats, method: Method) -> Floats:
    """Given K, length is linear in exp(-K age). So a search over K alone finds the best valley."""
    decay = np.exp(-np.outer(_TRIAL_K, age - age.min()))
    centre = np.average(decay, axis=1, weights=n)
    covariance = (decay - centre[:, None]) @ (n * mean)
    slope = covariance / ((decay - centre[:, None]) ** 2 @ n)
    best = int(np.argmax(slope * covariance))
    if slope[best] >= 0:
        raise NoCurveError("length does not rise with age")
    if best in (0, _TRIAL_K.size - 1):
        if method == "bayesian":
            return prior
        raise NoCurveError("length does not level off" if best == 0 else "length is level")
    linf, k = np.average(mean, weights=n) - slope[best] * centre[best], _TRIAL_K[best]
    return np.array([np.log(linf), np.log(k), age.min() + np.log(-slope[best] / linf) / k])
