"""Variograms, and ordinary kriging of a surface and of its mean."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from yearclass.toolkit.smoothers import Floats

Shape = Literal["spherical", "exponential"]

_DISTANCE_CLASSES = 20_000
_BLOCK_ROWS = 256
_TRIAL_RANGES = 200


@dataclass(frozen=True)
class Variogram:
    model: Shape
    nugget: float
    partial_sill: float
    #: In the unit of the coordinates. An exponential reaches 95% of its sill at three times this.
    range: float

    def covariance(self, distance: Floats) -> Floats:
        """Between different places: the nugget belongs to a station alone."""
        return self.partial_sill * _correlation(self.model, distance / self.range)

    def semivariance(self, distance: Floats) -> Floats:
        return self.nugget + self.partial_sill - self.covariance(distance)


class Grid:
    """Nodes that weigh the same, a row each."""

    def __init__(self, nodes: Floats) -> None:
        self.nodes = nodes

    def mean_covariance(self, variogram: Variogram) -> float:
        distance, share = self._pairs
        return float(share @ variogram.covariance(distance))

    @cached_property
    def _pairs(self) -> tuple[Floats, Floats]:
        """The distances between nodes in narrow classes, so that each year need not pair them."""
        width = np.hypot(*np.ptp(self.nodes, axis=0)) / _DISTANCE_CLASSES or 1.0
        counts, sums = np.zeros((2, _DISTANCE_CLASSES + 2))
        for start in range(0, len(self.nodes), _BLOCK_ROWS):
            block, later = np.split(self.nodes[start:], [_BLOCK_ROWS])
            for others, times in ((block, 1), (later, 2)):
                distance = distances(block, others).ravel()
                classes = np.ceil(distance / width).astype(int)
                counts += times * np.bincount(classes, minlength=counts.size)
                sums += times * np.bincount(classes, distance, minlength=counts.size)
        seen = counts > 0
        return sums[seen] / counts[seen], counts[seen] / counts.sum()


@dataclass(frozen=True)
class Kriged:
    mean: float
    variance: float
    at_nodes: Floats
    variance_at_nodes: Floats


def distances(first: Floats, second: Floats) -> Floats:
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(first, second))


def empirical_variogram(places: Floats, values: Floats, lag: float, cutoff: float) -> pl.DataFrame:
    """Half the mean squared difference of the pairs in each class of distance."""
    first, second = np.triu_indices(len(values), 1)
    distance = distances(places, places)[first, second]
    near = distance <= cutoff
    classes, halves = np.ceil(distance[near] / lag).astype(int), np.subtract.outer(values, values)
    counts = np.bincount(classes)
    seen = counts > 0
    sums = {"distance": distance[near], "semivariance": halves[first, second][near] ** 2 / 2}
    means = {name: np.bincount(classes, part)[seen] / counts[seen] for name, part in sums.items()}
    return pl.DataFrame({"n_pairs": counts[seen], **means})


def fit_variogram(empirical: pl.DataFrame, model: Shape) -> Variogram:
    """Least squares weighted by pairs over squared distance.

    Given the range, the rest is linear. So a search over ranges needs no starting values.
    """
    from scipy.optimize import minimize_scalar, nnls

    n_pairs, distance, seen = empirical.select("n_pairs", "distance", "semivariance").to_numpy().T
    weight = np.sqrt(n_pairs) / distance

    def solved(log_range: float) -> tuple[Floats, float]:
        rise = 1 - _correlation(model, distance / np.exp(log_range))
        sills, misfit = nnls(np.column_stack([weight, weight * rise]), weight * seen)
        return sills, misfit

    trials = np.linspace(np.log(distance.min() / 2), np.log(distance.max() * 3), _TRIAL_RANGES)
    best = int(np.argmin([solved(trial)[1] for trial in trials]))
    bounds = trials[max(best - 1, 0)], trials[min(best + 1, trials.size - 1)]
    log_range = minimize_scalar(lambda trial: solved(trial)[1], bounds=bounds, method="bounded").x
    nugget, sill = solved(log_range)[0]
    return Variogram(model, float(nugget), float(sill), float(np.exp(log_range)))


def krige(places: Floats, values: Floats, grid: Grid, variogram: Variogram) -> Kriged:
    """Ordinary kriging from all stations, which must lie apart. Negative predictions are kept."""
    n, sill = len(values), variogram.nugget + variogram.partial_sill
    system = np.ones((n + 1, n + 1))
    system[:n, :n] = variogram.covariance(distances(places, places)) / sill
    np.fill_diagonal(system, [*np.ones(n), 0])
    targets = np.ones((n + 1, len(grid.nodes)))
    targets[:n] = variogram.covariance(distances(places, grid.nodes)) / sill
    weights = np.linalg.inv(system) @ targets
    at_nodes = values @ weights[:n]
    variance = grid.mean_covariance(variogram) - sill * weights.mean(axis=1) @ targets.mean(axis=1)
    at_node_variance = sill * np.maximum(1 - np.einsum("sn,sn->n", weights, targets), 0)
    return Kriged(float(at_nodes.mean()), max(float(variance), 0), at_nodes, at_node_variance)


def _correlation(model: Shape, scaled: Floats) -> Floats:
    if model == "exponential":
        return np.exp(-scaled)
    within = np.minimum(scaled, 1)
    return 1 - within * (1.5 - 0.5 * within * within)
