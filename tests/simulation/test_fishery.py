import numpy as np
import polars as pl
import pytest

from yearclass.simulation import biology
from yearclass.simulation.fishery import Sampling, simulate_fishery
from yearclass.simulation.population import simulate_population


def test_the_trips_land_baranovs_catch():
    rng = np.random.default_rng(1)
    population = simulate_population(rng, 2000, 2000)
    fishery = simulate_fishery(rng, population, Sampling(samples=1))
    z = population.f[0] + 0.3
    baranov = population.numbers[0] * population.f[0] / z * (1 - np.exp(-z))
    assert fishery.landed_at_age["numbers_thousands"].to_numpy() == pytest.approx(baranov)
    tonnes = fishery.landed_at_age["catch_t"].sum()
    assert fishery.landings["weight_t"].sum() == pytest.approx(tonnes, rel=1e-5)
    measured = fishery.length_frequencies.group_by("sample_id").agg(pl.sum("count"))
    assert measured["count"].to_list() == [150] * 12


def test_single_fish_have_the_mean_weight_that_the_truth_uses():
    rng, age = np.random.default_rng(1), np.full(200_000, 3)
    fish = biology.dissect(rng, age, biology.draw_lengths_mm(rng, age + 0.5), day=180)
    assert fish["weight_g"].mean() / 1000 == pytest.approx(biology.mean_weight_kg(3.5), rel=2e-3)
