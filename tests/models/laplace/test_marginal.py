import numpy as np
import pytest
from scipy import stats

from yearclass.models.laplace.curvature import curvature
from yearclass.models.laplace.distributions import Bounded, NegativeBinomial, Normal
from yearclass.models.laplace.expression import exp, log
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.posterior import Posterior
from yearclass.models.laplace.search import attempt

N = 30
TIMES = np.arange(N)
Y = np.random.default_rng(3).normal(size=N).cumsum() * 0.3 + np.random.default_rng(4).normal(size=N)


def autoregression(observed=Y):
    model = Model()
    state = model.state("x", np.zeros(N), TIMES)
    mean, log_sd = model.parameter("mean", 0.2), model.parameter("log_sd", -0.4, dispersion=True)
    model.process(state[:1], Normal(0.0, log_sd))
    model.process(state[1:], Normal(0.8 * state[:-1], log_sd))
    model.observe("y", Normal(mean + state, np.log(0.7)), observed)
    return model, state


def state_covariance(log_sd):
    weights = np.tril(0.8 ** np.abs(TIMES[:, None] - TIMES))
    return np.exp(2 * log_sd) * weights @ weights.T


def decay(lifted):
    """Numbers that decay at random rates, with the sums lifted or written out."""
    model = Model()
    log_rate = model.state("rate", np.full(N, -2.0), TIMES)
    mean, log_sd = model.parameter("mean", -2.0), model.parameter("log_sd", -1.0, dispersion=True)
    start = model.parameter("start", 6.0)
    model.process(log_rate, Normal(mean, log_sd))
    if lifted:
        log_n = model.lifted("log_n", (N,), TIMES)
        model.define(log_n[:1], start - exp(log_rate[:1]))
        model.define(log_n[1:], log_n[:-1] - exp(log_rate[1:]))
    else:
        log_n = start - (exp(log_rate)[None, :] * np.tri(N)).sum()
    counts = np.round(np.exp(6 - 0.14 * TIMES + 0.2 * Y))
    model.observe("count", NegativeBinomial(log_n, model.parameter("log_size", 2.0)), counts)
    model.observe("index", Normal(log_n, -1.0, limit=2.5), np.log(counts + 1))
    between = Bounded(log(exp(log_rate) + 0.01), np.log(0.1), np.full(N, 0.2))
    model.observe("rate", between, -2 + 0.2 * Y)
    return model, log_n


def first_point(model):
    marginal = Marginal(model)
    return marginal, marginal.at(marginal.initial_values())


def test_a_linear_gaussian_model_has_its_exact_likelihood():
    known = TIMES % 7 != 3
    _, point = first_point(autoregression(np.where(known, Y, np.nan))[0])
    covariance = (state_covariance(-0.4) + 0.49 * np.eye(N))[known][:, known]
    exact = stats.multivariate_normal(np.full(known.sum(), 0.2), covariance).logpdf(Y[known])
    assert point.value == pytest.approx(-exact, abs=1e-9)


def test_state_errors_are_those_of_the_best_linear_predictor():
    model, state = autoregression()
    model.fix("log_sd", -0.4)
    marginal = Marginal(model)
    point = marginal.at(attempt(marginal, marginal.initial_values()).values)
    posterior = Posterior(marginal, point, curvature(marginal, point).covariance)
    prior = state_covariance(-0.4)
    precision = np.linalg.inv(prior + 0.49 * np.eye(N))
    gain = prior @ precision
    through_mean = np.outer(gain.sum(axis=1), gain.sum(axis=1)) / precision.sum()
    expected = prior - gain @ prior + through_mean
    assert posterior.std_errors([state])[0] == pytest.approx(np.diag(expected) ** 0.5, rel=1e-5)
    assert posterior.joint([state])[1] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("lifted", [False, True])
def test_the_gradient_equals_differences(lifted):
    marginal, point = first_point(decay(lifted)[0])
    differences = [
        marginal.near(point, point.parameters + step).value
        - marginal.near(point, point.parameters - step).value
        for step in 1e-5 * np.eye(point.parameters.size)
    ]
    assert point.gradient == pytest.approx(np.array(differences) / 2e-5, rel=1e-5, abs=1e-6)


def test_lifting_changes_neither_the_likelihood_nor_the_errors():
    results = []
    for lifted in (False, True):
        model, log_n = decay(lifted)
        marginal, point = first_point(model)
        errors = Posterior(marginal, point, 0.01 * np.eye(4)).std_errors([log_n])[0]
        results.append([point.value, *point.gradient, *errors])
    assert results[1] == pytest.approx(results[0], rel=1e-7)


def test_two_parameters_that_only_appear_as_a_sum_are_named():
    model, state = autoregression()
    total = model.parameter("first", 0.0) + model.parameter("second", 0.0)
    model.observe("z", Normal(total + state, 0.0), Y[::-1])
    marginal = Marginal(model)
    point = marginal.at(attempt(marginal, marginal.initial_values()).values)
    assert sorted(curvature(marginal, point).inseparable) == ["first", "second"]


def fitted_curvature(model):
    marginal = Marginal(model)
    ended = attempt(marginal, marginal.initial_values())
    assert not ended.problem
    return ended, curvature(marginal, marginal.at(ended.values))


def test_a_variance_that_vanishes_leaves_the_fit_of_the_simpler_model():
    """The data vary less than their known error, so the mean has the error of a plain mean."""
    model, observed = Model(), 0.5 * np.sin(TIMES)
    state, mean = model.state("x", np.zeros(N), TIMES), model.parameter("mean", 0.2)
    model.process(state, Normal(0.0, model.parameter("log_sd", -1.0, dispersion=True)))
    model.observe("y", Normal(mean + state, 0.0), observed)
    ended, found = fitted_curvature(model)
    exact = -stats.norm.logpdf(observed, observed.mean()).sum()
    assert ended.neg_log_lik == pytest.approx(exact, abs=1e-4)
    assert found.covariance[0, 0] == pytest.approx(1 / N, rel=1e-3)
    assert found.covariance[1, 1] > 100


def test_a_curve_that_flattens_is_a_limit_and_not_a_ridge():
    """Recruits fall with the stock, so a S / (1 + b S) is best where a and b are infinite."""
    model, stock = Model(), np.linspace(1, 3, N)
    state = model.state("x", np.zeros(N), TIMES)
    log_a, log_b = model.parameter("log_a", 0.7), model.parameter("log_b", 0.0)
    model.process(state, Normal(log_a + np.log(stock) - log(1 + exp(log_b) * stock), np.log(0.06)))
    model.observe("y", Normal(state, np.log(0.08)), -0.1 * stock)
    _, found = fitted_curvature(model)
    assert not found.inseparable
    level = np.array([1, -1])
    assert level @ found.covariance @ level == pytest.approx(0.1**2 / N, rel=0.01)


def test_a_parameter_that_nothing_informs_is_named():
    model, _ = autoregression()
    model.parameter("idle", 0.0)
    assert fitted_curvature(model)[1].inseparable == ["idle"]
