"""The true stock. Arrays are years by `AGES`; numbers are thousands, so biomass is in tonnes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from yearclass.simulation import biology
from yearclass.simulation.biology import AGES, NATURAL_MORTALITY, SPAWNING_TIME, Floats

SELECTIVITY = np.interp(AGES, [1, 2, 3, 4], [0.15, 0.5, 0.85, 1.0])

_MAX_RECRUITS_THOUSANDS, _HALF_SATURATION_T = 300_000.0, 25_000.0
_RECRUITMENT_SD, _SURVIVAL_SD, _F_SD = 0.5, 0.08, 0.12
_CYCLE_YEARS = 30
_RUN_IN_YEARS = 20
_MATURE_WEIGHT_KG = biology.maturity(AGES) * biology.mean_weight_kg(AGES + SPAWNING_TIME)


@dataclass(frozen=True)
class Population:
    years: NDArray[np.int64]
    #: On 1 January.
    numbers: Floats
    f: Floats

    @property
    def z(self) -> Floats:
        return self.f + NATURAL_MORTALITY

    @property
    def catch(self) -> Floats:
        return np.asarray(self.f / self.z * (self.numbers - self.alive(1.0)))

    @property
    def ssb_t(self) -> Floats:
        return self.alive(SPAWNING_TIME) @ _MATURE_WEIGHT_KG

    @property
    def eggs(self) -> Floats:
        """Half the spawners are female."""
        return self.ssb_t * 1e6 / 2 * biology.EGGS_PER_G

    def alive(self, time: float) -> Floats:
        return np.asarray(self.numbers * np.exp(-time * self.z))


def simulate_population(rng: np.random.Generator, first_year: int, last_year: int) -> Population:
    """Beverton-Holt recruits, and a fishery that builds up, overfishes and is cut back."""
    elapsed = np.arange(-_RUN_IN_YEARS, last_year - first_year + 1)
    cycle = np.sin(np.pi * np.maximum(elapsed, 0) / _CYCLE_YEARS) ** 2
    f = np.outer((0.2 + 0.45 * cycle) * biology.noise(rng, _F_SD, elapsed.size), SELECTIVITY)
    z, numbers = f + NATURAL_MORTALITY, np.empty(f.shape)
    numbers[0] = 0.8 * _MAX_RECRUITS_THOUSANDS * np.exp(z[0] - z[0].cumsum())
    for year in range(elapsed.size - 1):
        ssb = numbers[year] * np.exp(-SPAWNING_TIME * z[year]) @ _MATURE_WEIGHT_KG
        recruits = _MAX_RECRUITS_THOUSANDS * ssb / (_HALF_SATURATION_T + ssb)
        survivors = numbers[year] * np.exp(-z[year] + rng.normal(0, _SURVIVAL_SD, AGES.size))
        numbers[year + 1] = [recruits * rng.lognormal(0, _RECRUITMENT_SD), *survivors[:-1]]
    kept = elapsed >= 0
    return Population(first_year + elapsed[kept], numbers[kept], f[kept])
