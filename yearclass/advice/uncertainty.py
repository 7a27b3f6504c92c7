"""The joint uncertainty of a few estimates: drawn from, or carried through a function."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from yearclass.models.laplace.expression import Floats

#: Named vectors, each as its elements by cases.
Cases = Mapping[str, Floats]
_LOG_STEP = 1e-4
#: Added to the correlations' diagonal, since some estimates are exact functions of others.
_RIDGE = 1e-10


def stream(seed: int, purpose: str) -> np.random.Generator:
    """Each purpose has its own random numbers, so that no choice shifts those of another."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


@dataclass(frozen=True)
class Lognormal:
    """Named vectors of estimates that cannot be negative. A zero is exact."""

    medians: Mapping[str, Floats]
    #: Of the logarithms of all elements, in order.
    covariance: Floats

    @cached_property
    def places(self) -> dict[str, slice]:
        sizes = {name: median.size for name, median in self.medians.items()}
        ends = zip(sizes, np.cumsum(list(sizes.values())), strict=True)
        return {name: slice(end - sizes[name], end) for name, end in ends}

    @property
    def log_errors(self) -> Floats:
        return np.asarray(np.sqrt(np.maximum(self.covariance.diagonal(), 0)))

    def held(self, *names: str) -> Self:
        """With the named vectors fixed at their estimates."""
        free = np.ones(len(self.covariance))
        for name in names:
            free[self.places[name]] = 0
        return replace(self, covariance=self.covariance * np.outer(free, free))

    def draw(self, n_draws: int, seed: int) -> Cases:
        """The factor is triangular, so a vector's draws do not depend on those that follow it."""
        errors = self.log_errors
        scale = np.where(errors > 0, errors, np.inf)
        correlation = self.covariance / np.outer(scale, scale)
        rounding = -min(np.linalg.eigvalsh(correlation)[0], 0)
        factor = np.linalg.cholesky(correlation + (_RIDGE + rounding) * np.eye(errors.size))
        normals = [
            stream(seed, name).standard_normal((median.size, n_draws))
            for name, median in self.medians.items()
        ]
        return self._moved((errors[:, None] * factor) @ np.vstack(normals))

    def through(self, function: Callable[[Cases], Cases]) -> "Lognormal":
        """The delta method, by central differences. What does not exist stays NaN."""
        free = np.flatnonzero(self.log_errors)
        steps = _LOG_STEP * np.eye(len(self.covariance))[:, free]
        cases = self._moved(np.hstack([np.zeros((len(steps), 1)), steps, -steps]))
        outputs = {name: np.atleast_2d(value) for name, value in function(cases).items()}
        values = np.vstack(list(outputs.values()))
        logs = np.log(np.where(values == 0, 1, values))
        up, down = np.split(logs[:, 1:], 2, axis=1)
        slopes = (up - down) / (2 * _LOG_STEP)
        covariance = slopes @ self.covariance[np.ix_(free, free)] @ slopes.T
        return Lognormal({name: value[:, 0] for name, value in outputs.items()}, covariance)

    def _moved(self, log_shifts: Floats) -> Cases:
        return {
            name: median[:, None] * np.exp(log_shifts[self.places[name]])
            for name, median in self.medians.items()
        }
