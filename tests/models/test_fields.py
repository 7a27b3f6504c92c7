import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import multivariate_normal

from yearclass.models.fields import Field, field_states, random_walk
from yearclass.models.laplace.expression import as_expression
from yearclass.models.laplace.model import Model

SD, RHO_AGE, RHO_YEAR = 0.3, 0.6, 0.85


def drawn(shape):
    model = Model()
    values = np.random.default_rng(1).normal(size=shape)
    return model, field_states(model, "x", np.arange(shape[0]), np.arange(shape[1]), values), values


def log_density(model):
    return -sum(model.start_of(term).sum() for term in model.terms())


def stationary(n, rho):
    return rho ** np.abs(np.subtract.outer(np.arange(n), np.arange(n))) / (1 - rho**2)


@pytest.mark.parametrize(
    ("shape", "method", "rho_age"),
    [((5, 4), "govern", RHO_AGE), ((5, 4), "govern_each_age", 0), ((5, 1), "govern", 0)],
)
def test_a_field_has_the_density_of_its_whole_covariance(shape, method, rho_age):
    model, states, values = drawn(shape)
    model.parameter("log_sd_x", np.log(SD))
    model.parameters(["logit_rho_age_x", "logit_rho_year_x"], logit([RHO_AGE, RHO_YEAR]))
    mean = np.linspace(-1, 1, shape[1])
    getattr(Field.estimated(model, "x", shape), method)(model, states, mean)
    covariance = SD**2 * np.kron(stationary(shape[0], RHO_YEAR), stationary(shape[1], rho_age))
    expected = multivariate_normal(cov=covariance).logpdf((values - mean).ravel())
    assert log_density(model) == pytest.approx(expected)


def test_a_random_walk_over_years_and_ages_is_a_brownian_sheet():
    model, states, values = drawn((5, 3))
    random_walk(model, states, as_expression(np.log(SD)))
    years, ages = (np.minimum.outer(np.arange(n), np.arange(n)) + 1 for n in (5, 3))
    expected = multivariate_normal(cov=SD**2 * np.kron(years, ages)).logpdf(values.ravel())
    assert log_density(model) == pytest.approx(expected)
