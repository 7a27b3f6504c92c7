"""The parts of a future that only a fitted model has."""

from dataclasses import replace

import numpy as np
import pytest

from tests.advice.stocks import BEVERTON_HOLT, M, future_of, history
from yearclass.models.assessment import MortalityField
from yearclass.models.laplace.expression import as_expression

SD, BY_AGE, BY_YEAR = 0.2, 0.6, 0.7
LAST = np.array([0.5, -0.2, 0.3])


def with_deviations():
    """Age 1 has none, and ages 4 and 5 share one."""
    deviations, columns = (
        as_expression(np.array([[0, *LAST, LAST[-1]]])),
        np.array([-1, 0, 1, 2, 2]),
    )
    scalars = map(as_expression, (np.log(SD), BY_AGE, BY_YEAR))
    return replace(history(), mortality_field=MortalityField(deviations, columns, *scalars))


def log_deviations(n_years, **keys):
    rates = future_of(with_deviations(), **keys).natural_mortalities()
    return np.array([np.log(next(rates) / M[:, None]) for _ in range(n_years)])


def test_deviations_of_m_go_on_with_the_fields_covariance():
    before, now = log_deviations(25, draws=20_000)[-2:]
    variance = SD**2 / ((1 - BY_AGE**2) * (1 - BY_YEAR**2))
    expected = variance * BY_AGE ** np.array([0, 1, 2, 2])
    assert (now[1:] * now[1]).mean(axis=1) == pytest.approx(expected, rel=0.06)
    assert (now[1:] * before[1]).mean(axis=1) == pytest.approx(BY_YEAR * expected, rel=0.08)
    assert now[1:].var(axis=1) == pytest.approx([variance] * 4, rel=0.04)
    assert np.abs(now.mean(axis=1)).max() < 0.01 and not now[0].any()


def test_m_returns_to_its_baseline_only_when_asked():
    assert not log_deviations(3, process_error=False).any()
    fading = log_deviations(3, process_error=False, natural_mortality={"to_baseline": True})
    expected = np.outer(BY_YEAR ** np.arange(1, 4) - 1, [0, *LAST, LAST[-1]])
    assert fading[..., 0] == pytest.approx(expected)


def test_a_curve_with_a_parameter_at_its_limit_is_held_with_a_warning():
    past = history(supplied=BEVERTON_HOLT)
    unknown = past.series["m"].value[0, 0]
    parameters = {**past.curve.parameters, "log_beta": unknown * 0 - 7}
    past = replace(
        past,
        curve=replace(past.curve, parameters=parameters),
        covariance=lambda parts: np.diag(
            np.concatenate(
                [np.where(np.isclose(past.estimate(x), np.exp(-7)), 1, 0) for x in parts]
            )
        ),
    )
    future = future_of(past, draws=10, recruitment={})
    assert future.drawn["log_beta"] == pytest.approx(np.full((1, 10), np.exp(-7)))
    assert "log_alpha, log_beta" in future.warnings[0]
