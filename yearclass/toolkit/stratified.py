"""The mean of a stratified random sample, and its variance."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from yearclass.toolkit.smoothers import Floats


@dataclass(frozen=True)
class StratifiedMean:
    """Each array has an entry for each column of the values; `by_stratum` ones a row a stratum."""

    mean: Floats
    variance: Floats
    #: Satterthwaite's.
    degrees_of_freedom: Floats
    mean_by_stratum: Floats
    variance_by_stratum: Floats


def stratified_mean(
    values: Floats, stratum: ArrayLike, areas: Floats, tow_area: float | None = None
) -> StratifiedMean:
    """`values` has a row a tow; `stratum` is each tow's place in `areas`, and all are sampled.

    A stratum with one tow is given the other strata's ratio of variance to squared mean. With
    `tow_area`, the variance has the finite-population correction.

    >>> found = stratified_mean(np.array([[1.0], [3], [10], [10]]), [0, 0, 1, 1], np.array([3, 1]))
    >>> found.mean, found.variance
    (array([4.]), array([0.5625]))
    """
    member = (np.arange(len(areas))[:, None] == np.asarray(stratum)).astype(float)
    n = member.sum(axis=1, keepdims=True)
    means = member @ values / n
    squares = member @ (values - member.T @ means) ** 2
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = squares.sum(axis=0) / ((n - 1) * means**2).sum(axis=0)
        lent = np.where((means == 0) & (n > 1).any(), 0, relative * means**2)
        variances = np.where(n > 1, squares / (n - 1), lent)
        share = (areas / areas.sum())[:, None]
        unswept = 1 if tow_area is None else np.maximum(1 - n * tow_area / areas[:, None], 0)
        parts = share**2 * unswept * variances / n
        freedom = parts.sum(axis=0) ** 2 / (parts**2 / np.maximum(n - 1, 1)).sum(axis=0)
    return StratifiedMean((share * means).sum(axis=0), parts.sum(axis=0), freedom, means, variances)
