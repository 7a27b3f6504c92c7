"""The catch shared among fishing trips, and what port samplers record of some of them."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from yearclass.simulation import biology
from yearclass.simulation.biology import AGES, Floats
from yearclass.simulation.population import Population

_CLASS_MM = 5
#: How each gear, and each area, favours large fish.
_GEAR_TILTS = {"GNS": 0.5, "PS": -0.3, "LX": 0.0}
_AREA_TILTS = {"4R": 0.2, "4T": -0.2, "4S": 0.0}
#: How much a trip favours each age, whatever its size.
_AGE_SD = 0.2
_SIZE = (biology.mean_length_mm(AGES + 0.5) - 320) / 50


@dataclass(frozen=True)
class Sampling:
    """A stratum is a quarter, an area and a gear."""

    quarters: tuple[int, ...] = (2, 3, 4)
    areas: tuple[str, ...] = ("4R", "4T")
    gears: tuple[str, ...] = ("GNS", "PS")
    trips: int = 100
    samples: int = 6
    measured_fish: int = 150
    #: Fish taken for the laboratory from each 5 mm class of a sample.
    aged_per_class: int = 1
    #: How much the trips of a stratum differ in the size of their fish.
    schooling: float = 0.3
    #: The chance that a stratum is not sampled in a year.
    missed_strata: float = 0.0
    #: The chance that a trip is missing from the landings.
    unreported: float = 0.0


@dataclass(frozen=True)
class Fishery:
    landings: pl.DataFrame
    length_frequencies: pl.DataFrame
    fish: pl.DataFrame
    #: The truth of the reported trips: year, age, numbers_thousands and catch_t.
    landed_at_age: pl.DataFrame


def simulate_fishery(
    rng: np.random.Generator, population: Population, sampling: Sampling
) -> Fishery:
    years = [
        _season(rng, year, catch, sampling)
        for year, catch in zip(population.years.tolist(), population.catch, strict=True)
    ]
    return Fishery(*(pl.concat(frames) for frames in zip(*years, strict=True)))


def _season(
    rng: np.random.Generator, year: int, catch: Floats, sampling: Sampling
) -> tuple[pl.DataFrame, ...]:
    trips, effort = _trips(rng, year, sampling)
    numbers = catch * effort / effort.sum(axis=0)
    tonnes = numbers * biology.mean_weight_kg(AGES + trips["time"].to_numpy()[:, None])
    trips = trips.with_columns(weight_t=tonnes.sum(axis=1).round(3))
    reported = rng.random(trips.height) >= sampling.unreported
    truth = {"numbers_thousands": numbers[reported].sum(0), "catch_t": tonnes[reported].sum(0)}
    chosen = _chosen(rng, trips.height // sampling.trips, sampling)
    return (
        trips.filter(reported).select("year", "month", "day", "area", "gear", "weight_t"),
        *_samples(rng, trips[chosen], numbers[chosen], sampling),
        pl.DataFrame({"year": np.full(AGES.size, year), "age": AGES} | truth),
    )


def _trips(rng: np.random.Generator, year: int, sampling: Sampling) -> tuple[pl.DataFrame, Floats]:
    """Each trip's date and place, and its relative take of each age."""
    strata = list(product(sampling.quarters, sampling.areas, sampling.gears))
    quarter, area, gear = (np.repeat(x, sampling.trips) for x in zip(*strata, strict=True))
    size = quarter.size
    # The fish arrive in May.
    month = rng.integers(np.where(quarter == 2, 5, 3 * quarter - 2), 3 * quarter + 1)
    trips = pl.DataFrame(
        {"month": month, "day": rng.integers(1, 31 - 2 * (month == 2)), "area": area, "gear": gear}
    ).with_columns(year=pl.lit(year, pl.Int64))
    day = pl.date("year", "month", "day").dt.ordinal_day()
    trips = trips.with_columns(day_of_year=day, time=day / 365)
    tilt = np.repeat([_AREA_TILTS[a] + _GEAR_TILTS[g] for _, a, g in strata], sampling.trips)
    tilt = tilt + rng.normal(0, sampling.schooling, size)
    mix = np.exp(tilt[:, None] * _SIZE) * biology.noise(rng, _AGE_SD, (size, AGES.size))
    scale = np.repeat(biology.noise(rng, 0.5, len(strata)), sampling.trips)
    return trips, mix * (scale * biology.noise(rng, 0.5, size))[:, None]


def _chosen(rng: np.random.Generator, n_strata: int, sampling: Sampling) -> list[int]:
    """Trips at random. The first stratum is never missed, so that every year has samples."""
    visited = [0, *(1 + np.flatnonzero(rng.random(n_strata - 1) >= sampling.missed_strata))]
    return [
        int(stratum * sampling.trips + trip)
        for stratum in visited
        for trip in rng.choice(sampling.trips, sampling.samples, replace=False)
    ]


def _samples(
    rng: np.random.Generator, trips: pl.DataFrame, numbers: Floats, sampling: Sampling
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Length frequencies, and a subsample of each that is stratified by length."""
    counts = rng.multinomial(sampling.measured_fish, numbers / numbers.sum(axis=1, keepdims=True))
    trip = np.repeat(np.arange(trips.height), sampling.measured_fish)
    age = np.repeat(np.tile(AGES, trips.height), counts.ravel())
    length = biology.draw_lengths_mm(rng, age + trips["time"].to_numpy()[trip])
    labelled = trips.with_columns(
        sample_id=pl.format("S{}-{}", "year", pl.int_range(1, pl.len() + 1)),
        landed_kg=(pl.col("weight_t") * 1000).round(),
    )
    classes = _CLASS_MM * np.rint(length / _CLASS_MM).astype(int)
    measured = labelled[trip].with_columns(age=age, exact_mm=length, length_mm=classes)
    sample = ["sample_id", "year", "month", "day", "area", "gear"]
    frequencies = measured.group_by(*sample, "landed_kg", "length_mm").len("count")
    taken = (
        measured[rng.permutation(measured.height)]
        .filter(pl.int_range(pl.len()).over("sample_id", "length_mm") < sampling.aged_per_class)
        .sort("month", "day", "sample_id", "exact_mm")
    )
    fish = biology.dissect(rng, taken["age"], taken["exact_mm"], taken["day_of_year"])
    return (
        frequencies.sort("month", "day", "sample_id", "length_mm"),
        taken.select(sample).hstack(fish),
    )
