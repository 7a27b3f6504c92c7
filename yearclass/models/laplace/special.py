"""Special functions that CasADi lacks, written to keep their derivatives finite in the tails."""

import math
from typing import Any

import casadi
import numpy as np
from scipy import special

from yearclass.models.laplace.expression import Operation

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
#: A logit whose logistic is 1 to the last digit.
CERTAIN_LOGIT = 40.0
_TAIL = -5.0
_FRACTION_DEPTH = 14
_GAMMA_SHIFT = 8


def _log_normal_cdf(x: Any) -> Any:
    # Both branches are always computed, so each gets an input that is safe for it.
    in_tail = x < _TAIL
    body = casadi.if_else(in_tail, _TAIL, x)
    distance = casadi.if_else(in_tail, -x, -_TAIL)
    inverse_mills_ratio = distance
    for depth in range(_FRACTION_DEPTH, 0, -1):
        inverse_mills_ratio = distance + depth / inverse_mills_ratio
    return casadi.if_else(
        in_tail,
        -0.5 * distance**2 - LOG_ROOT_TWO_PI - casadi.log(inverse_mills_ratio),
        casadi.log(0.5 + 0.5 * casadi.erf(body / math.sqrt(2))),
    )


def _log_normal_interval(centre: Any, half_width: Any) -> Any:
    distance = casadi.if_else(centre < 0, -centre, centre)
    near = _log_normal_cdf(half_width - distance)
    far = _log_normal_cdf(-half_width - distance)
    return near + casadi.log1p(-casadi.exp(far - near))


def _numeric_log_normal_interval(centre: Any, half_width: Any) -> Any:
    near = special.log_ndtr(half_width - np.abs(centre))
    far = special.log_ndtr(-half_width - np.abs(centre))
    return near + np.log1p(-np.exp(far - near))


def _log_gamma(x: Any) -> Any:
    shifted = x + _GAMMA_SHIFT
    inverse_square = 1 / shifted**2
    series = 0.0
    for coefficient in (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12):
        series = coefficient + inverse_square * series
    stirling = (shifted - 0.5) * casadi.log(shifted) - shifted + LOG_ROOT_TWO_PI + series / shifted
    return stirling - casadi.log(math.prod(x + step for step in range(_GAMMA_SHIFT)))


def _softplus(x: Any) -> Any:
    positive = x > 0
    smaller = casadi.if_else(positive, -x, x)
    return casadi.if_else(positive, x, 0) + casadi.log1p(casadi.exp(smaller))


log_normal_cdf = Operation(_log_normal_cdf, special.log_ndtr)
#: log(Phi(centre + half_width) - Phi(centre - half_width))
log_normal_interval = Operation(_log_normal_interval, _numeric_log_normal_interval)
log_gamma = Operation(_log_gamma, special.gammaln)
#: log(1 + exp(x))
softplus = Operation(_softplus, lambda x: np.logaddexp(0, x))
logistic = Operation(lambda x: 0.5 + 0.5 * casadi.tanh(0.5 * x), special.expit)
