"""Evaluates every term over its rows, and adds the rows' derivatives into the model's."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from yearclass.models.laplace.expression import Expression, Floats, Integers, total
from yearclass.models.laplace.kernels import Call
from yearclass.models.laplace.lanes import Lanes
from yearclass.models.laplace.layout import ABSENT, Layout
from yearclass.models.laplace.tracing import trace


class Pattern:
    """The entries of the lower triangle that can be non-zero. The diagonal is always there."""

    def __init__(self, size: int, pairs: Iterable[tuple[Integers, Integers]]) -> None:
        self.size = size
        every = np.arange(size)
        keys = np.concatenate([self._key(i, j).ravel() for i, j in [(every, every), *pairs]])
        self._keys = np.unique(keys[keys >= 0])
        self.columns, self.rows = np.divmod(self._keys, max(size, 1))
        self.diagonal = self.find(every, every)

    def find(self, first: Integers, second: Integers) -> Integers:
        """The entry of each pair of unknowns, or ABSENT where either is."""
        keys = self._key(first, second)
        return np.where(keys >= 0, np.searchsorted(self._keys, keys), ABSENT)

    def _key(self, first: Integers, second: Integers) -> Integers:
        low, high = np.minimum(first, second), np.maximum(first, second)
        return np.where(low == ABSENT, ABSENT, low * self.size + high)


class Term:
    """A vector expression with its kernel, and the buffer that its rows read."""

    def __init__(self, expression: Expression, layout: Layout) -> None:
        traced = trace(expression)
        self.kernel = layout.kernel(traced)
        self.positions, self.rows = traced.positions, len(traced.positions)
        self.lanes = Lanes.for_rows(self.rows)
        self._places, self.data = self.lanes.spread(self.positions), self.lanes.spread(traced.data)
        self.variables = np.empty(self._places.shape)
        self.unknown_rank = layout.unknown_rank[self.positions]

    def load(self, values: Floats) -> None:
        values.take(self._places, out=self.variables, mode="clip")

    def hessian_pairs(self) -> tuple[Integers, Integers]:
        first, second = self.kernel.hessian_pairs
        return self.unknown_rank[:, first], self.unknown_rank[:, second]


def merge_terms(expressions: Iterable[Expression], layout: Layout) -> list[Term]:
    """Add up expressions of the same length, so that they compute what they share once."""
    by_length = defaultdict(list)
    for expression in expressions:
        by_length[expression.shape].append(expression)
    return [Term(total(group), layout) for group in by_length.values()]


class Sweep:
    """One kernel function of each term, run on every row, with its outputs added to targets.

    `targets` and `weights` have a (rows, outputs) table for each term. `more` is one further
    input for each term, laid out in its lanes.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        function: str,
        targets: Sequence[Integers],
        size: int,
        *,
        weights: Sequence[Floats] | None = None,
        more: Sequence[Floats] | None = None,
    ) -> None:
        self._terms, self._calls = terms, []
        places = [t.lanes.spread(x, ABSENT).ravel() for t, x in zip(terms, targets, strict=True)]
        target = np.concatenate(places)
        self._output = np.zeros(target.size)
        outputs = np.split(self._output, np.cumsum([part.size for part in places])[:-1])
        for index, term in enumerate(terms):
            inputs = [term.variables, term.data, *([more[index]] if more else [])]
            mapped = term.kernel.in_lanes(function, term.lanes)
            self._calls.append(Call(mapped, inputs, outputs[index]))
        weight = np.ones(target.size)
        if weights:
            weight = np.concatenate(
                [t.lanes.spread(x).ravel() for t, x in zip(terms, weights, strict=True)]
            )
        (kept,) = np.nonzero(target != ABSENT)
        self._adder = sparse.csr_array((weight[kept], (target[kept], kept)), (size, target.size))

    def __call__(self, values: Floats) -> Floats:
        for term, call in zip(self._terms, self._calls, strict=True):
            term.load(values)
            call.run()
        return np.asarray(self._adder @ self._output)


class NewtonSweep:
    """Gives the sum of the terms, its gradient in the unknowns, then its Hessian's entries."""

    def __init__(self, terms: Sequence[Term], pattern: Pattern) -> None:
        targets, weights = [], []
        for term in terms:
            first, second = term.hessian_pairs()
            gradient = _shifted(term.unknown_rank[:, term.kernel.unknowns], 1)
            hessian = _shifted(pattern.find(first, second), 1 + pattern.size)
            value = np.zeros((term.rows, 1), dtype=np.int64)
            targets.append(np.hstack([value, gradient, hessian]))
            # Two columns that hold the same unknown put both mirror entries on the diagonal.
            twice = (first == second) & np.not_equal(*term.kernel.hessian_pairs)
            weights.append(np.hstack([np.ones((term.rows, 1 + gradient.shape[1])), 1.0 + twice]))
        size = 1 + pattern.size + pattern.rows.size
        self._sweep = Sweep(terms, "newton", targets, size, weights=weights)

    def __call__(self, values: Floats) -> Floats:
        return self._sweep(values)


@dataclass(frozen=True)
class Sensitivity:
    """Derivatives of the Lagrangian L, and of half the log determinant of its Hessian."""

    #: d(log det / 2) in the unknowns.
    determinant_slope: Floats
    #: d(L + log det / 2) in the parameters, with the unknowns held.
    parameter_slope: Floats
    #: d2L, unknowns by parameters.
    cross: Floats
    #: d2L, parameters by parameters.
    curvature: Floats


class SensitivitySweep:
    """The reverse sweep through trace(inverse Hessian x Hessian) / 2, with the inverse held."""

    def __init__(self, terms: Sequence[Term], pattern: Pattern, layout: Layout) -> None:
        self._entries = [term.lanes.spread(pattern.find(*term.hessian_pairs())) for term in terms]
        self._shares = [
            np.where(np.equal(*term.kernel.hessian_pairs), 0.5, 1.0)[:, None] * (entries != ABSENT)
            for term, entries in zip(terms, self._entries, strict=True)
        ]
        self._weights = [np.zeros(entries.shape) for entries in self._entries]
        self._n_unknowns, self._n_parameters = pattern.size, layout.parameters.size
        # One ranking for both: the unknowns, then the parameters.
        rank = np.maximum(layout.unknown_rank, _shifted(layout.parameter_rank, pattern.size))
        n_active = self._n_unknowns + self._n_parameters
        keys = [self._cross_keys(term, rank, layout) for term in terms]
        distinct = np.unique(np.concatenate([key[key != ABSENT] for key in keys]))
        self._cells = distinct
        targets = []
        for term, key in zip(terms, keys, strict=True):
            own = layout.parameter_rank[term.positions[:, term.kernel.parameters]]
            cross = np.where(key == ABSENT, ABSENT, n_active + np.searchsorted(distinct, key))
            active = rank[term.positions[:, term.kernel.active]]
            targets.append(np.hstack([active, _shifted(own, pattern.size), cross]))
        size = n_active + distinct.size
        self._sweep = Sweep(terms, "sensitivity", targets, size, more=self._weights)

    def __call__(self, values: Floats, inverse: Floats) -> Sensitivity:
        for entries, share, weights in zip(self._entries, self._shares, self._weights, strict=True):
            np.multiply(inverse.take(entries), share, out=weights)
        sums = self._sweep(values)
        n, p = self._n_unknowns, self._n_parameters
        second = np.zeros((n + p, p))
        second.reshape(-1)[self._cells] = sums[n + p :]
        return Sensitivity(sums[:n], sums[n : n + p], second[:n], second[n:])

    def _cross_keys(self, term: Term, rank: Integers, layout: Layout) -> Integers:
        first, second = term.kernel.cross_pairs
        row = rank[term.positions[:, first]]
        column = layout.parameter_rank[term.positions[:, second]]
        absent = (row == ABSENT) | (column == ABSENT)
        return np.where(absent, ABSENT, row * self._n_parameters + column)


def _shifted(ranks: Integers, offset: int) -> Integers:
    return np.where(ranks == ABSENT, ABSENT, ranks + offset)
