"""Age-length keys: the share of each age among the fish of a length.

Counts and keys have a row a length class and a column an age. Any axes before those two hold
separate keys, such as the replicates of a bootstrap, which are all fitted at once.
"""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from yearclass.errors import DataError
from yearclass.toolkit.smoothers import Floats

KeyMethod = Literal["observed", "multinomial"]
Rounding = Literal["nearest", "down"]

# Ages whose lengths do not overlap have no finite maximum likelihood. This penalty on the squared
# slopes, by standard deviation of length, gives them one, and moves other keys by about 1e-5.
_RIDGE = 1e-5
_MAX_STEPS = 100
_MAX_HALVINGS = 30
_TOLERANCE = 1e-6


def length_class(length_mm: ArrayLike, width_mm: float, rounding: Rounding = "nearest") -> Floats:
    """The class of each length. Halves go up.

    >>> length_class([302, 302.5, 309], 5), length_class([302, 309], 5, "down")
    (array([300., 305., 310.]), array([300., 305.]))
    """
    # The margin keeps 0.285 m, which is 284.99999999999994 mm, in the class of 285.
    shift = 1e-9 + (0.5 if rounding == "nearest" else 0.0)
    return np.asarray(np.floor(np.asarray(length_mm, dtype=float) / width_mm + shift) * width_mm)


def count_aged(length: ArrayLike, age: ArrayLike, lengths: ArrayLike, ages: ArrayLike) -> Floats:
    """Fish by class and age. Each fish's must be among `lengths` and `ages`, which increase.

    >>> count_aged([30, 30, 31], [2, 3, 3], lengths=[30, 31], ages=[2, 3])
    array([[1., 1.],
           [0., 1.]])
    """
    lengths, ages = np.asarray(lengths), np.asarray(ages)
    if not (np.isin(length, lengths).all() and np.isin(age, ages).all()):
        raise ValueError("a fish has a length class or an age that the key lacks")
    counts = np.zeros((lengths.size, ages.size))
    np.add.at(counts, (lengths.searchsorted(length), ages.searchsorted(age)), 1)
    return counts


def age_length_key(lengths: ArrayLike, counts: Floats, method: KeyMethod = "observed") -> Floats:
    """A key whose every row adds up to 1.

    An observed key keeps the shares seen. Its lengths without an aged fish get a multinomial logit
    fitted to those shares, in which each length weighs the same, so that the tails count.

    >>> age_length_key([30, 31, 32], np.array([[3.0, 1], [0, 0], [1, 3]])).round(3)
    array([[0.75, 0.25],
           [0.5 , 0.5 ],
           [0.25, 0.75]])
    """
    if method == "multinomial":
        return multinomial_key(lengths, counts)
    key = observed_key(counts)
    gaps = np.isnan(key)
    return np.where(gaps, multinomial_key(lengths, np.nan_to_num(key)), key) if gaps.any() else key


def observed_key(counts: Floats) -> Floats:
    """The shares seen; NaN at a length with no aged fish."""
    aged = counts.sum(axis=-1, keepdims=True)
    return np.asarray(counts / np.where(aged > 0, aged, np.nan))


def multinomial_key(lengths: ArrayLike, counts: Floats) -> Floats:
    """A multinomial logit, linear in length, at every length. An age never seen has no share."""
    stack = counts.reshape(-1, *counts.shape[-2:])
    if not stack.any(axis=(1, 2)).all():
        raise DataError("An age-length key needs at least one aged fish.")
    lengths = np.asarray(lengths, dtype=float)
    rows, columns = stack.any(axis=(0, 2)), stack.any(axis=(0, 1))
    scaled = (lengths - lengths[rows].mean()) / (lengths[rows].std() or 1.0)
    design = np.stack([np.ones_like(scaled), scaled])
    by_age = np.ascontiguousarray(stack[:, rows][:, :, columns].transpose(0, 2, 1))
    start = np.zeros((1, 2, columns.sum()))
    if len(stack) > 1:
        start = _fit(design[:, rows], by_age.mean(axis=0, keepdims=True), start)
    coefficients = _fit(design[:, rows], by_age, start)
    key = np.zeros(stack.shape)
    key[:, :, columns] = _shares(design, coefficients, by_age.any(axis=2)).transpose(0, 2, 1)
    return key.reshape(counts.shape)


def _shares(design: Floats, coefficients: Floats, seen: ArrayLike) -> Floats:
    """By key, age and length."""
    odds = coefficients.transpose(0, 2, 1) @ design
    odds[np.logical_not(seen)] = -np.inf
    odds -= odds.max(axis=1, keepdims=True)
    # The floor avoids subnormal numbers, which slow every product that they enter.
    np.exp(np.maximum(odds, -200, out=odds), out=odds)
    odds[np.logical_not(seen)] = 0
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _fit(design: Floats, counts: Floats, start: Floats) -> Floats:
    """Newton's method with step halving, on the keys that have not yet converged."""
    coefficients = np.repeat(start, len(counts), axis=0)
    active = np.arange(len(counts))
    loss, shares = _loss(design, counts, coefficients)
    for _ in range(_MAX_STEPS):
        current = coefficients[active]
        step, gain = _newton_step(design, counts, current, shares)
        trial, shares = _loss(design, counts, current + step)
        for _ in range(_MAX_HALVINGS):
            worse = trial > loss + _TOLERANCE
            if not worse.any():
                break
            step[worse] /= 2
            trial[worse], shares[worse] = _loss(design, counts[worse], (current + step)[worse])
        coefficients[active] = current + step
        going = gain > _TOLERANCE
        if not going.any():
            break
        active, counts, loss, shares = active[going], counts[going], trial[going], shares[going]
    return coefficients


def _loss(design: Floats, counts: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    shares = _shares(design, coefficients, counts.any(axis=2))
    logs = np.log(shares, out=np.zeros_like(shares), where=counts > 0)
    penalty = _RIDGE / 2 * (coefficients[:, 1] ** 2).sum(axis=1)
    return penalty - np.einsum("kal,kal->k", counts, logs), shares


def _newton_step(
    design: Floats, counts: Floats, coefficients: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """The step, and twice the fall in the loss that it promises."""
    n_keys, n_ages, n_lengths = counts.shape
    aged = counts.sum(axis=1, keepdims=True)
    expected = aged * shares
    descent = design @ (counts - expected).transpose(0, 2, 1)
    descent[:, 1] -= _RIDGE * coefficients[:, 1]
    roots = ((np.sqrt(aged) * shares)[:, None] * design[:, None]).reshape(n_keys, -1, n_lengths)
    hessian = -(roots @ roots.transpose(0, 2, 1))
    moments = expected @ np.stack([design[0], design[1], design[1] ** 2], axis=1)
    intercepts, slopes = np.arange(n_ages), np.arange(n_ages) + n_ages
    # Adding a constant to every intercept changes nothing, so their block needs damping too.
    hessian[:, intercepts, intercepts] += moments[..., 0] + _RIDGE
    hessian[:, intercepts, slopes] += moments[..., 1]
    hessian[:, slopes, intercepts] += moments[..., 1]
    hessian[:, slopes, slopes] += moments[..., 2] + _RIDGE
    step = np.linalg.solve(hessian, descent.reshape(n_keys, -1, 1)).reshape(descent.shape)
    return step, (step * descent).sum(axis=(1, 2))
