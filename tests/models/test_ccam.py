from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tests.models.simulated_stock import simulated_stock
from yearclass import DataError, SettingsError
from yearclass.models.ccam import Ccam
from yearclass.models.data import IndexSettings
from yearclass.models.fitting import fit
from yearclass.models.laplace.marginal import Marginal

DATA, TRUE_SSB = simulated_stock()


def fitted(data=DATA, **settings):
    return fit(data, Ccam(**{"recruitment": "mean", "starts": 1} | settings))


def estimates(result, quantity):
    return result.estimates.filter(quantity=quantity)


def starting_likelihood(data=DATA, **settings):
    marginal = Marginal(Ccam(**settings).build(data).model)
    return marginal.at(marginal.initial_values()).value


def test_the_true_biomass_and_every_catchability_are_recovered():
    result = fitted()
    ssb = estimates(result, "ssb_t")
    assert ((ssb["lower"] < TRUE_SSB) & (ssb["upper"] > TRUE_SSB)).mean() >= 0.85
    q = result.parameters.filter(pl.col("parameter").str.starts_with("log_q"))
    assert q.height == 5
    assert ((q["estimate"] - np.log(0.01)).abs() < 3 * q["std_error"]).all()


@pytest.mark.parametrize("form", ["random_walk", "linear", "ricker", "beverton_holt"])
def test_each_recruitment_form_finds_the_same_stock(form):
    ssb = estimates(fitted(recruitment=form), "ssb_t")["estimate"].to_numpy()
    assert np.median(np.abs(np.log(ssb / TRUE_SSB))) < 0.15


@pytest.mark.parametrize(
    "change",
    [
        {"spawning_mortality": "natural"},
        {"selectivity": ("1", "2+")},
        {"catch_sd": 0.05},
        {"indices": ("survey",)},
        {"fixed": {"log_sd_f": -2.0}},
        {"recruitment": "sigmoid", "fixed": {"log_gamma": 0.5}},
        {"recruitment": "random_walk", "recruitment_breaks": (2000,)},
    ],
)
def test_a_setting_changes_the_likelihood(change):
    base = {key: value for key, value in change.items() if key == "recruitment"}
    assert starting_likelihood(**change) != pytest.approx(starting_likelihood(**base), abs=1e-3)


def test_selectivity_blocks_begin_in_their_year():
    f = estimates(fitted(selectivity_blocks=(2005,)), "f")["estimate"].to_numpy().reshape(-1, 6)
    assert np.flatnonzero(np.abs(np.diff(f[:, 0] / f[:, -1])) > 1e-9).tolist() == [2004 - 1991]


def test_a_year_without_fishing_is_kept_apart_from_a_year_without_a_record():
    data, _ = simulated_stock(closed_year=2000)
    result = fitted(data.with_view("catch", data.views["catch"].filter(pl.col("year") != 2010)))
    catch = dict(estimates(result, "catch_t").select("year", "estimate").rows())
    assert catch[2000] == 0
    assert catch[2010] > 0
    assert result.estimates["std_error"].is_finite().all()
    assert "No catch is recorded in 2010" in result.warnings[0]


def test_a_zero_index_needs_a_detection_limit_and_is_then_censored():
    zero = pl.when(year=1995, series="ssb").then(0.0).otherwise("value").alias("value")
    data = DATA.with_view("indices", DATA.views["indices"].with_columns(zero))
    with pytest.raises(DataError, match=r"zero in 1995.*detection_limit"):
        fitted(data)
    limited = [
        replace(data, index={**data.index, "ssb": IndexSettings(measures="ssb", detection_limit=x)})
        for x in (1.0, 10.0)
    ]
    assert starting_likelihood(limited[0]) > starting_likelihood(limited[1]) + 1


def test_a_parameter_that_no_data_informs_is_named():
    unaged = pl.when(pl.col("year") < 2020).then("catch_thousands")
    data = DATA.with_view("at_age", DATA.views["at_age"].with_columns(unaged))
    data = data.with_view("catch", data.views["catch"].filter(pl.col("year") < 2020))
    data = data.with_view("indices", data.views["indices"].filter(pl.col("year") < 2020))
    result = fitted(data, selectivity_blocks=(2020,))
    assert not result.converged
    assert "logit_selectivity_1_from_2020" in result.problem
    assert result.estimates.is_empty()


def test_groups_must_cover_the_ages():
    with pytest.raises(SettingsError, match="no group holds age 2"):
        fitted(selectivity=("1", "3+"))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_default_search_fits_a_stock_with_no_process_error_and_level_recruitment(seed):
    data, ssb = simulated_stock(20, seed, process_sd=0)
    result = fit(data, Ccam())
    assert result.problem == ""
    estimates = result.estimates.filter(quantity="ssb_t")["estimate"].to_numpy()
    assert np.median(np.abs(estimates / ssb - 1)) < 0.1
