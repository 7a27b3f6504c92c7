"""Stage-by-stage elimination of a symmetric, possibly indefinite, sparse matrix.

The *front* of a stage is its own unknowns and its *boundary*: the unknowns still to come that
it, or any stage eliminated before it, is tied to. Each front is a small dense matrix.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from yearclass.models.laplace.assembly import Pattern
from yearclass.models.laplace.expression import Booleans, Floats, Integers


@dataclass(frozen=True)
class Front:
    own: slice
    boundary: Integers
    #: The pattern's entries in this stage's columns, and their cells in the dense front.
    entries: slice
    cells: Integers
    #: The cells of the previous stage's boundary.
    inherited: Integers
    lower: Booleans


class FrontalSolver:
    def __init__(self, pattern: Pattern, stages: Integers, n_constraints: int) -> None:
        self._n_constraints = n_constraints
        self.size, self.n_entries = pattern.size, pattern.rows.size
        self.fronts: list[Front] = []
        boundary = np.zeros(0, dtype=np.int64)
        edges = [0, *(np.flatnonzero(np.diff(stages)) + 1).tolist(), pattern.size]
        for start, stop in pairwise(edges):
            entries = slice(*np.searchsorted(pattern.columns, [start, stop]))
            members = np.unique(np.concatenate([boundary, pattern.rows[entries]]))
            rows = np.searchsorted(members, pattern.rows[entries])
            cells = rows * members.size + pattern.columns[entries] - start
            places = np.searchsorted(members, boundary)
            inherited = (places[:, None] * members.size + places).ravel()
            boundary = members[stop - start :]
            lower = np.tri(stop - start, dtype=bool)
            self.fronts.append(
                Front(slice(start, stop), boundary, entries, cells, inherited, lower)
            )

    def factor(self, entries: Floats) -> "FrontalFactor | None":
        inverses, links = [], []
        diagonal, below = np.empty(self.size), np.zeros(self.size)
        paired = np.empty(self.size, dtype=bool)
        update = np.zeros((0, 0))
        for front in self.fronts:
            n_own = len(front.lower)
            size = n_own + front.boundary.size
            flat = np.zeros(size * size)
            flat[front.inherited] = update.ravel()
            flat[front.cells] += entries[front.entries]
            dense = flat.reshape(size, size)
            pivoted, pivots, info = lapack.dsytrf(dense[:n_own, :n_own], lower=1)
            if info:
                return None
            diagonal[front.own], paired[front.own] = pivoted.diagonal(), pivots < 0
            below[front.own][:-1] = pivoted.diagonal(-1)
            triangle, _ = lapack.dsytri(pivoted, pivots, lower=1, overwrite_a=1)
            inverse = np.where(front.lower, triangle, triangle.T)
            coupling = dense[n_own:, :n_own]
            link = coupling @ inverse
            update = dense[n_own:, n_own:] - link @ coupling.T
            inverses.append(inverse)
            links.append(link)
        # A 2 x 2 Bunch-Kaufman pivot always has one eigenvalue of each sign.
        single, first = diagonal[~paired], np.flatnonzero(paired)[::2]
        if np.count_nonzero(single < 0) + first.size != self._n_constraints:
            return None
        double = below[first] ** 2 - diagonal[first] * diagonal[first + 1]
        log_determinant = float(np.log(np.abs(single)).sum() + np.log(double).sum())
        return FrontalFactor(self, inverses, links, log_determinant)


@dataclass
class FrontalFactor:
    solver: FrontalSolver
    inverses: list[Floats]
    links: list[Floats]
    log_determinant: float

    def solve(self, right: Floats) -> Floats:
        result = np.array(right, dtype=float, order="C")
        steps = list(zip(self.solver.fronts, self.inverses, self.links, strict=True))
        for front, _, link in steps:
            result[front.boundary] -= link.dot(result[front.own])
        for front, inverse, link in reversed(steps):
            result[front.own] = inverse.dot(result[front.own]) - link.T.dot(result[front.boundary])
        return result

    def inverse_entries(self) -> Floats:
        result = np.empty(self.solver.n_entries)
        known: Floats = np.zeros(0)
        steps = list(zip(self.solver.fronts, self.inverses, self.links, strict=True))
        for front, inverse, link in reversed(steps):
            n_boundary, n_own = link.shape
            dense = np.empty((n_own + n_boundary, n_own + n_boundary))
            dense[n_own:, n_own:] = known = known.reshape(n_boundary, n_boundary)
            dense[n_own:, :n_own] = mixed = -known @ link
            dense[:n_own, n_own:] = mixed.T
            dense[:n_own, :n_own] = inverse - link.T @ mixed
            result[front.entries] = dense.take(front.cells)
            known = dense.take(front.inherited)
        return result
