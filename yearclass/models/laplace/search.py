"""One attempt at a model's optimum, and the judgement of where it ended."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import Marginal, Point
from yearclass.models.laplace.optimiser import AT_LIMIT, GRADIENT_TOLERANCE, Outcome, descend

#: A state's variance, given the parameters, past which its Hessian counts as singular.
_SINGULAR_VARIANCE = 1e4
_MOST_NAMED = 6
_RESTARTS = 2
#: On the way to a false optimum, the gradient and some state's variance explode together. Both
#: must pass the level, and have grown by the factor since the gradient was least.
_EXPLODED_LEVEL, _EXPLODED_FACTOR = 50.0, 10.0
#: A descent has reached a known optimum when it is this near above it, in negative
#: log-likelihood, and this near beside it, in squared standard errors.
_ARRIVAL_HEIGHT, _ARRIVAL_DISTANCE = 0.05, 0.03


@dataclass(frozen=True)
class Attempt:
    """Where one start ended. It holds only arrays and text, so it can cross processes."""

    values: Floats
    neg_log_lik: float = np.inf
    max_gradient: float = np.inf
    #: Why this is not a regular optimum, or "" if it is one.
    problem: str = ""
    #: The optimum's `Marginal.information`, plus 1 so that no parameter is without a scale.
    precision: Floats | None = None


def attempt(
    marginal: Marginal,
    values: Floats,
    tolerance: float = GRADIENT_TOLERANCE,
    known: Sequence[Attempt] = (),
) -> Attempt:
    """Descend from `values`. Arriving at one of the `known` optima saves the last steps.

    A descent into a false optimum steps back to where its gradient was least, and starts again
    from beside it.
    """
    point = marginal.at(values, tolerance=1e-3)
    if point is None:
        return Attempt(values, problem="the states have no mode at the starting values")
    rng = np.random.default_rng(0)
    for _ in range(1 + _RESTARTS):
        watch = _Watch(marginal, known, calmest=point)
        point, outcome = descend(marginal, point, tolerance, stop=watch.should_stop)
        ended = watch.arrival(point) or _ended(marginal, point, _problem(marginal, point, outcome))
        if not ended.problem or outcome is Outcome.EXHAUSTED:
            break
        retreat = hopped(marginal, _ended(marginal, watch.calmest), 1.0, rng)
        if (point := marginal.at(retreat, tolerance=1e-3)) is None:
            break
    return ended


def hopped(marginal: Marginal, optimum: Attempt, scale: float, rng: np.random.Generator) -> Floats:
    """A start some `scale` standard errors from an optimum, in every direction."""
    precision, parameters = np.asarray(optimum.precision), marginal.layout.parameters
    hop = np.linalg.solve(np.linalg.cholesky(precision).T, rng.normal(0, scale, parameters.size))
    # A parameter at its limit has nothing to find further on, so it hops back.
    back = np.sign(marginal.initial_values() - optimum.values)[parameters] * np.abs(hop)
    moved = optimum.values.copy()
    moved[parameters] += np.where(precision.diagonal() < 1 + AT_LIMIT, back, hop)
    return moved


def jittered(marginal: Marginal, values: Floats, sd: float, rng: np.random.Generator) -> Floats:
    moved = values.copy()
    moved[marginal.layout.parameters] += rng.normal(0, sd, marginal.layout.parameters.size)
    return moved


@dataclass
class _Watch:
    """Follows one descent, to end it as soon as its fate is clear."""

    marginal: Marginal
    known: Sequence[Attempt]
    calmest: Point

    def should_stop(self, point: Point) -> bool:
        if point.max_gradient < self.calmest.max_gradient:
            self.calmest = point
        now, before = (np.array([x.max_gradient, x.max_variance]) for x in (point, self.calmest))
        exploded = (now > np.maximum(_EXPLODED_LEVEL, _EXPLODED_FACTOR * before)).all()
        return bool(exploded or self.arrival(point))

    def arrival(self, point: Point) -> Attempt | None:
        for optimum in self.known:
            if 0 <= point.value - optimum.neg_log_lik < _ARRIVAL_HEIGHT:
                offset = point.parameters - optimum.values[self.marginal.layout.parameters]
                if offset @ np.asarray(optimum.precision) @ offset < _ARRIVAL_DISTANCE:
                    return optimum
        return None


def _ended(marginal: Marginal, point: Point, problem: str = "") -> Attempt:
    precision = marginal.information(point) + np.eye(point.parameters.size)
    return Attempt(point.values, point.value, point.max_gradient, problem, precision)


def _problem(marginal: Marginal, point: Point, outcome: Outcome) -> str:
    singular = point.max_variance > _SINGULAR_VARIANCE
    if outcome is Outcome.CONVERGED and not singular:
        return ""
    steepest = marginal.parameter_names[int(np.abs(point.gradient).argmax())]
    gradient = f"the gradient is still {point.max_gradient:.3g} in {steepest}"
    if outcome is Outcome.EXHAUSTED and not singular:
        return f"the iterations ran out, and {gradient}"
    loosest = marginal.layout.states[np.argsort(-point.variances)[:_MOST_NAMED]]
    states = "; ".join(marginal.model.names[position] for position in loosest)
    return f"the data cannot place some states, so the optimum is false ({gradient}): {states}"
