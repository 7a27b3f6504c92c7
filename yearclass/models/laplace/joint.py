"""The joint negative log-likelihood as a function of the states, and its minimum."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yearclass.models.laplace.assembly import NewtonSweep, Pattern, Sweep, merge_terms
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.factorisation import Factor, choose_solver
from yearclass.models.laplace.layout import Layout
from yearclass.models.laplace.lifting import Lifting
from yearclass.models.laplace.model import Model

_LONGEST_STEP = 3.0
_SMALLEST_SHIFT = 1e-2
_ROUNDING = 1e-11


@dataclass(frozen=True)
class Mode:
    """A point from which the Newton step, `step`, is within the tolerance asked for."""

    values: Floats
    value: float
    gradient: Floats
    hessian: Floats
    factor: Factor
    step: Floats


class _Place(NamedTuple):
    """The joint negative log-likelihood, with the Lagrangian's gradient and Hessian."""

    values: Floats
    value: float
    gradient: Floats
    hessian: Floats
    finite: bool


class Joint:
    def __init__(self, model: Model) -> None:
        self.layout = layout = Layout(model)
        self._lifting = Lifting(model.definitions, layout) if layout.lifted.size else None
        terms = merge_terms(model.terms(), layout)
        constraints = merge_terms(self._lifting.constraints(), layout) if self._lifting else []
        self.terms = terms + constraints
        self.pattern = Pattern(layout.unknowns.size, (term.hessian_pairs() for term in self.terms))
        self._solver = choose_solver(self.pattern, layout)
        self._value = Sweep(terms, "value", [np.zeros((t.rows, 1), dtype=int) for t in terms], 1)
        self._newton = NewtonSweep(terms, self.pattern)
        self._constraints = NewtonSweep(constraints, self.pattern) if constraints else None
        self.state_ranks = layout.unknown_rank[layout.states]
        self.state_diagonal = self.pattern.diagonal[self.state_ranks]
        self.n_hessians = 0

    def value(self, values: Floats) -> float:
        """Also brings the lifted variables in `values` up to date."""
        if self._lifting:
            self._lifting.restore(values)
        return float(self._value(values)[0])

    def _evaluated(self, values: Floats) -> _Place:
        """Also brings the lifted variables and the multipliers in `values` up to date."""
        self.n_hessians += 1
        split = 1 + self.pattern.size
        if self._lifting:
            self._lifting.restore(values)
        sums = self._newton(values)
        if self._lifting and self._constraints:
            self._lifting.set_multipliers(values, sums[1:split])
            sums[1:] += self._constraints(values)[1:]
        return _Place(
            values, float(sums[0]), sums[1:split], sums[split:], math.isfinite(sums.sum())
        )

    def minimise(self, start: Floats, tolerance: float, iterations: int = 300) -> Mode | None:
        """Newton's method in the states, until no state or value would move by `tolerance`."""
        here, shift = self._evaluated(start.copy()), 0.0
        for _ in range(iterations):
            if not here.finite:
                return None
            factor, shift = self._factor(here.hessian, shift)
            if factor is None:
                return None
            step = -factor.solve(here.gradient)
            direction = step[self.state_ranks]
            slope, longest = (
                float(here.gradient[self.state_ranks] @ direction),
                abs(direction).max(),
            )
            # Where a variance is tiny, even a short step gains much.
            if not shift and max(longest, -slope / 2) <= tolerance:
                return Mode(here.values, here.value, here.gradient, here.hessian, factor, step)
            length = _LONGEST_STEP / max(longest, _LONGEST_STEP)
            if (moved := self._line_search(here, length * direction, length * slope)) is None:
                return None
            here = moved
        return None

    def _factor(self, hessian: Floats, last_shift: float) -> tuple[Factor | None, float]:
        """Factor the Hessian, with as little added to its diagonal as makes it definite."""
        shift = 0.0
        factor = self._solver.factor(hessian)
        while factor is None and shift < 1e12:
            shift = 4 * shift or max(last_shift / 4, _SMALLEST_SHIFT)
            shifted = hessian.copy()
            shifted[self.state_diagonal] += shift
            factor = self._solver.factor(shifted)
        return factor, shift

    def _line_search(self, here: _Place, direction: Floats, slope: float) -> _Place | None:
        """The whole step is nearly always taken, so its derivatives come with its value."""
        ceiling = here.value + _ROUNDING * (1 + abs(here.value))
        for halvings in range(40):
            length, trial = 0.5**halvings, here.values.copy()
            trial[self.layout.states] += length * direction
            enough = ceiling + 1e-4 * length * slope
            if not halvings or self.value(trial) <= enough:
                there = self._evaluated(trial)
                if there.value <= enough:
                    return there
        return None
