from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import square
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.search import attempt
from yearclass.models.laplace.starts import distinct_optima, search


def test_a_false_optimum_is_refused_and_its_state_named():
    """At u = 0 the Hessian is 1 / sd^2 - 1, so its log falls without bound as sd nears 1."""
    model = Model()
    state = model.state("u", np.zeros(1), 0, year=1978)
    model.process(state, Normal(0.0, model.parameter("log_sd", -1.0, dispersion=True)))
    model.observe("y", Normal(square(state), 0.0), np.array([0.5]))
    marginal = Marginal(model)
    problem = attempt(marginal, marginal.initial_values()).problem
    assert "optimum is false" in problem
    assert "u (year 1978)" in problem


def test_the_search_leaves_the_nearest_optimum_for_a_deeper_one():
    """A parameter seen through its square has an optimum of each sign, and a hint of which."""
    model = Model()
    state, level = model.state("u", np.zeros(1), 0), model.parameter("level", 1.0)
    model.process(state, Normal(square(level), np.log(0.6)))
    model.observe("square", Normal(state, np.log(0.8)), np.array([0.8]))
    model.observe("hint", Normal(level[None], np.log(3.0)), np.array([-2.0]))
    marginal = Marginal(model)
    *_, attempts = search(lambda starts: [start.run(marginal) for start in starts], 40, seed=1)

    grid = np.linspace(-3, 3, 60_001)
    exact = -stats.norm.logpdf(0.8, grid**2, 1.0) - stats.norm.logpdf(-2.0, grid, 3.0)
    found = [group[0].neg_log_lik for group in distinct_optima(attempts)]
    assert found == pytest.approx([exact[grid < 0].min(), exact[grid > 0.4].min()], abs=1e-6)
    assert len(attempts) == 40
    assert attempts[0].neg_log_lik == found[1]


@pytest.mark.parametrize("rows", [1, 11, 12, 17, 256, 257, 700])
def test_padding_rows_adds_nothing(rows):
    observed = np.random.default_rng(rows).normal(size=rows)
    model = Model()
    state = model.state("u", np.zeros(rows), np.arange(rows))
    model.process(state, Normal(model.parameter("mean", 0.3), np.log(0.6)))
    model.observe("y", Normal(state, np.log(0.8)), observed)
    marginal = Marginal(model)
    point = marginal.at(marginal.initial_values())
    assert point.value == pytest.approx(-stats.norm.logpdf(observed, 0.3).sum())
    assert point.gradient == pytest.approx([(0.3 - observed).sum()])


def test_rounding_error_in_a_large_likelihood_does_not_stall_the_descent(monkeypatch):
    observed = np.random.default_rng(1).normal(size=50_000)
    model = Model()
    state = model.state("u", np.zeros(1), 0)
    model.process(state, Normal(0.0, np.log(1e-3)))
    log_sd = model.parameter("log_sd", 1.0, dispersion=True)
    model.observe("y", Normal(model.parameter("mean", 1.0) + state[0], log_sd), observed)
    marginal, rng = Marginal(model), np.random.default_rng(2)
    exact = marginal.near

    def rough(point, parameters, tolerance):
        """Like any point that a line search has kept, the last was rounded down."""
        found = exact(point, parameters, tolerance)
        distance = np.abs(parameters - point.parameters).max()
        return replace(found, value=found.value + 1e-7 * rng.random() * (distance > 1e-12))

    monkeypatch.setattr(marginal, "near", rough)
    ended = attempt(marginal, marginal.initial_values())
    assert not ended.problem
    assert ended.values[marginal.layout.parameters] == pytest.approx(
        [np.log(observed.std()), observed.mean()], abs=1e-4
    )
    assert ended.max_gradient <= 1e-4
    assert marginal.joint.n_hessians < 100
