"""Minimises the marginal likelihood from one start.

A quasi-Newton method: at each step the secant pairs so far correct `Marginal.information`, so the
scale of every parameter is right from the first step.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import TIGHT, Marginal, Point

GRADIENT_TOLERANCE = 1e-4
#: Accepted when rounding error stops the line search before the tolerance is met.
_ROUNDING_GRADIENT = 1e-2
#: Steps in a row that lower neither the value nor the gradient, after which that is accepted.
_MOST_IDLE = 3
#: The states' mode is found to this share of the gradient, and never more roughly than this.
_INNER = 1e-3
#: The information of a parameter that no longer matters.
AT_LIMIT = 1e-2
#: The work after which a descent is given up. Most take about a hundred.
_MOST_HESSIANS = 2000
_LONGEST_STEP = 1.5
#: A step that gains this much has left the region that the earlier pairs describe.
_FAR_GAIN = 3.0
#: A step's first trial may promise at most this many times the last step's gain.
_OPTIMISM = 4.0


class Outcome(Enum):
    CONVERGED = "converged"
    #: The gradient stays large while steps shrink: the states' Hessian is nearing singularity.
    STALLED = "stalled"
    EXHAUSTED = "exhausted"
    STOPPED = "stopped"


@dataclass(frozen=True)
class _Trial:
    length: float
    point: Point | None
    slope: float


def descend(
    marginal: Marginal,
    point: Point,
    tolerance: float = GRADIENT_TOLERANCE,
    *,
    stop: Callable[[Point], bool] = lambda point: False,
) -> tuple[Point, Outcome]:
    """Stops at a gradient of `tolerance`, or at the first point for which `stop` is true."""
    pairs: list[tuple[Floats, Floats]] = []
    gain, idle, budget = np.inf, 0, marginal.joint.n_hessians + _MOST_HESSIANS
    while marginal.joint.n_hessians < budget:
        if point.max_gradient <= (_ROUNDING_GRADIENT if idle >= _MOST_IDLE else tolerance):
            return point, Outcome.CONVERGED
        if stop(point):
            return point, Outcome.STOPPED
        direction = _direction(marginal, point, pairs, tolerance)
        promised = -float(point.gradient @ direction)
        longest = _LONGEST_STEP / float(np.linalg.norm(direction))
        length = min(1, longest, _OPTIMISM * gain / promised)
        found = _line_search(marginal, point, direction, length, longest) if promised > 0 else None
        if found is None:
            if point.max_gradient <= _ROUNDING_GRADIENT:
                return point, Outcome.CONVERGED
            if not pairs:
                return point, Outcome.STALLED
            pairs.clear()
            continue
        step, change = found.parameters - point.parameters, found.gradient - point.gradient
        gain = max(point.value - found.value, _rounding(point))
        unmoved = gain == _rounding(point) and found.max_gradient > 0.9 * point.max_gradient
        idle = idle + 1 if unmoved else 0
        if gain > _FAR_GAIN:
            pairs.clear()
        elif step @ change > 0:
            pairs.append((step, change))
        point = found
    return (
        point,
        Outcome.CONVERGED if point.max_gradient <= _ROUNDING_GRADIENT else Outcome.EXHAUSTED,
    )


def _rounding(point: Point) -> float:
    """The error of the value, which grows with the number of its terms."""
    return 1e-9 + 1e-11 * abs(point.value)


def _direction(
    marginal: Marginal, point: Point, pairs: Iterable[tuple[Floats, Floats]], tolerance: float
) -> Floats:
    """A parameter that has reached its limit is held, or rounding error would take over."""
    information = marginal.information(point)
    free = (np.abs(point.gradient) > tolerance) | (information.diagonal() > AT_LIMIT)
    hessian, direction = _updated(information, pairs), np.zeros(free.size)
    direction[free] = -np.linalg.solve(hessian[free][:, free], point.gradient[free])
    return direction


def _updated(hessian: Floats, pairs: Iterable[tuple[Floats, Floats]]) -> Floats:
    """BFGS updates."""
    for step, change in pairs:
        expected = hessian.dot(step)
        hessian += np.multiply.outer(change, change / step.dot(change))
        hessian -= np.multiply.outer(expected, expected / step.dot(expected))
    return hessian


def _line_search(
    marginal: Marginal, point: Point, direction: Floats, length: float, longest: float
) -> Point | None:
    """A point that meets the weak Wolfe conditions, or failing that a lower one, or None."""
    inner_tolerance = float(np.clip(_INNER * point.max_gradient, TIGHT, _INNER))
    start = low = _Trial(0.0, point, float(point.gradient @ direction))
    high = None
    for _ in range(12):
        parameters = point.parameters + length * direction
        found = marginal.near(low.point or point, parameters, inner_tolerance)
        trial = _Trial(length, found, float(found.gradient @ direction) if found else np.nan)
        enough = point.value + 1e-4 * length * start.slope + _rounding(point)
        if found is None or found.value > enough:
            high = trial
        elif trial.slope < 0.9 * start.slope and length < longest:
            low = trial
        else:
            return found
        length = min(3 * length, longest) if high is None else _between(low, high)
    return None if low is start else low.point


def _between(low: _Trial, high: _Trial) -> float:
    """Near the minimum of the cubic through two trials."""
    width, share = high.length - low.length, 0.25
    if low.point and high.point:
        bend = low.slope + high.slope - 3 * (high.point.value - low.point.value) / width
        root = np.sqrt(max(bend**2 - low.slope * high.slope, 0))
        share = 1 - (high.slope + root - bend) / (high.slope - low.slope + 2 * root)
    return low.length + width * float(np.clip(np.nan_to_num(share, nan=0.5), 0.1, 0.8))
