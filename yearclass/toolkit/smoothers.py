"""The two smoothers that DFO's assessments take from R, and the filling of gaps."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from yearclass.errors import DataError

Floats = NDArray[np.float64]


def smoothing_spline(x: ArrayLike, y: ArrayLike, spar: float) -> Floats:
    """R's `smooth.spline(x, y, spar = spar)` at every x. A NaN in y is a gap, and is filled.

    >>> smoothing_spline([1, 2, 3, 4, 5], [2, 4, float("nan"), 8, 10], spar=0.5).round(6)
    array([ 2.,  4.,  6.,  8., 10.])
    """
    from scipy.interpolate import BSpline

    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = ~np.isnan(y)
    distinct = np.unique(x[known])
    if distinct.size < 4:
        raise DataError(
            f"A smoothing spline needs values at 4 points or more, not {distinct.size}."
        )
    scaled = (x - distinct[0]) / np.ptp(distinct)
    knots = _knots((distinct - distinct[0]) / np.ptp(distinct))
    basis = BSpline(np.pad(knots, 3, mode="edge"), np.eye(knots.size + 2), 3)
    design = basis(scaled[known])
    gram, penalty = design.T @ design, _penalty(basis(knots, nu=2), np.diff(knots))
    ratio = gram.diagonal()[2:-3].sum() / penalty.diagonal()[2:-3].sum()
    roughness = ratio * 256 ** (3 * spar - 1)
    coefficients = np.linalg.solve(gram + roughness * penalty, design.T @ y[known])
    inside = np.clip(scaled, 0, 1)
    extended = basis(inside) + (scaled - inside)[:, None] * basis(inside, nu=1)
    return np.asarray(extended @ coefficients)


def loess(x: ArrayLike, y: ArrayLike, span: float, at: ArrayLike | None = None) -> Floats:
    """R's `loess` (degree 2, `surface = "direct"`) at `at`, by default every x. NaN is a gap."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    targets = x if at is None else np.asarray(at, dtype=float)
    x, y = x[~np.isnan(y)], y[~np.isnan(y)]
    neighbours = min(int(x.size * span + 1e-5), x.size)
    fitted = np.empty(targets.size)
    for index, target in enumerate(targets):
        distance = np.abs(x - target)
        reach = np.sort(distance)[neighbours - 1] * max(span, 1) ** 0.5 if neighbours else 0.0
        near = distance < reach
        if np.unique(x[near]).size < 3:
            raise DataError(
                f"A loess with span {span} over {x.size} points has fewer than 3 of them "
                f"near {target:g}. Use a larger span."
            )
        offset = (x[near] - target) / reach
        root_weight = (1 - np.abs(offset) ** 3) ** 1.5
        fitted[index] = np.polynomial.polynomial.polyfit(offset, y[near], 2, w=root_weight)[0]
    return fitted


def fill_gaps(x: ArrayLike, y: ArrayLike, how: Literal["linear", "nearest", "mean"]) -> Floats:
    """y with each NaN filled. x must increase; of two equally near, the earlier is taken.

    >>> fill_gaps([1, 2, 3, 4], [2, float("nan"), 4, float("nan")], "linear")
    array([2., 3., 4., 4.])
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    known = ~np.isnan(y)
    if not known.any():
        raise DataError("There is no value to fill the gaps from. Supply one.")
    if how == "nearest":
        return np.asarray(y[known][np.abs(x[:, None] - x[known]).argmin(axis=1)])
    return np.where(
        known, y, y[known].mean() if how == "mean" else np.interp(x, x[known], y[known])
    )


def _knots(points: Floats) -> Floats:
    n = points.size
    if n < 50:
        return points
    if n < 3200:
        count = int(2 ** np.interp(n, [50, 200, 800, 3200], np.log2([50, 100, 140, 200])))
    else:
        count = int(200 + (n - 3200) ** 0.2)
    return points[np.arange(count) * (n - 1) // (count - 1)]


def _penalty(curvature: Floats, widths: Floats) -> Floats:
    """The integral of products of second derivatives, which are linear between knots."""
    left, change = curvature[:-1], np.diff(curvature, axis=0)
    mixed = left.T @ (widths[:, None] * change)
    # R has 0.333 for 1/3, which moves its results by up to 1e-3.
    return np.asarray(
        left.T @ (widths[:, None] * left)
        + (mixed + mixed.T) / 2
        + 0.333 * change.T @ (widths[:, None] * change)
    )
