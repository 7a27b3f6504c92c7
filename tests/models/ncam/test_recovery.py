"""The full model on a small simulated stock. benchmarks/cod_recovery.py does it at full size."""

import polars as pl
import pytest

from tests.models.ncam.projects import changed
from yearclass.models.fitting import fit


@pytest.fixture(scope="module")
def fitted(simulated):
    stock, data, settings = simulated
    result = fit(data, settings)
    assert result.converged, result.problem
    return stock, result


@pytest.mark.parametrize(
    ("quantity", "typical_error"),
    [("ssb_t", 0.1), ("f", 0.15), ("m", 0.2), ("m_predation", 0.3), ("tag_reporting_low", 0.2)],
)
def test_intervals_hold_the_truth(fitted, quantity, typical_error):
    stock, result = fitted
    coverage, error = stock.coverage(result.estimates, quantity)
    assert coverage > 0.85
    assert error < typical_error


def test_parameters_are_as_far_from_the_truth_as_their_standard_errors_say(fitted):
    stock, result = fitted
    errors = stock.parameter_errors(result.parameters)
    assert errors["z"].abs().max() < 3
    assert 0.6 < errors["z"].std() < 1.4
    assert errors.filter(pl.col("parameter").str.starts_with("log_reporting")).height == 14
    beta = errors.row(by_predicate=pl.col("parameter") == "beta_prey_2+", named=True)
    assert beta["estimate"] + 2 * beta["std_error"] < 0


def test_the_units_of_a_covariate_change_nothing(simulated, fitted):
    _, data, settings = simulated
    factor = pl.when(pl.col("series") == "prey").then(1000).otherwise(1)
    rescaled = data.views["covariates"].with_columns(pl.col("value") * factor)
    result = fit(data.with_view("covariates", rescaled), settings)
    assert result.neg_log_lik == pytest.approx(fitted[1].neg_log_lik, abs=1e-4)
    ours, theirs = (
        x.parameters.filter(parameter="log_m")["estimate"][0] for x in (result, fitted[1])
    )
    assert ours == pytest.approx(theirs, abs=1e-3)


def test_a_model_without_the_effect_can_be_compared_by_aic(simulated, fitted):
    _, data, settings = simulated
    without = changed(settings, covariates={"prey": {}, "rivals": {}})
    result = fit(data, without.model_copy(update={"m_effect": {}}))
    assert result.data_hash == fitted[1].data_hash
    assert result.n_parameters == fitted[1].n_parameters - 1
    assert result.aic > fitted[1].aic
