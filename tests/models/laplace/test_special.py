import casadi
import numpy as np
import pytest
from scipy import special, stats

from yearclass.models.laplace.special import log_gamma, log_normal_cdf, log_normal_interval


def value_and_slope(function, x):
    symbol = casadi.SX.sym("x")
    result = function(symbol)
    both = casadi.Function("f", [symbol], [result, casadi.gradient(result, symbol)])
    return [float(part) for part in both(x)]


@pytest.mark.parametrize("x", [-400, -30, -5.01, -4.99, 0, 3, 50])
def test_the_log_normal_cdf_holds_far_into_both_tails(x):
    expected = [special.log_ndtr(x), np.exp(stats.norm.logpdf(x) - special.log_ndtr(x))]
    assert value_and_slope(log_normal_cdf.symbolic, x) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("centre", [-200, -12, 0.3, 12, 200])
def test_an_interval_far_from_the_mean_does_not_underflow(centre):
    # A truncated density is the plain one over the interval's probability.
    truncated = stats.truncnorm.logpdf(centre, centre - 2, centre + 2)
    value, slope = value_and_slope(lambda x: log_normal_interval.symbolic(x, 2.0), centre)
    assert value == pytest.approx(stats.norm.logpdf(centre) - truncated, rel=1e-8)
    assert slope == pytest.approx(-stats.truncnorm.mean(centre - 2, centre + 2), rel=1e-6)


@pytest.mark.parametrize("x", [1e-3, 0.5, 3, 80, 1e6])
def test_log_gamma(x):
    expected = [special.gammaln(x), special.digamma(x)]
    assert value_and_slope(log_gamma.symbolic, x) == pytest.approx(expected, rel=1e-10)
