"""The simulated species: a pelagic fish, much like a mackerel, that spawns in June."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

AGES = np.arange(1, 21)
NATURAL_MORTALITY = 0.3
LINF_MM, K_PER_YEAR, T0_YEARS = 420.0, 0.28, -1.2
MID_SPAWNING_DAY = 172
SPAWNING_TIME = 0.47
EGGS_PER_G = 900.0

_LENGTH_SD = 0.05
_GRAMS_AT_1_MM, _EXPONENT, _WEIGHT_SD = 3.2e-6, 3.2, 0.08
_SPAWNING_STEEPNESS = 22
_SPENT_GSI, _RIPE_GSI = 0.006, 0.12
_FECUNDITY_COUNTED = 0.15


def mean_length_mm(age: ArrayLike) -> Floats:
    """`age` counts the part of the year that has passed."""
    return np.asarray(-LINF_MM * np.expm1(-K_PER_YEAR * (np.asarray(age) - T0_YEARS)))


def mean_weight_kg(age: ArrayLike) -> Floats:
    """Lengths are lognormal, so the mean of their power has a closed form."""
    spread = np.exp(_EXPONENT * (_EXPONENT - 1) * _LENGTH_SD**2 / 2)
    return np.asarray(_GRAMS_AT_1_MM * mean_length_mm(age) ** _EXPONENT * spread / 1000)


def maturity(age: ArrayLike) -> Floats:
    return np.asarray(1 / (1 + np.exp(-2.2 * (np.asarray(age) - 2.2))))


def spawned_by(day: ArrayLike) -> Floats:
    """The share of the year's eggs that has been shed."""
    return np.asarray(1 - 1 / (1 + (np.asarray(day) / MID_SPAWNING_DAY) ** _SPAWNING_STEEPNESS))


def noise(rng: np.random.Generator, sd: float, size: Any) -> Floats:
    """Lognormal factors whose mean is 1."""
    return np.asarray(rng.lognormal(-(sd**2) / 2, sd, size))


def draw_lengths_mm(rng: np.random.Generator, age: Floats) -> Floats:
    return np.asarray(mean_length_mm(age) * noise(rng, _LENGTH_SD, age.shape))


def dissect(
    rng: np.random.Generator, age: ArrayLike, length_mm: ArrayLike, day: ArrayLike
) -> pl.DataFrame:
    """What the laboratory records of each fish."""
    length, shed = np.asarray(length_mm), spawned_by(day)
    size = length.size
    weight = _GRAMS_AT_1_MM * length**_EXPONENT * noise(rng, _WEIGHT_SD, size)
    female, mature = rng.random(size) < 0.5, rng.random(size) < maturity(age)
    stage = np.where(mature, 5 + np.digitize(shed, [0.25, 0.9, 0.9999]), 2)
    gsi = (_SPENT_GSI + mature * _RIPE_GSI * (1 - shed)) * noise(rng, 0.2, size)
    counted = female & (stage == 5) & (rng.random(size) < _FECUNDITY_COUNTED)
    eggs = np.where(counted, EGGS_PER_G * weight * noise(rng, 0.2, size), np.nan)
    columns = {
        "length_mm": np.rint(length).astype(int),
        "weight_g": weight.round(1),
        "sex": np.where(female, "F", "M"),
        "maturity_stage": stage,
        "gonad_weight_g": (gsi * weight).round(2),
        "age": np.asarray(age),
        "fecundity": eggs.round(-2),
    }
    return pl.DataFrame(columns, nan_to_null=True)
