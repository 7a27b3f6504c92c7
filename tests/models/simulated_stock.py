"""A simulated stock with separable F, written apart from the models' code."""

import numpy as np
import polars as pl

from yearclass.models.data import IndexSettings, StockData
from yearclass.sections import Stock

AGES = np.arange(1, 7)
SELECTIVITY = np.array([0.1, 0.5, 1, 1, 1, 1])
WEIGHT = 0.2 * AGES**1.1
MATURITY = np.array([0, 0.4, 0.9, 1, 1, 1])
M = 0.2


def simulated_stock(n_years=30, seed=1, closed_year=None, process_sd=0.12):
    """The data, with a survey at age and one of each summed kind, and the true SSB."""
    rng = np.random.default_rng(seed)
    years = 1991 + np.arange(n_years)
    walk = rng.normal(0, 0.15, n_years).cumsum()
    full_f = 0.3 * np.exp(walk - np.linspace(0, walk[-1], n_years)) * (years != closed_year)
    f = full_f[:, None] * SELECTIVITY
    z = f + M
    numbers = np.empty(z.shape)
    numbers[0] = 1e4 * np.exp(-0.4 * (AGES - 1))
    for year in range(1, n_years):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        older = np.array([*alive[:-2], alive[-2:].sum()]) * rng.lognormal(0, process_sd, 5)
        numbers[year] = [1e4 * rng.lognormal(0, 0.5), *older]
    catch = numbers * f / z * (1 - np.exp(-z))
    spawners = numbers * np.exp(-0.25 * z) * MATURITY
    surveyed = numbers * np.exp(-0.5 * z)
    cells = {"year": years.repeat(6), "age": np.tile(AGES, n_years)}
    at_age = pl.DataFrame(
        {
            **cells,
            "catch_thousands": (catch * rng.lognormal(0, 0.15, z.shape)).ravel(),
            "catch_weight_kg": np.tile(WEIGHT, n_years),
            "stock_weight_kg": np.tile(2 * WEIGHT, n_years),
            "maturity": np.tile(MATURITY, n_years),
            "fecundity": np.tile(1e5 * AGES, n_years),
            "proportion_female": 0.5,
            "natural_mortality": M,
        }
    )
    ssb = spawners @ (2 * WEIGHT)
    sums = {
        "eggs": spawners @ (0.5e5 * AGES),
        "ssb": ssb,
        "biomass": surveyed @ (2 * WEIGHT),
        "numbers": surveyed.sum(axis=1),
    }
    frames = [pl.DataFrame({"series": "survey", **cells, "value": surveyed.ravel()})]
    frames += [pl.DataFrame({"series": k, "year": years, "value": v}) for k, v in sums.items()]
    indices = pl.concat(frames, how="diagonal")
    noise = 0.01 * rng.lognormal(0, 0.2, indices.height)
    indices = indices.with_columns(value=pl.col("value") * noise, cv=0.2, time=None)
    tonnes = catch @ WEIGHT
    bounds = pl.DataFrame({"year": years, "lower_t": tonnes, "upper_t": tonnes})
    index = {name: IndexSettings(measures=name) for name in ("eggs", "ssb")}
    index |= {name: IndexSettings(measures=name, time=0.5) for name in ("biomass", "numbers")}
    index["survey"] = IndexSettings(time=0.5, q=("1+",))
    stock = Stock(name="Simulated", years=(1991, int(years[-1])), ages=(1, 6), spawning_time=0.25)
    views = {"at_age": at_age, "catch": bounds, "indices": indices}
    return StockData(stock, views, index), ssb
