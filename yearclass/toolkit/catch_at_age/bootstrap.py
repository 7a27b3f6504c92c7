"""How many times each sample counts in each replicate."""

from functools import lru_cache

import numpy as np
import polars as pl

from yearclass.toolkit.catch_at_age.samples import Integers
from yearclass.toolkit.catch_at_age.strata import STRATUM
from yearclass.toolkit.smoothers import Floats


class Resampler:
    """Draws whole samples within strata. Replicate 0 is the data as they are.

    A sample's lengths, ages and weights are drawn together, and every stratum that borrows it sees
    the same draws. Each year has its own random numbers, so a new season moves no earlier CV.
    """

    def __init__(self, table: pl.DataFrame, replicates: int, seed: int) -> None:
        self.replicates, self._seed, self._table = replicates, seed, table
        self._years = table["year"].to_numpy()
        self._of_year = lru_cache(maxsize=3)(self._draw_year)

    def times(self, rows: Integers) -> Floats:
        """By replicate and sample. A replicate that drew none of them keeps them all."""
        times, years = np.ones((self.replicates + 1, rows.size)), self._years[rows]
        for year in np.unique(years).tolist() if self.replicates else ():
            first = self._years.searchsorted(year)
            times[1:, years == year] = self._of_year(year)[:, rows[years == year] - first]
        times[~times.any(axis=1)] = 1
        return times

    def fish(self, row: int, counts: Floats, sizes: Floats) -> Floats:
        """Single fish drawn again from one sample, for a stratum that has no other.

        Each line of `counts` keeps its total, and is drawn as that line's number of `sizes`.
        """
        year = int(self._years[row])
        place = int(row - self._years.searchsorted(year))
        rng = np.random.default_rng([self._seed, year, 1 + place, len(counts)])
        totals, sizes = counts.sum(axis=-1, keepdims=True), np.maximum(np.rint(sizes), 1)
        shares = counts / np.where(totals > 0, totals, 1)
        drawn = rng.multinomial(sizes.astype(int), shares, (self.replicates, len(counts)))
        return np.concatenate([counts[None], drawn * totals / sizes[:, None]])

    def _draw_year(self, year: int) -> Floats:
        samples = self._table.filter(pl.col("year") == year).with_row_index("place")
        # Drawing each kind of sample apart leaves every stratum with lengths and with ages.
        kinds = (pl.col("measured") > 0, pl.col("aged") > 0)
        cells = samples.group_by(*STRATUM, *kinds, maintain_order=True).agg("place")["place"]
        rng = np.random.default_rng([self._seed, year])
        times = np.empty((self.replicates, samples.height))
        for places in cells.to_list():
            times[:, places] = _draw(rng, len(places), self.replicates)
        return times


def _draw(rng: np.random.Generator, n: int, replicates: int) -> Floats:
    """Drawing n of n would understate the variance by (n - 1) / n, so n - 1 are drawn.

    A lone sample counts twice or not at all, which has the same mean and variance.
    """
    if n == 1:
        return rng.choice(np.array([0.0, 2.0]), (replicates, 1))
    return rng.multinomial(n - 1, np.full(n, 1 / n), replicates) * n / (n - 1)
