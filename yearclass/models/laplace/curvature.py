"""The parameters' covariance at an optimum, and the directions in which it has none.

A direction may be flat for two reasons. On a *ridge* the data cannot separate some parameters, and
the fit is refused. At a *limit* the data have chosen, and the choice lies at infinity: a variance
of zero, or recruits that do not depend on the stock. That fit stands, with a very wide interval.
"""

from dataclasses import dataclass

import numpy as np

from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import Marginal, Point

_DIFFERENCE = 1e-6
#: Below this, a parameter's own curvature may be rounding error.
_FAINT = 1e-2
#: The smallest eigenvalue of a correlation-scaled Hessian that differences can tell from zero.
_FLAT = 1e-5
#: What a direction at its limit is given: a standard error of 100.
_LIMIT_CURVATURE = 1e-4
#: The least change in the negative log-likelihood that shows a preference.
_RISE = 1e-2
_FAR = 8.0


@dataclass(frozen=True)
class Curvature:
    #: The parameters on a ridge. If there are any, there is no covariance.
    inseparable: list[str]
    covariance: Floats


def curvature(marginal: Marginal, point: Point) -> Curvature:
    hessian, names = _parameter_hessian(marginal, point), np.array(marginal.parameter_names)
    axes, diagonal = np.eye(len(hessian)), hessian.diagonal().copy()
    for i in np.flatnonzero(np.abs(diagonal) < _FAINT):
        # The correlations of a field whose variance is zero are flat both ways, and harmless.
        if marginal.is_dispersion[i] or _is_limit(marginal, point, axes[i]):
            diagonal[i] = max(abs(diagonal[i]), _LIMIT_CURVATURE)
            hessian[i] = hessian[:, i] = diagonal[i] * axes[i]
    if (broken := ~(diagonal >= _LIMIT_CURVATURE)).any():
        return Curvature(names[broken].tolist(), np.zeros((0, 0)))

    scale = np.sqrt(diagonal)
    sizes, directions = np.linalg.eigh(hessian / np.outer(scale, scale))
    share = np.zeros(len(hessian))
    for i in np.flatnonzero(sizes < _FLAT):
        direction = directions[:, i] / scale
        length = float(np.linalg.norm(direction))
        if sizes[i] > -_FLAT and _is_limit(marginal, point, direction / length):
            sizes[i] = max(abs(sizes[i]), _LIMIT_CURVATURE * length**2)
        else:
            share += directions[:, i] ** 2
    if share.any():
        order = np.argsort(-share)
        return Curvature(names[order[share[order] > 0.1 * share.max()]].tolist(), np.zeros((0, 0)))
    return Curvature([], (directions / sizes) @ directions.T / np.outer(scale, scale))


def _parameter_hessian(marginal: Marginal, point: Point) -> Floats:
    """Forward differences of the exact gradient. A row is NaN where no mode was found."""
    rows = []
    for step in _DIFFERENCE * np.eye(point.parameters.size):
        moved = marginal.near(point, point.parameters + step)
        rows.append(np.nan * step if moved is None else moved.gradient - point.gradient)
    hessian = np.reshape(rows, (len(rows), len(rows))) / _DIFFERENCE
    return np.asarray((hessian + hessian.T) / 2)


def _is_limit(marginal: Marginal, point: Point, direction: Floats) -> bool:
    """Whether the likelihood is level onwards, and worse back past the starting values."""
    start = marginal.initial_values()[marginal.layout.parameters]
    travelled = float((point.parameters - start) @ direction)
    onwards, back = (
        marginal.near(point, point.parameters + distance * direction)
        for distance in (np.sign(travelled), -travelled - _FAR * np.sign(travelled))
    )
    level = onwards is not None and abs(onwards.value - point.value) < _RISE
    return level and (back is None or back.value - point.value > _RISE)
