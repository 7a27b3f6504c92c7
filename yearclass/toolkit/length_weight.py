"""Weight from length: least squares of log weight on log length."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from yearclass.errors import DataError
from yearclass.toolkit.smoothers import Floats

# Logs are summed about this length, which keeps the sums of squares well conditioned.
_LOG_CENTRE_MM = 5.5


@dataclass(frozen=True)
class LengthWeight:
    """ln(weight in g) = log_a + b ln(length in mm), with normal errors of spread `sigma`."""

    log_a: float
    b: float
    sigma: float
    n_fish: int
    log_a_se: float
    b_se: float

    def weight_g(self, length_mm: ArrayLike) -> Floats:
        """The mean weight, which is exp(sigma^2 / 2) times the median."""
        log_length = np.log(np.asarray(length_mm, dtype=float))
        return np.asarray(np.exp(self.log_a + self.b * log_length + self.sigma**2 / 2))


def fit_length_weight(length_mm: ArrayLike, weight_g: ArrayLike) -> LengthWeight:
    """Fish that lack a positive length or weight are left out.

    >>> fit = fit_length_weight([100, 200, 300, 400], [10, 80, 270, float("nan")])
    >>> round(fit.b, 6), fit.n_fish, fit.weight_g([400]).round(3)
    (3.0, 3, array([640.]))
    """
    return from_sums(log_terms(length_mm, weight_g).sum(axis=0))


def log_terms(length_mm: ArrayLike, weight_g: ArrayLike) -> Floats:
    """Each fish's 1, x, y, xx, xy and yy. Their sums over any fish are all that a fit needs."""
    length, weight = np.asarray(length_mm, dtype=float), np.asarray(weight_g, dtype=float)
    usable = (length > 0) & (weight > 0)
    x = np.log(np.where(usable, length, 1)) - _LOG_CENTRE_MM
    y = np.log(np.where(usable, weight, 1))
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=-1)
    return np.asarray(terms * usable[:, None])


def can_fit(sums: Floats) -> ArrayLike:
    """Whether there are three fish, and two lengths among them."""
    n, x, _, xx, _, _ = np.moveaxis(sums, -1, 0)
    return np.asarray((n > 2) & (n * xx - x * x > 1e-10 * n * n))


def from_sums(sums: Floats) -> LengthWeight:
    """The fit to the fish whose `log_terms` were summed."""
    if not can_fit(sums):
        raise DataError(
            "A length-weight relation needs at least 3 weighed fish, not all of one length; "
            f"there are {sums[0]:.0f}."
        )
    log_a, b, variance = map(float, _regression(sums))
    n, x, _, xx, _, _ = sums.tolist()
    b_variance = variance / (xx - x * x / n)
    a_variance = variance / n + b_variance * (x / n + _LOG_CENTRE_MM) ** 2
    return LengthWeight(log_a, b, variance**0.5, round(n), a_variance**0.5, b_variance**0.5)


def mean_weights_g(sums: Floats, length_mm: Floats) -> Floats:
    """The mean weight at each length, for each row of sums at once."""
    log_a, b, variance = _regression(sums)
    return np.asarray(np.exp((log_a + variance / 2)[..., None] + b[..., None] * np.log(length_mm)))


def _regression(sums: Floats) -> tuple[Floats, Floats, Floats]:
    n, x, y, xx, xy, yy = np.moveaxis(sums, -1, 0)
    b = (xy - x * y / n) / (xx - x * x / n)
    residual = np.maximum(yy - y * y / n - b * (xy - x * y / n), 0)
    return (y - b * x) / n - b * _LOG_CENTRE_MM, b, residual / (n - 2)
