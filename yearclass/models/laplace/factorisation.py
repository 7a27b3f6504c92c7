"""What the engine needs from a factorised Hessian, and the choice of method."""

from typing import Protocol

from yearclass.models.laplace.assembly import Pattern
from yearclass.models.laplace.banded import BandedSolver
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.frontal import FrontalSolver
from yearclass.models.laplace.layout import Layout

_WIDEST_BAND = 64


class Factor(Protocol):
    log_determinant: float

    def solve(self, right: Floats) -> Floats:
        """Solve for a vector, or for each column of a matrix."""

    def inverse_entries(self) -> Floats:
        """The inverse at the pattern's entries."""


class Solver(Protocol):
    def factor(self, entries: Floats) -> Factor | None:
        """None unless the Hessian in the states alone is positive definite."""


def choose_solver(pattern: Pattern, layout: Layout) -> Solver:
    """One LAPACK call factors a narrow band; anything else goes stage by stage."""
    bandwidth = int((pattern.rows - pattern.columns).max())
    if not layout.lifted.size and bandwidth <= _WIDEST_BAND:
        return BandedSolver(pattern, max(bandwidth, 1))
    return FrontalSolver(pattern, layout.stages, layout.lifted.size)
