"""Each closed form or grid against plain numerical integration over the forecast."""

import numpy as np
import pytest
from scipy import stats

from yearclass.models.diagnostics import predictive


def integrated(mean, variance, likelihood, cdf):
    """The residual, and the posterior mean and variance of the predictor."""
    x = mean + np.sqrt(variance) * np.linspace(-9, 9, 20_001)
    prior = stats.norm.pdf(x, mean, np.sqrt(variance))
    weights = prior * likelihood(x)
    centre = np.average(x, weights=weights)
    residual = stats.norm.ppf(np.average(cdf(x), weights=prior))
    return residual, centre, np.average((x - centre) ** 2, weights=weights)


def implied(innovation, mean, variance):
    residual, slope, curvature = innovation
    return residual, mean + variance * slope, variance - variance**2 * curvature


@pytest.mark.parametrize("limit", [-2.0, 0.3, 3.0])
def test_a_value_below_a_limit(limit):
    def below(x):
        return stats.norm.cdf(limit, x, 0.4)

    expected = integrated(0.5, 0.7, below, lambda x: 0.3 * below(x))
    found = predictive.censored(limit - 0.5, 0.7 + 0.4**2, 0.3)
    assert implied(found, 0.5, 0.7) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("middle", [-2.0, 0.4, 0.6, 3.0])
def test_a_value_between_bounds(middle):
    def inside(x):
        return stats.norm.cdf(middle + 0.6, x, 0.1) - stats.norm.cdf(middle - 0.6, x, 0.1)

    def cdf(x):
        nodes, weights = np.polynomial.legendre.leggauss(60)
        return stats.norm.cdf(middle, x[:, None] + 0.6 * nodes, 0.1) @ weights / 2

    found = predictive.bounded(middle - 0.5, 0.7 + 0.1**2, 0.6)
    assert implied(found, 0.5, 0.7) == pytest.approx(integrated(0.5, 0.7, inside, cdf), abs=1e-7)


@pytest.mark.parametrize(
    ("observed", "mean", "variance", "size"),
    [(0, 1, 0.5, 2), (3, 1, 0.001, 2), (40, 1, 0.5, 5), (5000, 7, 4, 1e3), (0, -4, 9, 0.3)],
)
def test_a_count(observed, mean, variance, size):
    def counts(x):
        return stats.nbinom(size, size / (size + np.exp(x)))

    expected = integrated(
        mean,
        variance,
        lambda x: counts(x).pmf(observed),
        lambda x: counts(x).cdf(observed - 1) + 0.3 * counts(x).pmf(observed),
    )
    found = predictive.count(observed, mean, variance, size, 0.3)
    assert implied(found, mean, variance) == pytest.approx(expected, rel=2e-3, abs=1e-3)


def test_outliers_keep_finite_residuals_with_their_sign():
    assert -np.inf < predictive.censored(-50, 1, 0.5).residual < -50
    assert 25 < predictive.bounded(60, 1, 0.5).residual < np.inf
    assert 8 < predictive.count(10_000, 0, 0.01, 5, 0.5).residual < np.inf
    assert np.isfinite([predictive.bounded(-60, 1, 0.5), predictive.count(0, 30, 1, 50, 0.5)]).all()
