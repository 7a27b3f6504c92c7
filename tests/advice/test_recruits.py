import numpy as np
import pytest

from tests.advice.stocks import (
    BEVERTON_HOLT,
    RECRUITS,
    SSB,
    estimates,
    future_of,
    history,
    years_of,
)
from yearclass import DataError

LOGS = np.log(RECRUITS)
DRAWS = 40_000


def recruits_of(past=None, n_years=4, **recruitment):
    years = years_of(past or history(), draws=DRAWS, n_years=n_years, recruitment=recruitment)
    return np.array([year.numbers[0] for year in years])


def test_mean_recruitment_equals_the_closed_form():
    sd, r, start = 0.6, 0.7, LOGS[-1] - LOGS[1:4].mean()
    recruits = recruits_of(form="mean", years=(2002, 2004), sd=sd, autocorrelation=r, n_years=15)
    memory = r ** np.arange(1, 16)
    expected = RECRUITS[1:4].mean() * np.exp(memory * start - (memory * sd) ** 2 / 2)
    assert recruits.mean(axis=1) == pytest.approx(expected, rel=0.012)
    assert np.log(recruits).std(axis=1) == pytest.approx(sd * np.sqrt(1 - memory**2), rel=0.015)
    assert np.corrcoef(np.log(recruits[-2:]))[0, 1] == pytest.approx(r, abs=0.01)


def test_without_bias_correction_the_expectation_is_the_median():
    keys = {"average": "geometric", "autocorrelation": 0, "bias_correction": False}
    logs = np.log(recruits_of(form="mean", **keys))
    assert logs.mean() == pytest.approx(LOGS.mean(), abs=0.006)
    assert logs.std() == pytest.approx(LOGS.std(ddof=1), rel=0.006)


def test_the_curve_starts_from_the_last_deviation():
    def curve(ssb):
        return 1.5 * ssb / (1 + 0.001 * ssb)

    past = history(supplied={**BEVERTON_HOLT, "recruitment_sd": 0})
    ssb = future_of(past).past_ssb("january")[-1][0]
    expected = curve(ssb) * (RECRUITS[-1] / curve(SSB[-1])) ** 0.5
    assert recruits_of(past, 1, autocorrelation=0.5)[0, 0] == pytest.approx(expected)


def test_autocorrelation_defaults_to_that_of_the_past():
    centred = LOGS - LOGS.mean()
    expected = centred[1:] @ centred[:-1] / (centred @ centred)
    assert future_of(history(), recruitment={}).recruits.autocorrelation == pytest.approx(expected)


def test_a_random_walk_keeps_its_mean_and_spreads():
    recruits = recruits_of(history(supplied={"recruitment": "random_walk", "recruitment_sd": 0.2}))
    assert recruits.mean(axis=1) == pytest.approx([RECRUITS[-1]] * 4, rel=0.01)
    assert np.log(recruits).var(axis=1) == pytest.approx(0.04 * np.arange(1, 5), rel=0.03)


def test_resampling_draws_each_chosen_year_equally():
    values, counts = np.unique(recruits_of(form="resample", years=(2005, 2008)), return_counts=True)
    assert values == pytest.approx(np.sort(RECRUITS[4:8]))
    assert counts == pytest.approx([DRAWS] * 4, rel=0.02)


def test_the_step_climbs_from_one_mean_to_the_other():
    step = {"low_years": (2004, 2004), "high_years": (2002, 2002), "step_ssb_t": (1000, 3000)}
    future = future_of(history(), recruitment={"form": "step", "sd": 0, **step})
    expected = future.recruits.expected(future.drawn, np.array([1000, 2000, 3000, 1e5]))
    climbed = (expected - RECRUITS[3]) / (RECRUITS[1] - RECRUITS[3])
    assert climbed == pytest.approx([0.05, 0.5, 0.95, 1])


def test_one_year_of_recruits_gives_no_spread():
    with pytest.raises(DataError, match=r"set recruitment\.sd"):
        future_of(history(rows=estimates().filter(year=2020)), recruitment={})
