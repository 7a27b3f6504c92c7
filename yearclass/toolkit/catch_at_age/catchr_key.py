"""The multinomial logit as catchR gets it from R's nnet, for those who must match its numbers.

nnet searches from zero by Nash's variable metric method, and stops when a step gains little. With
lengths in mm that is often short of the maximum likelihood, so only the same search ends there.
"""

from collections.abc import Callable

import numpy as np

from yearclass.toolkit.age_length_key import observed_key
from yearclass.toolkit.smoothers import Floats

_MAX_STEPS = 1500
_SMALL_GAIN = 1e-8
_SMALL_LOSS = 1e-4

#: Gives the loss, and a function for its gradient.
Loss = Callable[[Floats], tuple[float, Callable[[], Floats]]]


def catchr_logit(lengths_mm: Floats, counts: Floats) -> Floats:
    """Shares by length and age, fitted with each length weighing the same and rounded to 0.001."""
    aged, seen = counts.any(axis=1), np.flatnonzero(counts.any(axis=0))
    # The search depends on which age is the baseline: the youngest of the shortest fish.
    ages = seen[np.argsort((counts[:, seen] > 0).argmax(axis=0), kind="stable")]
    design = np.stack([np.ones_like(lengths_mm), lengths_mm])
    fitted, observed = design[:, aged], observed_key(counts[aged][:, ages]).T
    others = np.eye(ages.size)[:, 1:]

    def log_shares(coefficients: Floats, at: Floats) -> Floats:
        odds = others @ coefficients.reshape(-1, 2) @ at
        return np.asarray(odds - np.logaddexp.reduce(odds))

    def loss(coefficients: Floats) -> tuple[float, Callable[[], Floats]]:
        logs = log_shares(coefficients, fitted)
        value = -float(np.vdot(observed, logs))
        return value, lambda: ((np.exp(logs) - observed)[1:] @ fitted.T).ravel()

    shares = np.zeros(counts.shape)
    shares[:, ages] = np.exp(log_shares(_search(loss, 2 * ages.size - 2), design)).T.round(3)
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


def _search(loss: Loss, size: int) -> Floats:
    """BFGS, begun afresh after 2 x size steps or a failed one; a fresh step that fails ends it."""
    point = np.zeros(size)
    value, slope = loss(point)
    gradient, metric, learnt, steps = slope(), np.eye(size), 0, 1
    while steps < _MAX_STEPS:
        start = point
        point, reached, slope = _backtrack(loss, start, value, -metric @ gradient, gradient)
        if reached <= _SMALL_LOSS or value - reached <= _SMALL_GAIN * (value + _SMALL_GAIN):
            if not learnt:
                break
            value, metric, learnt = reached, np.eye(size), 0
            continue
        value, steps, before, gradient = reached, steps + 1, gradient, slope()
        step, change = point - start, gradient - before
        if (curvature := step @ change) > 0 and learnt < 2 * size:
            turn = np.eye(size) - np.outer(step, change) / curvature
            metric, learnt = turn @ metric @ turn.T + np.outer(step, step) / curvature, learnt + 1
        else:
            metric, learnt = np.eye(size), 0
    return point


def _backtrack(
    loss: Loss, start: Floats, value: float, step: Floats, gradient: Floats
) -> tuple[Floats, float, Callable[[], Floats]]:
    """Fifths of the step until the loss falls enough; the start, if it never does."""
    promised = float(step @ gradient)
    while promised < -1e-16:
        reached, slope = loss(start + step)
        if reached <= value + 1e-4 * promised:
            return start + step, reached, slope
        step, promised = step / 5, promised / 5
    return start, value, lambda: gradient
