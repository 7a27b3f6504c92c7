"""One-step-ahead residuals: each observation's quantile, given all that come before it."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import polars as pl

from yearclass.models.diagnostics import predictive
from yearclass.models.diagnostics.linearised import DIFFUSE_VARIANCE, Filter, Linearisation
from yearclass.models.diagnostics.predictive import Innovation
from yearclass.models.diagnostics.residuals import observation_keys
from yearclass.models.laplace.distributions import Bounded, NegativeBinomial, Normal
from yearclass.models.laplace.expression import Expression, Floats, Operand, as_expression
from yearclass.models.laplace.model import Model, Observation

#: Takes the mean and variance of an observation's predictor, and a uniform random number.
Judge: TypeAlias = Callable[[float, float, float], Innovation]
#: A forecast with more variance than this still rests on a state that nothing has informed.
_UNINFORMED = 1e-6 * DIFFUSE_VARIANCE


def one_step_residuals(model: Model, values: Floats, rng: np.random.Generator) -> pl.DataFrame:
    """At the parameters in `values`, whose states are their mode. The rows are in the order of
    prediction: by year, then those with an age before those without, then as declared.
    """
    keys = pl.concat(observation_keys(each) for each in model.observations).with_row_index("row")
    parts = [_judged(each, values) for each in model.observations]
    judges = [judge for _, judges in parts for judge in judges]
    linear = Linearisation(model, values)
    levels, loadings = linear.of([predictor for predictor, _ in parts])

    # A sum over ages is nearly linear once its parts are known, so it comes after them. For the
    # same reason compositions keep their declared order, from the oldest age down.
    keys = keys.sort("year", pl.col("age").is_null(), "row", nulls_last=True)
    order, steps = keys["row"].to_numpy(), keys["year"].rle_id().cast(pl.Int64).to_numpy()
    kalman = Filter(linear.dynamics(), loadings[order], steps)
    uniforms, residuals = 1 - rng.random(order.size), np.full(order.size, np.nan)
    for place, shift, variance in kalman.predictions():
        row = order[place]
        innovation = judges[row](levels[row] + shift, variance, uniforms[place])
        kalman.update(innovation.slope, innovation.curvature)
        if variance < _UNINFORMED:
            residuals[place] = innovation.residual
    return keys.drop("row").with_columns(residual=pl.Series(residuals, nan_to_null=True))


def _judged(observation: Observation, values: Floats) -> tuple[Expression, list[Judge]]:
    """The observations' predictor, and what judges each against a forecast of it."""

    def spread(operand: Operand) -> Expression:
        return as_expression(operand).broadcast(observed.shape)

    def at(operand: Operand) -> Floats:
        return spread(operand).evaluate(values)

    observed = observation.observed
    match observation.distribution:
        case Normal(mean, log_sd, limit):
            return spread(mean), list(map(_normal, observed, np.exp(2 * at(log_sd)), at(limit)))
        case Bounded(mean, log_sd, half_width):
            return spread(mean), list(map(_bounded, observed, np.exp(2 * at(log_sd)), half_width))
        case NegativeBinomial(log_mean, log_size):
            return spread(log_mean), list(map(_count, observed, np.exp(at(log_size))))
        case other:
            raise NotImplementedError(f"{type(other).__name__} has no one-step residuals")


def _normal(observed: float, noise: float, limit: float) -> Judge:
    if observed < limit:
        return lambda mean, variance, u: predictive.censored(limit - mean, variance + noise, u)
    return lambda mean, variance, _: predictive.normal(observed - mean, variance + noise)


def _bounded(middle: float, noise: float, half_width: float) -> Judge:
    return lambda mean, variance, _: predictive.bounded(middle - mean, variance + noise, half_width)


def _count(observed: float, size: float) -> Judge:
    return lambda mean, variance, u: predictive.count(observed, mean, variance, size, u)
