"""A model as a linear Gaussian one around some values, and the Kalman filter of that.

Variables are departures from those values. Parameters and constants do not depart.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import casadi
import numpy as np
from scipy import sparse

from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Integers,
    Leaf,
    Variable,
    as_expression,
)
from yearclass.models.laplace.model import Model, Role

#: The variance of a state that has no process, such as the first year's numbers.
DIFFUSE_VARIANCE = 1e8


@dataclass(frozen=True)
class Dynamics:
    """x = slopes x + offset + independent normal errors, over the model's variables."""

    slopes: Any
    offset: Floats
    variance: Floats


def linearised(
    expressions: Sequence[Expression], model: Model, values: Floats
) -> tuple[Floats, Any]:
    """The elements of some vectors, and their sparse Jacobian in the states and lifted values."""
    size = len(model.names)
    random = np.isin(np.arange(size), model.positions(Role.STATE, Role.LIFTED))
    levels, jacobians = [np.zeros(0)], [sparse.csr_array((0, size))]
    for expression in expressions:
        positions, slopes = _slopes(expression, values)
        kept = random[positions] & (slopes != 0)
        cells = (np.nonzero(kept)[0], positions[kept])
        levels.append(expression.evaluate(values))
        jacobians.append(sparse.csr_array((slopes[kept], cells), shape=(len(kept), size)))
    return np.concatenate(levels), sparse.vstack(jacobians, format="csr")


def _slopes(expression: Expression, values: Floats) -> tuple[Integers, Floats]:
    """For each element and each variable leaf, the position read and the derivative in it."""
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
    return positions, gradient(values[positions]).full().reshape(positions.shape)


def dynamics(model: Model, values: Floats) -> Dynamics:
    size = len(model.names)
    offset, variance = np.zeros(size), np.zeros(size)
    variance[model.positions(Role.STATE)] = DIFFUSE_VARIANCE
    for process in model.processes:
        log_sd = as_expression(process.distribution.log_sd).evaluate(values)
        variance[process.state.array] = np.exp(2 * log_sd)
    rules = [(each.state, as_expression(each.distribution.mean)) for each in model.processes]
    rules += [(each.target, each.formula) for each in model.definitions]
    targets = np.concatenate([np.zeros(0, dtype=np.int64), *(target.array for target, _ in rules)])
    means, jacobian = linearised([mean.broadcast(x.shape) for x, mean in rules], model, values)
    offset[targets] = means - values[targets]
    cells = jacobian.tocoo()
    slopes = sparse.csr_array((cells.data, (targets[cells.row], cells.col)), (size, size))
    return Dynamics(slopes, offset, variance)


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
