"""Each simulated year is a fishery whose true catch-at-age is known."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from yearclass.sections import Stock
from yearclass.simulation.fishery import Sampling, simulate_fishery
from yearclass.simulation.population import simulate_population
from yearclass.toolkit.catch_at_age import CatchAtAgeSettings, catch_at_age

#: These ages make up nine tenths of the catch.
MAIN = pl.col("age") <= 5
ESTIMATE, TRUTH = pl.col("numbers_thousands"), pl.col("truth")


def fishery(n_years, **sampling):
    rng = np.random.default_rng(1)
    population = simulate_population(rng, 1801, 1800 + n_years)
    return simulate_fishery(
        rng, population, Sampling(**{"quarters": (3,), "samples": 8} | sampling)
    )


def raised(records, change=lambda rows: rows, **settings):
    frames = map(change, (records.landings, records.length_frequencies, records.fish))
    stock = Stock(name="Simulated", years=(1801, 2000), ages=(1, 8))
    return catch_at_age(*frames, stock, CatchAtAgeSettings(**{"bootstrap": 0} | settings))


def against_truth(records, **settings):
    truth = records.landed_at_age.select("year", "age", truth="numbers_thousands")
    return raised(records, **settings).at_age.join(truth, ["year", "age"]).filter(MAIN)


@pytest.mark.parametrize(("schooling", "weighting"), [(0.0, "equal"), (0.3, "landed_weight")])
def test_bias_is_under_2_percent(schooling, weighting):
    records = fishery(100, schooling=schooling, samples=20)
    errors = against_truth(records, sample_weighting=weighting).group_by("age")
    assert errors.agg(bias=(ESTIMATE / TRUTH - 1).mean())["bias"].abs().max() < 0.02


def test_intervals_cover_the_truth():
    rows = against_truth(fishery(60), sample_weighting="landed_weight", bootstrap=100)
    by_cv = (ESTIMATE - TRUTH).abs() < 1.96 * pl.col("cv") * ESTIMATE
    for covered in (TRUTH.is_between("lower", "upper"), by_cv):
        assert 0.90 <= rows.select(covered.mean()).item() <= 0.98


@pytest.fixture(scope="module")
def patchy():
    return fishery(3, quarters=(2, 3, 4), samples=2, missed_strata=0.4, measured_fish=40)


@pytest.mark.parametrize(
    "settings",
    [{}, {"raising": "mass", "borrowing": "catchr"}, {"key": "multinomial", "period": "month"}],
)
def test_numbers_times_weights_equal_the_landings(patchy, settings):
    result = raised(patchy, **settings)
    landed = patchy.landings.group_by("year").agg(pl.sum("weight_t")).sort("year")["weight_t"]
    for table in (result.at_age, result.at_length, result.stratum_ages):
        tonnes = table.group_by("year").agg(t=ESTIMATE.dot("mean_weight_kg")).sort("year")["t"]
        assert tonnes.to_list() == pytest.approx(landed.to_list(), rel=1e-12)


def test_neither_the_order_of_rows_nor_a_new_season_moves_a_number(patchy):
    whole = raised(patchy, bootstrap=20).at_age
    shuffled = raised(patchy, lambda rows: rows.sample(fraction=1, shuffle=True), bootstrap=20)
    assert_frame_equal(shuffled.at_age, whole, check_exact=True)
    earlier = raised(patchy, lambda rows: rows.filter(pl.col("year") < 1803), bootstrap=20)
    assert_frame_equal(earlier.at_age, whole.filter(pl.col("year") < 1803))
    assert_frame_equal(raised(patchy).at_age.select(ESTIMATE), whole.select(ESTIMATE))
