"""One observation against a normal forecast of its predictor: its quantile, and what it teaches.

What it teaches is matched in mean and variance, which is exact for a normal observation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaincc, expit, gammaln, log_ndtr, ndtr, ndtri, ndtri_exp

from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.special import LOG_ROOT_TWO_PI

#: Standard deviations either side of a mean over which to integrate.
_GRID = np.linspace(-8, 8, 321)
#: Keeps a residual finite where its tail probability underflows.
_TINY = 1e-300
#: An interval narrower than this many standard deviations is as good as a point.
_NARROW = 1e-3


class Innovation(NamedTuple):
    residual: float
    #: Of the predictive log density in the forecast's mean: its derivative, and minus the second.
    slope: float
    curvature: float


def normal(error: float, variance: float) -> Innovation:
    """`error` is the observation less the forecast. `variance` includes the observation's own."""
    return Innovation(error / math.sqrt(variance), error / variance, 1 / variance)


def censored(limit: float, variance: float, uniform: float) -> Innovation:
    """An observation somewhere below `limit`, which is measured from the forecast."""
    sd = math.sqrt(variance)
    edge = limit / sd
    log_below = float(log_ndtr(edge))
    hazard = math.exp(_log_density(edge) - log_below)
    residual = float(ndtri_exp(math.log(uniform) + log_below))
    return Innovation(residual, -hazard / sd, hazard * (hazard + edge) / variance)


def bounded(error: float, variance: float, half_width: float) -> Innovation:
    """The middle of an interval that is placed uniformly around a normal value."""
    sd = math.sqrt(variance)
    width = half_width / sd
    if width < _NARROW:
        return normal(error, variance + half_width**2 / 3)
    # By symmetry, work in the lower tail, where small probabilities keep their digits.
    side, centre = math.copysign(1, error), -abs(error) / sd
    low, high = centre - width, centre + width
    log_high = float(log_ndtr(high))
    log_inside = log_high + math.log1p(-math.exp(log_ndtr(low) - log_high))
    at_low, at_high = (math.exp(_log_density(edge) - log_inside) for edge in (low, high))
    shift = at_low - at_high
    below = (_integrated_cdf(high) - _integrated_cdf(low)) / (2 * width)
    curvature = (shift**2 + high * at_high - low * at_low) / variance
    return Innovation(-side * float(ndtri(max(below, _TINY))), -side * shift / sd, curvature)


def count(observed: float, mean: float, variance: float, size: float, uniform: float) -> Innovation:
    """A negative binomial count, whose log mean is forecast with `mean` and `variance`."""
    variance = max(variance, 1e-12)
    forecast = mean + math.sqrt(variance) * _GRID
    # The likelihood may be far narrower than the forecast, so it gets points of its own.
    likely = math.log(observed + 0.5) + math.sqrt(1 / (observed + 0.5) + 1 / size) * _GRID
    points = np.unique(np.concatenate([forecast, likely.clip(forecast[0], forecast[-1])]))
    error, log_odds = points - mean, points - math.log(size)
    widths = np.gradient(points) * np.exp(-0.5 * error**2 / variance)
    prior = widths / widths.sum()

    log_mass = observed * log_odds - (size + observed) * np.logaddexp(0, log_odds)
    log_mass += gammaln(size + observed) - gammaln(size) - gammaln(observed + 1)
    share = expit(log_odds)
    fewer = prior @ betaincc(observed, size, share) if observed else 0.0
    more, equal = prior @ betainc(observed + 1, size, share), prior @ np.exp(log_mass)
    below, above = fewer + uniform * equal, more + (1 - uniform) * equal
    residual = math.copysign(ndtri(max(min(below, above), _TINY)), below - above)

    posterior = prior * np.exp(log_mass - log_mass.max())
    # Both sets of moments come from the same points, so that their errors cancel.
    (before, spread), (after, left) = _moments(error, prior), _moments(error, posterior)
    return Innovation(residual, (after - before) / variance, max(1 - left / spread, 0) / variance)


def _moments(points: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(weights @ points / weights.sum())
    return mean, float(weights @ (points - mean) ** 2 / weights.sum())


def _log_density(x: float) -> float:
    return -0.5 * x * x - LOG_ROOT_TWO_PI


def _integrated_cdf(x: float) -> float:
    return x * float(ndtr(x)) + math.exp(_log_density(x))
