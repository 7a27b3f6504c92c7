"""The full model on two small simulated stocks. benchmarks/cod_recovery.py has the full size."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from tests.models.ncam.projects import changed, loaded
from tests.models.ncam.simulated_cod import SMALL, Simulated
from yearclass.models.fitting import fit


@pytest.fixture(scope="module")
def fits(simulated, tmp_path_factory):
    second, folder = Simulated(SMALL, np.random.default_rng(2)), tmp_path_factory.mktemp("second")
    second.write(folder)
    stock, data, settings = simulated
    both = [(stock, fit(data, settings)), (second, fit(loaded(folder)[0], settings))]
    assert [result.problem for _, result in both] == ["", ""]
    return both


@pytest.fixture(scope="module")
def errors(fits):
    return pl.concat(stock.parameter_errors(result.parameters) for stock, result in fits)


@pytest.mark.parametrize(
    ("quantity", "typical_error"),
    [("ssb_t", 0.1), ("f", 0.15), ("m", 0.2), ("m_predation", 0.3), ("tag_reporting_low", 0.2)],
)
def test_intervals_hold_the_truth(fits, quantity, typical_error):
    coverage, error = np.mean([x.coverage(y.estimates, quantity) for x, y in fits], axis=0)
    assert coverage > 0.85
    assert error < typical_error


def test_parameters_are_as_far_from_the_truth_as_their_standard_errors_say(errors):
    assert errors["z"].abs().max() < norm.isf(0.025 / errors.height)
    assert 0.6 < errors["z"].std() < 1.4
    assert errors.filter(pl.col("parameter").str.starts_with("log_reporting")).height == 2 * 14


def test_the_effect_of_prey_is_found(errors):
    beta, std_error = errors.filter(parameter="beta_prey_2+")["estimate", "std_error"].to_numpy().T
    mean, error = np.average(beta, weights=std_error**-2), (std_error**-2).sum() ** -0.5
    assert mean - 2 * error < -0.3 < mean + 2 * error < 0


def test_the_units_of_a_covariate_change_nothing(simulated, fits):
    (_, data, settings), before = simulated, fits[0][1]
    factor = pl.when(pl.col("series") == "prey").then(1000).otherwise(1)
    rescaled = data.views["covariates"].with_columns(pl.col("value") * factor)
    after = fit(data.with_view("covariates", rescaled), settings)
    assert after.neg_log_lik == pytest.approx(before.neg_log_lik, abs=1e-4)
    old, new = (x.parameters.filter(parameter="log_m")["estimate"][0] for x in (before, after))
    assert new == pytest.approx(old, abs=1e-3)


def test_a_model_without_the_effect_can_be_compared_by_aic(simulated, fits):
    (_, data, settings), full = simulated, fits[0][1]
    without = changed(settings, covariates={"prey": {}, "rivals": {}})
    result = fit(data, without.model_copy(update={"m_effect": {}}))
    assert result.data_hash == full.data_hash
    assert result.n_parameters == full.n_parameters - 1
    assert result.neg_log_lik > full.neg_log_lik
