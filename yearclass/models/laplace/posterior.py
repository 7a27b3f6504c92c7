"""Uncertainty at an optimum: the delta method, through the parameters and the states.

Cov(states) = inverse(H) + J Cov(parameters) J', where J is the response of their mode.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from yearclass.models.laplace.assembly import Pattern
from yearclass.models.laplace.expression import Expression, Floats, Integers
from yearclass.models.laplace.factorisation import choose_solver
from yearclass.models.laplace.kernels import Call
from yearclass.models.laplace.layout import ABSENT
from yearclass.models.laplace.marginal import Marginal, Point
from yearclass.models.laplace.tracing import trace


@dataclass(frozen=True)
class _Slopes:
    """A vector expression's value, and each element's gradient in the variables that it reads."""

    value: Floats
    gradient: Floats
    positions: Integers


@dataclass(frozen=True)
class Posterior:
    """The normal approximation to the joint distribution of parameters and states."""

    marginal: Marginal
    point: Point
    parameter_covariance: Floats

    def joint(self, expressions: Sequence[Expression]) -> tuple[Floats, Floats]:
        """The mean and the full covariance of the elements of a few expressions, in order."""
        slopes = [self._slopes(expression) for expression in expressions]
        unknown = sparse.vstack([self._unknown_jacobian(each) for each in slopes])
        through = np.vstack([self._parameter_jacobian(each) for each in slopes])
        conditional = unknown @ self.point.mode.factor.solve(unknown.T.toarray())
        covariance = conditional + through @ self.parameter_covariance @ through.T
        return np.concatenate([each.value for each in slopes]), (covariance + covariance.T) / 2

    def std_errors(self, expressions: Sequence[Expression]) -> list[Floats]:
        """Of every element, in time proportional to their number."""
        slopes = [self._slopes(expression) for expression in expressions]
        errors = []
        for each, conditional in zip(slopes, self._conditional_variances(slopes), strict=True):
            through = self._parameter_jacobian(each)
            variance = conditional + ((through @ self.parameter_covariance) * through).sum(axis=1)
            errors.append(np.sqrt(np.maximum(variance, 0)))
        return errors

    def _conditional_variances(self, slopes: Sequence[_Slopes]) -> list[Floats]:
        """Widens the Hessian's pattern to every pair of unknowns that one element reads."""
        layout, narrow = self.marginal.layout, self.marginal.joint.pattern
        ranks = [layout.unknown_rank[each.positions] for each in slopes]
        pairs = [(rank[:, :, None], rank[:, None, :]) for rank in ranks]
        pattern = Pattern(narrow.size, [(narrow.rows, narrow.columns), *pairs])
        hessian = np.zeros(pattern.rows.size)
        hessian[pattern.find(narrow.rows, narrow.columns)] = self.point.mode.hessian
        factor = choose_solver(pattern, layout).factor(hessian)
        assert factor is not None, "the same matrix was factored at the mode"
        inverse = np.append(factor.inverse_entries(), 0.0)  # ABSENT reads the last cell
        return [
            np.einsum("ri,rij,rj->r", each.gradient, inverse[pattern.find(*pair)], each.gradient)
            for each, pair in zip(slopes, pairs, strict=True)
        ]

    def _slopes(self, expression: Expression) -> _Slopes:
        traced = trace(expression.ravel())
        kernel, rows = self.marginal.layout.kernel(traced), len(traced.positions)
        output = np.empty((rows, 1 + kernel.active.size))
        inputs = [self.point.values[traced.positions], traced.data]
        Call(kernel.slope.map(rows), inputs, output).run()
        return _Slopes(output[:, 0], output[:, 1:], traced.positions[:, kernel.active])

    def _unknown_jacobian(self, slopes: _Slopes) -> Any:
        layout = self.marginal.layout
        return _scatter(slopes, layout.unknown_rank, layout.unknowns.size)

    def _parameter_jacobian(self, slopes: _Slopes) -> Floats:
        """The total derivative: directly, and through the states' mode."""
        layout = self.marginal.layout
        direct = _scatter(slopes, layout.parameter_rank, layout.parameters.size)
        return np.asarray(direct.toarray() + self._unknown_jacobian(slopes) @ self.point.response)


def _scatter(slopes: _Slopes, rank: Integers, size: int) -> Any:
    columns = rank[slopes.positions]
    kept = columns != ABSENT
    cells = (np.nonzero(kept)[0], columns[kept])
    return sparse.csr_array((slopes.gradient[kept], cells), shape=(len(columns), size))
