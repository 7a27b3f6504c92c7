"""The records of the `simulated` example, as the files that its `yearclass.toml` names."""

import numpy as np
import polars as pl

from yearclass.simulation import surveys
from yearclass.simulation.fishery import Sampling, simulate_fishery
from yearclass.simulation.population import Population, simulate_population
from yearclass.simulation.tagging import tags

FIRST_YEAR, NEXT_SEASON = 2000, 2024

_SAMPLING = Sampling(trips=40, samples=4, missed_strata=0.1, unreported=0.09)
#: Ages 4 to 7, over which the example averages F.
_MEAN_F = slice(3, 7)


def example_files(seed: int = 1) -> dict[str, bytes]:
    """By path: the years before the next season in `data`, and that one in `next_season`."""
    rng = np.random.default_rng(seed)
    population = simulate_population(rng, FIRST_YEAR, NEXT_SEASON)
    fishery = simulate_fishery(rng, population, _SAMPLING)
    releases, recaptures = tags(rng, population)
    yearly = {
        "landings": fishery.landings.sort("year", "month", "day", maintain_order=True),
        "lengths": fishery.length_frequencies,
        "fish": fishery.fish,
        "egg_tows": surveys.egg_tows(rng, population),
        "trawl_tows": surveys.trawl_tows(rng, population),
        "tag_releases": releases,
        "tag_recaptures": recaptures,
        "truth": _truth(population),
    }
    files = {"data/simulated_trawl_strata.csv": surveys.trawl_strata()}
    for name, rows in yearly.items():
        past = f"data/simulated_{name}_{FIRST_YEAR}-{NEXT_SEASON - 1}.csv"
        files[past] = rows.filter(pl.col("year") < NEXT_SEASON)
        files[f"next_season/simulated_{name}_{NEXT_SEASON}.csv"] = rows.filter(year=NEXT_SEASON)
    return {path: rows.write_csv().encode() for path, rows in files.items()}


def _truth(population: Population) -> pl.DataFrame:
    series = {
        "year": population.years,
        "true_ssb_t": population.ssb_t.round(),
        "true_recruits_thousands": population.numbers[:, 0].round(),
        "true_f_mean": population.f[:, _MEAN_F].mean(axis=1).round(4),
    }
    return pl.DataFrame(series).unpivot(index="year", variable_name="series")
