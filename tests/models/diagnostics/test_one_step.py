import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.tsa.statespace.initialization import Initialization
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from yearclass.models.diagnostics.one_step import one_step_residuals
from yearclass.models.diagnostics.residual_tests import residual_tests
from yearclass.models.laplace.distributions import Bounded, NegativeBinomial, Normal
from yearclass.models.laplace.model import Model

YEARS = np.arange(40)


@pytest.mark.parametrize("diffuse", [False, True])
def test_a_linear_gaussian_model_gives_the_kalman_filters_residuals(diffuse):
    rng = np.random.default_rng(1)
    y = rng.normal(size=(40, 2)).cumsum(axis=0)
    y[[5, 6, 20], [0, 0, 1]] = np.nan
    model = Model()
    level, cycle = (model.state(x, rng.normal(size=40), YEARS) for x in ("level", "cycle"))
    total = model.lifted("total", (40,), YEARS)
    model.define(total, level + 2 * cycle)
    if not diffuse:
        model.process(level[:1], Normal(1.0, np.log(3)))
    model.process(cycle[:1], Normal(0.0, 0.0))
    model.process(level[1:], Normal(level[:-1] + 0.3 * cycle[:-1] + 0.1, np.log(0.5)))
    model.process(cycle[1:], Normal(0.7 * cycle[:-1], np.log(0.8)))
    model.observe("first", Normal(total, np.log(0.4)), y[:, 0], year=YEARS)
    model.observe("second", Normal(level, np.log(0.9)), y[:, 1], year=YEARS)
    values = np.array(model.initial)
    values[total.array] = (level + 2 * cycle).evaluate(values)

    kalman = KalmanFilter(
        2,
        2,
        design=[[1, 2], [1, 0]],
        obs_cov=np.diag([0.4, 0.9]) ** 2,
        transition=[[1, 0.3], [0, 0.7]],
        state_intercept=[0.1, 0],
        selection=np.eye(2),
        state_cov=np.diag([0.5, 0.8]) ** 2,
        tolerance=0,
    )
    kalman.bind(y.copy())
    start = Initialization(2)
    start.set(1, "known", constant=[0], stationary_cov=[[1]])
    if diffuse:
        start.set(0, "diffuse")
    else:
        start.set(0, "known", constant=[1], stationary_cov=[[9]])
    kalman.initialize(start)
    kalman.filter_univariate = True
    filtered = kalman.filter()
    variances = np.diagonal(filtered.forecasts_error_cov)
    expected = filtered.forecasts_error.T[~np.isnan(y)] / np.sqrt(variances[~np.isnan(y)])

    found = one_step_residuals(model, values, rng)["residual"]
    assert found.is_null().to_list() == [diffuse] + [False] * 76
    assert found[diffuse:].to_numpy() == pytest.approx(
        expected[diffuse:], abs=1e-6 if diffuse else 1e-12
    )


def test_a_curved_predictor_is_forecast_at_its_mean():
    """A very noisy observation of x^2 + x z, where x and z are standard normal and correlated."""
    model = Model()
    x, z = (model.state(name, np.zeros(1), 0) for name in "xz")
    model.process(x, Normal(0.0, 0.0))
    model.process(z, Normal(0.6 * x, np.log(0.8)))
    model.observe("y", Normal(x * x + x * z, np.log(100)), np.zeros(1), year=0)
    found = one_step_residuals(model, np.zeros(2), np.random.default_rng(1))["residual"].item()
    assert found == pytest.approx(-(1 + 0.6) / 100, rel=1e-4)


def mixed_model(rng, rho=0.8, n=1500):
    """An AR1 seen through censored values, bounds and counts. The data is drawn with rho 0.8."""
    x, years = np.zeros(n), np.arange(n)
    for year in years:
        x[year] = 0.8 * x[year - 1] + rng.normal(0, 0.5)
    model = Model()
    state = model.state("x", x, years)
    model.process(state[:1], Normal(0.0, np.log(0.5)))
    model.process(state[1:], Normal(rho * state[:-1], np.log(0.5)))
    seen = rng.normal(x, 0.5)
    model.observe(
        "censored", Normal(state, np.log(0.5), -0.2), np.where(seen < -0.2, -9, seen), year=years
    )
    counts = rng.poisson(rng.gamma(4, np.exp(x + 0.5) / 4)).astype(float)
    model.observe("counts", NegativeBinomial(state + 0.5, np.log(4)), counts, year=years)
    middle = rng.normal(x, 0.05) + rng.uniform(-0.8, 0.8, n)
    model.observe("bounded", Bounded(state, np.log(0.05), np.full(n, 0.8)), middle, year=years)
    return model


def test_censored_and_count_residuals_are_standard_normal_and_uncorrelated():
    rng = np.random.default_rng(2)
    model = mixed_model(rng)
    rows = one_step_residuals(model, np.array(model.initial), rng)
    for series in rows.partition_by("series"):
        assert stats.kstest(series["residual"], "norm").pvalue > 0.01
    every = rows["residual"].to_numpy()
    for lag in range(1, 5):
        assert abs(np.corrcoef(every[lag:], every[:-lag])[0, 1]) < 3 / np.sqrt(every.size)


def test_a_wrong_model_shows_in_the_residuals():
    rng = np.random.default_rng(2)
    model = mixed_model(rng, rho=0.0, n=300)
    tests = residual_tests(one_step_residuals(model, np.array(model.initial), rng))
    assert tests.filter(series="censored")["year_correlation_p"].item() < 1e-6


def test_correlations_pair_the_right_cells():
    """A pure cohort effect, with a gap that no pair may bridge."""
    effect = np.random.default_rng(3).normal(size=400)
    rows = pl.DataFrame(
        [("s", year, age, None, effect[year - age]) for year in range(5, 300) for age in (1, 2, 3)],
        {"series": str, "year": int, "age": int, "label": str, "residual": float},
        orient="row",
    ).filter(pl.col("year") != 100)
    tests = residual_tests(rows).row(0, named=True)
    assert tests["cohort_correlation"] == pytest.approx(1)
    assert abs(tests["year_correlation"]) < 0.15
    assert abs(tests["age_correlation"]) < 0.15
    assert "cohort_correlation" not in residual_tests(pl.concat([rows, rows])).columns
