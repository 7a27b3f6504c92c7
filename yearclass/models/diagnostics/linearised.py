"""A model as a linear Gaussian one around some values, and the Kalman filter of that.

Variables are departures from those values. Parameters and constants do not depart.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from yearclass.errors import FitError
from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Integers,
    Leaf,
    Variable,
    as_expression,
)
from yearclass.models.laplace.joint import Joint
from yearclass.models.laplace.layout import ABSENT
from yearclass.models.laplace.model import Model, Role

#: The variance of a state that has no process, such as the first year's numbers.
DIFFUSE_VARIANCE = 1e8
_STEP = 1e-5


@dataclass(frozen=True)
class Dynamics:
    """x = slopes x + offset + independent normal errors, over the model's variables."""

    slopes: Any
    offset: Floats
    variance: Floats


class Linearisation:
    """The plane that fits each formula best over the states' posterior, to second order.

    It has the slopes at the mode, and the level that the formula has on average. The level at
    the mode would be too low for a sum over ages in logs, and would bias its residuals.
    """

    def __init__(self, model: Model, values: Floats) -> None:
        self._model, self._values = model, values
        joint = Joint(model)
        start = np.append(values[: len(model.names)], np.zeros(joint.layout.lifted.size))
        mode = joint.minimise(start, tolerance=1e-6)
        if mode is None:
            raise FitError("The states have no mode at these parameters. Fit the model again.")
        self._ranks, self._pattern = joint.layout.unknown_rank, joint.pattern
        self._covariances = mode.factor.inverse_entries()

    def of(self, expressions: Sequence[Expression]) -> tuple[Floats, Any]:
        """The levels of some vectors' elements, and their sparse Jacobian."""
        size = len(self._model.names)
        levels, jacobians = [np.zeros(0)], [sparse.csr_array((0, size))]
        for expression in expressions:
            positions, gradient = _gradient(expression)
            slopes = gradient(self._values[positions])
            kept = (self._ranks[positions] != ABSENT) & (slopes != 0)
            cells = (np.nonzero(kept)[0], positions[kept])
            jacobians.append(sparse.csr_array((slopes[kept], cells), shape=(len(kept), size)))
            levels.append(expression.evaluate(self._values) + self._bend(positions, gradient))
        return np.concatenate(levels), sparse.vstack(jacobians, format="csr")

    def dynamics(self) -> Dynamics:
        model, size = self._model, len(self._model.names)
        offset, variance = np.zeros(size), np.zeros(size)
        variance[model.positions(Role.STATE)] = DIFFUSE_VARIANCE
        for process in model.processes:
            log_sd = as_expression(process.distribution.log_sd).evaluate(self._values)
            variance[process.state.array] = np.exp(2 * log_sd)
        rules = [(each.state, as_expression(each.distribution.mean)) for each in model.processes]
        rules += [(each.target, each.formula) for each in model.definitions]
        targets = np.concatenate([np.zeros(0, dtype=np.int64), *(x.array for x, _ in rules)])
        means, jacobian = self.of([mean.broadcast(x.shape) for x, mean in rules])
        offset[targets] = means - self._values[targets]
        cells = jacobian.tocoo()
        slopes = sparse.csr_array((cells.data, (targets[cells.row], cells.col)), (size, size))
        return Dynamics(slopes, offset, variance)

    def _bend(self, positions: Integers, gradient: Callable[[Floats], Floats]) -> Floats:
        """Half the trace of each element's Hessian times the covariance of what it reads.

        A pair with a second derivative is always in the pattern of the model's own Hessian.
        """
        inputs, ranks = self._values[positions], self._ranks[positions]
        slopes, bend = gradient(inputs), np.zeros(len(positions))
        for leaf in np.flatnonzero((ranks != ABSENT).any(axis=0)):
            moved = inputs.copy()
            moved[:, leaf] += _STEP
            entries = self._pattern.find(ranks, ranks[:, [leaf]])
            covariance = self._covariances.take(entries, mode="clip") * (entries != ABSENT)
            bend += ((gradient(moved) - slopes) * covariance).sum(axis=1) / (2 * _STEP)
        return bend


def _gradient(expression: Expression) -> tuple[Integers, Callable[[Floats], Floats]]:
    """The position that each element reads at each variable leaf, and a function from the
    values there to the derivatives in them.
    """
    (rows,), symbols = expression.shape, [casadi.MX.sym("none", expression.shape[0], 0)]

    def symbol(leaf: Leaf) -> Any:
        if not isinstance(leaf, Variable):
            return casadi.MX(casadi.DM(np.broadcast_to(leaf.array, rows).astype(float)))
        symbols.append(casadi.MX.sym("leaf", rows))
        return symbols[-1]

    formula = expression.fold(symbol, lambda operation, parts: operation.symbolic(*parts), {})
    positions = np.array(expression.variables(), dtype=np.int64).reshape(-1, rows).T
    leaves = casadi.horzcat(*symbols)
    # No two elements share a symbol, so the gradient of their sum holds each one's own.
    gradient = casadi.Function("slopes", [leaves], [casadi.gradient(casadi.sum1(formula), leaves)])
    return positions, lambda inputs: gradient(inputs).full().reshape(positions.shape)


class Filter:
    """The distribution of the variables that are still needed, given the observations so far.

    A variable enters when an observation first depends on it, and leaves after the last that
    reads it directly, so the work is proportional to the number of years.
    """

    def __init__(self, system: Dynamics, loadings: Any, steps: Integers) -> None:
        """`loadings` has a row for each observation, and `steps`, from 0, says when it comes."""
        self._system, self._loadings, self._steps = system, loadings, steps
        self._live = np.zeros(0, dtype=np.int64)
        self._mean, self._covariance = np.zeros(0), np.zeros((0, 0))
        self._gain = np.zeros(0)

    def predictions(self) -> Iterator[tuple[int, float, float]]:
        """Each observation's row, and the mean and variance of its linear predictor."""
        entering, last_read = self._schedule()
        for step, new in enumerate(entering):
            self._admit(new)
            rows = np.flatnonzero(self._steps == step)
            loadings = self._loadings[rows][:, self._live].toarray()
            for row, loading in zip(rows.tolist(), loadings, strict=True):
                self._gain = self._covariance @ loading
                yield row, float(loading @ self._mean), max(float(loading @ self._gain), 0.0)
            kept = last_read[self._live] > step
            self._live, self._mean = self._live[kept], self._mean[kept]
            self._covariance = self._covariance[np.ix_(kept, kept)]

    def update(self, slope: float, curvature: float) -> None:
        """Take in the observation just predicted, by the first derivative of its predictive log
        density in the predictor's mean, and minus the second.
        """
        self._mean += slope * self._gain
        self._covariance -= curvature * np.outer(self._gain, self._gain)

    def _schedule(self) -> tuple[list[Integers], Integers]:
        slopes = self._system.slopes
        admitted = np.zeros(slopes.shape[0], dtype=bool)
        entering, last_read = [], np.full(admitted.size, -1)
        for step in range(self._steps.max() + 1):
            before, read = admitted.copy(), self._loadings[self._steps == step].indices
            while read.size:
                last_read[read] = step
                new = np.unique(read[~admitted[read]])
                admitted[new] = True
                read = slopes[new].indices
            entering.append(np.flatnonzero(admitted & ~before))
        return entering, last_read

    def _admit(self, new: Integers) -> None:
        rows = self._system.slopes[new]
        response = np.linalg.inv(np.eye(new.size) - rows[:, new].toarray())
        carried = response @ rows[:, self._live].toarray()
        cross = carried @ self._covariance
        own = cross @ carried.T + (response * self._system.variance[new]) @ response.T
        self._covariance = np.block([[self._covariance, cross.T], [cross, (own + own.T) / 2]])
        mean = carried @ self._mean + response @ self._system.offset[new]
        self._mean, self._live = np.append(self._mean, mean), np.append(self._live, new)
