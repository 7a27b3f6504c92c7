"""Minimises the marginal likelihood from one start.

A quasi-Newton method: at each step the latest secant pairs correct `Marginal.information`, so
the scale of every parameter is right from the first step.
"""

from collections import deque
from collections.abc import Iterable
from enum import Enum

import numpy as np

from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import TIGHT, Marginal, Point

GRADIENT_TOLERANCE = 1e-4
#: Accepted when rounding error stops the line search before the tolerance is met.
_ROUNDING_GRADIENT = 1e-2
_LONGEST_STEP = 1.0
_MEMORY = 20


class Outcome(Enum):
    CONVERGED = "converged"
    #: The gradient stays large while steps shrink: the states' Hessian is nearing singularity.
    STALLED = "stalled"
    EXHAUSTED = "exhausted"


def descend(
    marginal: Marginal, point: Point, tolerance: float = GRADIENT_TOLERANCE, iterations: int = 300
) -> tuple[Point, Outcome]:
    pairs: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    radius = _LONGEST_STEP
    for _ in range(iterations):
        if point.max_gradient <= tolerance:
            return point, Outcome.CONVERGED
        hessian = _updated(marginal.information(point), pairs)
        found, radius = _step(marginal, point, hessian, radius)
        if found is None:
            if point.max_gradient <= _ROUNDING_GRADIENT:
                return point, Outcome.CONVERGED
            if not pairs:
                return point, Outcome.STALLED
            pairs.clear()
            radius = 0.1 * _LONGEST_STEP
            continue
        pairs.append((found.parameters - point.parameters, found.gradient - point.gradient))
        point = found
    return point, Outcome.EXHAUSTED


def _updated(hessian: Floats, pairs: Iterable[tuple[Floats, Floats]]) -> Floats:
    """BFGS updates, with Powell's damping to stay positive definite."""
    for step, change in pairs:
        expected = hessian @ step
        modelled, measured = step @ expected, step @ change
        if measured < 0.2 * modelled:
            share = 0.8 * modelled / (modelled - measured)
            change, measured = share * change + (1 - share) * expected, 0.2 * modelled
        hessian += change[:, None] * (change / measured) - expected[:, None] * (expected / modelled)
    return hessian


def _step(
    marginal: Marginal, point: Point, hessian: Floats, radius: float
) -> tuple[Point | None, float]:
    """A better point within a trust region, and the region's next radius."""
    sizes, directions = np.linalg.eigh(hessian)
    sizes = np.maximum(sizes, 1e-10)
    slopes = directions.T @ point.gradient
    inner_tolerance = float(np.clip(1e-4 * point.max_gradient, TIGHT, 1e-4))
    while radius > 1e-6:
        move = _bounded_move(sizes, slopes, radius)
        length = float(np.linalg.norm(move))
        promised = -float(slopes @ move + 0.5 * (sizes * move) @ move)
        trial = marginal.near(point, point.parameters + directions @ move, inner_tolerance)
        gain = -np.inf if trial is None else point.value - trial.value
        # Near the optimum the gain is below rounding error, and only the gradient can tell.
        if trial is not None and abs(gain) < 1e-8 and trial.max_gradient < point.max_gradient:
            return trial, radius
        if gain > 1e-4 * promised:
            if gain < 0.25 * promised:
                return trial, length / 2
            return trial, min(max(radius, 2 * length), 2 * _LONGEST_STEP)
        radius = length / 4
    return None, radius


def _bounded_move(sizes: Floats, slopes: Floats, radius: float) -> Floats:
    """The minimum of a diagonal quadratic within about `radius` of the origin."""
    damping = 0.0
    for _ in range(30):
        move = -slopes / (sizes + damping)
        length = float(np.linalg.norm(move))
        if length <= 1.05 * radius:
            break
        damping += (length / radius - 1) * length**2 / float(move @ (move / (sizes + damping)))
    return move
