"""A plankton survey of the eggs in June, and a trawl survey of the fish in September."""

import numpy as np
import polars as pl

from yearclass.simulation import biology
from yearclass.simulation.biology import AGES
from yearclass.simulation.population import Population

TRAWL_TIME = 0.7

_WEST, _EAST, _SOUTH, _NORTH = -64.0, -61.0, 46.5, 48.5
_EGG_AREA_M2 = 5.03e10
_LINES, _STATIONS_A_LINE = 7, 8
_SURVEY_DAYS = 7

_STRATA_KM2 = {"inshore": 9000, "banks": 16000, "slope": 14000, "channel": 11000}
_RELATIVE_DENSITY = np.array([1.6, 1.3, 0.7, 0.4])
_TOWS_A_STRATUM = 10
_CAUGHT_PER_THOUSAND = 6e-4 * np.interp(AGES, [1, 3], [0.5, 1.0])


def egg_tows(rng: np.random.Generator, population: Population) -> pl.DataFrame:
    years = zip(population.years.tolist(), population.eggs, strict=True)
    return pl.concat(_egg_survey(rng, year, eggs) for year, eggs in years)


def trawl_strata() -> pl.DataFrame:
    return pl.DataFrame({"stratum": list(_STRATA_KM2), "area": list(_STRATA_KM2.values())})


def trawl_tows(rng: np.random.Generator, population: Population) -> pl.DataFrame:
    """A row a tow and age. The youngest age's is written even if empty, so no tow is lost."""
    shape = (population.years.size, len(_STRATA_KM2) * _TOWS_A_STRATUM, AGES.size)
    year, tow, age = np.indices(shape)
    stratum = tow // _TOWS_A_STRATUM
    expected = (population.alive(TRAWL_TIME) * _CAUGHT_PER_THOUSAND)[year, age]
    patches = rng.gamma(2, 1 / 2, (*shape[:2], 1)) * rng.gamma(1, 1, shape)
    number = rng.poisson(expected * _RELATIVE_DENSITY[stratum] * patches)
    columns = {
        "year": population.years[year],
        "stratum": np.array(list(_STRATA_KM2))[stratum],
        "tow_id": tow + 1,
        "age": AGES[age],
        "number": number,
        "weight_kg": (number * biology.mean_weight_kg(AGES + TRAWL_TIME)).round(2),
    }
    written = (number > 0) | (age == 0)
    return pl.DataFrame({name: values[written] for name, values in columns.items()})


def _egg_survey(rng: np.random.Generator, year: int, eggs: float) -> pl.DataFrame:
    line, place = np.indices((_LINES, _STATIONS_A_LINE)).reshape(2, -1)
    north, east, size = (line + 0.5) / _LINES, (place + 0.5) / _STATIONS_A_LINE, line.size
    centre = rng.uniform(0.3, 0.7, 2)
    patch = 0.05 + np.exp(-((north - centre[0]) ** 2 + (east - centre[1]) ** 2) / 0.1)
    day = biology.MID_SPAWNING_DAY + rng.integers(-8, 2) + line * _SURVEY_DAYS // _LINES
    shed = biology.spawned_by(day + 0.5) - biology.spawned_by(day - 0.5)
    daily_per_m2 = eggs * shed / _EGG_AREA_M2 * patch / patch.mean()
    temperature = (13.5 - 3 * north + rng.normal(0, 0.7) + rng.normal(0, 0.3, size)).round(1)
    hours_as_counted_stage = np.exp(7.76) / temperature**1.61
    density = daily_per_m2 * hours_as_counted_stage / 24 * biology.noise(rng, 0.6, size)
    depth = rng.integers(30, 51, size)
    volume = (depth * rng.uniform(3, 5, size)).round(1)
    fraction = np.where(density > 200, 0.25, 1.0)
    date = np.datetime64(f"{year}-01-01") + day - 1
    columns = {
        "station": [
            f"{a}{b + 1}" for a, b in zip(np.array([*"ABCDEFG"])[line], place, strict=True)
        ],
        "latitude": (_SOUTH + north * (_NORTH - _SOUTH)).round(4),
        "longitude": (_WEST + east * (_EAST - _WEST)).round(4),
        "temperature_c": temperature,
        "count": rng.poisson(density * volume / depth * fraction),
        "fraction": fraction,
        "volume_m3": volume,
        "depth_m": depth,
    }
    when = pl.Series(date).dt
    dates = pl.DataFrame({"year": when.year(), "month": when.month(), "day": when.day()})
    return dates.hstack(pl.DataFrame(columns))
