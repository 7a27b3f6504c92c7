import numpy as np
import pytest

from yearclass import FitError
from yearclass.models.diagnostics.simulating import posterior_states, simulated_states
from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import exp
from yearclass.models.laplace.model import Model


def walk(n):
    """A random walk from 5 with steps of 0.5, which passes through a lifted variable."""
    model = Model()
    x, double = model.state("x", np.full(n, 5.0), np.arange(n)), model.lifted("2x", (n,), range(n))
    model.define(double, 2 * x)
    model.process(x[1:], Normal(double[:-1] / 2, np.log(0.5)))
    return model, x, double


def test_processes_are_drawn_one_after_another():
    model, x, double = walk(30)
    values = simulated_states(model, np.array(model.initial), np.random.default_rng(1))
    steps = 0.5 * np.random.default_rng(1).standard_normal(29)
    assert values[x.array] == pytest.approx(5 + np.append(0, steps.cumsum()))
    assert values[double.array] == pytest.approx(2 * values[x.array])


def test_a_history_that_overflows_is_refused():
    model = Model()
    x = model.state("x", np.ones(9), np.arange(9))
    model.process(x[1:], Normal(exp(x[:-1]), -3.0))
    with pytest.raises(FitError, match="self_test_states"):
        simulated_states(model, np.array(model.initial), np.random.default_rng(1))


def test_posterior_draws_have_the_conditional_covariance():
    model, x, _ = walk(4)
    model.observe("y", Normal(x, model.parameter("log_sd", 0.0)), np.full(4, 5.0))
    differences = np.diff(np.eye(4), axis=0) / 0.5
    expected = np.linalg.inv(differences.T @ differences + np.eye(4))
    values = np.append(model.initial, np.zeros(4))
    draws = posterior_states(model, values, np.random.default_rng(1).spawn(4000))[:, x.array]
    assert draws.mean(axis=0) == pytest.approx(np.full(4, 5), abs=0.04)
    assert np.cov(draws.T) == pytest.approx(expected, abs=0.03)
