"""Numbered tags put on fully fished ages each June, and those that are sent back."""

import numpy as np
import polars as pl

from yearclass.simulation import biology
from yearclass.simulation.biology import AGES, NATURAL_MORTALITY
from yearclass.simulation.population import SELECTIVITY, Population

LOW_REWARD_REPORTING = 0.6

_TAGS_A_YEAR = 400
_HIGH_REWARD_SHARE = 0.3
_RELEASE_MONTH = 6
_RELEASE_TIME = (_RELEASE_MONTH - 0.5) / 12


def tags(rng: np.random.Generator, population: Population) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Releases and recaptures. No tag is shed, and every one with a high reward is reported."""
    alive = population.alive(_RELEASE_TIME) * (SELECTIVITY == 1)
    age = np.concatenate([rng.choice(AGES, _TAGS_A_YEAR, p=row / row.sum()) for row in alive])
    elapsed = np.repeat(np.arange(population.years.size), _TAGS_A_YEAR)
    high = rng.random(age.size) < _HIGH_REWARD_SHARE
    releases = pl.DataFrame(
        {
            "tag_id": [f"T{number:05}" for number in range(1, age.size + 1)],
            "experiment": [f"June {year}" for year in population.years[elapsed]],
            "tag_type": "loop",
            "year": population.years[elapsed],
            "month": _RELEASE_MONTH,
            "length_mm": np.rint(biology.draw_lengths_mm(rng, age + _RELEASE_TIME)).astype(int),
            "age": age,
            "reward": np.where(high, "high", "low"),
        }
    )
    # A fish dies when the mortality that it has met since release reaches an exponential draw.
    f = population.f[:, -1]
    met, times = np.cumsum([0, *(f + NATURAL_MORTALITY)]), np.arange(f.size + 1)
    fatal = np.interp(elapsed + _RELEASE_TIME, times, met) + rng.exponential(size=age.size)
    year, part = np.divmod(np.interp(fatal, met, times), 1)
    share_fished = np.append(f / (f + NATURAL_MORTALITY), 0)[year.astype(int)]
    sent_back = rng.random(age.size) < share_fished * np.where(high, 1, LOW_REWARD_REPORTING)
    recaptures = releases.select(
        "tag_id", year=population.years[0] + year.astype(int), month=1 + (12 * part).astype(int)
    )
    return releases, recaptures.filter(sent_back).sort("year", "month", "tag_id")
