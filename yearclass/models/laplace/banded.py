"""Cholesky factorisation of a positive definite band matrix, and its inverse within the band."""

import numpy as np
from scipy.linalg import lapack

from yearclass.models.laplace.assembly import Pattern
from yearclass.models.laplace.expression import Floats


class BandedSolver:
    """The matrix is padded with an identity to whole square blocks as wide as the band."""

    def __init__(self, pattern: Pattern, bandwidth: int) -> None:
        self.size, self.width = pattern.size, bandwidth
        self.n_blocks = -(-pattern.size // bandwidth)
        self._blank = np.zeros((self.n_blocks * bandwidth, bandwidth + 1))
        self._blank[pattern.size :, 0] = 1.0
        self._cells = pattern.columns * (bandwidth + 1) + pattern.rows - pattern.columns
        # A panel is a diagonal block and the block under it.
        block, column = np.divmod(pattern.columns, bandwidth)
        row = pattern.rows - block * bandwidth
        self.panel_cells = (block * 2 * bandwidth + row) * bandwidth + column

    def factor(self, entries: Floats) -> "BandedFactor | None":
        band = self._blank.copy()
        band.ravel()[self._cells] = entries
        lower, info = lapack.dpbtrf(band.T, lower=1, overwrite_ab=1)
        return None if info else BandedFactor(self, lower)


class BandedFactor:
    def __init__(self, solver: BandedSolver, lower: Floats) -> None:
        self._solver, self._lower = solver, lower
        self.log_determinant = 2 * float(np.log(lower[0]).sum())

    def solve(self, right: Floats) -> Floats:
        solution, _ = lapack.dpbtrs(self._lower[:, : self._solver.size], right, lower=1)
        return np.asarray(solution)

    def inverse_entries(self) -> Floats:
        n_blocks, width = self._solver.n_blocks, self._solver.width
        # Reading the band with a row one cell shorter shears it into dense panels.
        sheared = np.zeros((n_blocks, width, 2 * width + 1))
        sheared[:, :, : width + 1] = self._lower.T.reshape(n_blocks, width, width + 1)
        panels = sheared.reshape(n_blocks, -1)[:, : 2 * width * width]
        panels = panels.reshape(n_blocks, width, 2 * width).transpose(0, 2, 1)
        roots = np.array([lapack.dtrtri(block, lower=1)[0] for block in panels[:, :width]])
        links = -(panels[:, width:] @ roots)
        inverse = np.zeros((n_blocks, 2 * width, width))
        diagonal, below = inverse[:, :width], inverse[:, width:]
        diagonal[:] = roots.transpose(0, 2, 1) @ roots
        for block in range(n_blocks - 2, -1, -1):
            link = links[block]
            diagonal[block] += link.T.dot(np.dot(diagonal[block + 1], link, out=below[block]))
        return np.asarray(inverse.take(self._solver.panel_cells))
