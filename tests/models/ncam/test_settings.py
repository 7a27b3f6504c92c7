import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from tests.models.ncam.projects import changed
from tests.models.simulated_stock import simulated_stock
from yearclass import DataError, SettingsError
from yearclass.models.diagnostics.simulating import simulated_states
from yearclass.models.fitting import fit
from yearclass.models.laplace.model import Role
from yearclass.models.ncam import Ncam


def log_m(data, settings, **parameters):
    assessment = settings.build(data)
    for name, value in parameters.items():
        assessment.model.fix(name, value)
    return np.log(assessment.model.start_of(assessment.population.m))


def test_the_defaults_fit_another_kind_of_stock():
    """It has a plus group, recruits at age 1 and a supplied M, and was not made for NCAM."""
    data, true_ssb = simulated_stock()
    result = fit(data, Ncam(recruitment="mean", starts=1))
    assert result.converged, result.problem
    ssb = result.estimates.filter(quantity="ssb_t")["estimate"].to_numpy()
    assert np.median(np.abs(ssb / true_ssb - 1)) < 0.2


def test_estimated_baselines(simulated):
    stock, data, _ = simulated
    blocks = Ncam(natural_mortality={"baseline": "blocks", "blocks": [1940, 1960, 2050]})
    expected = np.where(stock.years < 1960, -2, -1)
    assert log_m(data, blocks, log_m_1954=-2, log_m_1960=-1)[:, 3] == pytest.approx(expected)
    allometric = Ncam(natural_mortality={"baseline": "allometric"})
    length = np.cbrt(stock.weight / stock.weight[-1])
    found = log_m(data, allometric, log_m=np.log(0.2), m_length_exponent=-1)
    assert np.exp(found[5]) == pytest.approx(0.2 / length)


def test_an_effect_has_its_lags_ages_and_years(simulated):
    stock, data, _ = simulated
    rng, rows = np.random.default_rng(1), {"year": stock.years, "age": None, "cv": 0.1}
    a, b = rng.normal(size=(2, stock.years.size))
    series = [
        pl.DataFrame(rows | {"series": k, "value": np.exp(x)}) for k, x in (("a", a), ("b", b))
    ]
    effect = {"series": "a", "lag": -1, "per": "b", "per_lag": 2, "ages": ["1-2", "5"]}
    settings = Ncam(
        natural_mortality={"baseline": "constant"}, m_effect={"x": effect | {"years": [1960, 1969]}}
    )
    betas = {"log_m": 0, "beta_x_1-2": 0.5, "beta_x_5": -2}
    found = log_m(data.with_view("covariates", pl.concat(series)), settings, **betas)
    ratio, expected = a[7:17] - b[4:14], np.zeros(found.shape)
    expected[6:16] = np.outer(ratio - ratio.mean(), [0, 0.5, 0.5, 0, 0, -2, 0, 0])
    assert found == pytest.approx(expected)


def test_a_random_walk_of_recruits_sets_out_from_a_parameter_at_each_break(simulated):
    _, data, settings = simulated
    assessment = changed(settings, recruitment="random_walk", recruitment_breaks=[1960]).build(data)
    model = assessment.model
    recruits = assessment.population.log_numbers[:, 0].array
    for position, value in zip(recruits, np.arange(recruits.size) * 2.0, strict=True):
        model.initial[position] = value
    model.fix("log_recruits_from_1954", 1)
    model.fix("log_recruits_from_1960", 5)
    deviations = model.start_of(assessment.recruitment.deviations)
    assert deviations[:8] == pytest.approx([-1, 2, 2, 2, 2, 2, 7, 2])


def test_a_peeled_model_can_draw_its_own_states(simulated):
    _, data, settings = simulated
    assessment = settings.build(data.until(1970))
    start = np.array(assessment.model.initial)
    values = simulated_states(assessment.model, start, np.random.default_rng(1))
    numbers, z = (
        x.evaluate(values) for x in (assessment.population.numbers, assessment.population.z)
    )
    assert numbers.shape == (17, 8)
    assert numbers[1:, 1:] == pytest.approx((numbers * np.exp(-z))[:-1, :-1])
    assert z.std(axis=0).min() > 0


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        ({"q_drift": {"trawler": "field"}}, SettingsError, "Did you mean 'trawl'"),
        ({"inshore": {"years": [1960, 1970]}}, SettingsError, "nothing measures its size"),
        ({"inshore": {"biomass": "trawl"}}, DataError, "needs a value and a cv"),
        ({"first_year": 1900}, SettingsError, "first_year must lie within 1954-1977"),
        ({"fishing": {"ages": [20, 22]}}, SettingsError, r"fishing\.ages must overlap"),
        ({"composition_sd_factors": [1, 2]}, SettingsError, "one for each"),
        ({"covariates": {"capelin": {}}}, DataError, 'series = "capelin"'),
        ({"covariates": {"eaten": {}}}, DataError, "no positive cv"),
        ({"natural_mortality": {"baseline": "supplied"}}, DataError, "no natural_mortality"),
        ({"natural_mortality": {"blocks": [1960]}}, ValidationError, "go together"),
        ({"tags": {"loss": {"disc": {}}}}, ValidationError, "one of kirkwood and rates"),
    ],
)
def test_mistakes_are_named(simulated, keys, error, message):
    _, data, settings = simulated
    with pytest.raises(error, match=message):
        changed(settings, **keys).build(data)


def test_an_effect_ties_together_only_the_years_of_its_lags(simulated):
    """Or the fit takes time in proportion to the cube of the years before it begins."""
    _, data, _ = simulated
    effect = {"series": "prey", "lag": 1, "years": [1970, 1977]}
    assessment = Ncam(natural_mortality={"baseline": "constant"}, m_effect={"x": effect}).build(
        data
    )
    model = assessment.model
    stages, is_state = np.array(model.stages), np.equal(model.roles, Role.STATE)
    for read in assessment.population.m.variables():
        assert np.abs(stages[read] - data.years[:, None])[is_state[read]].max(initial=0) <= 1


def test_a_zero_that_counts_as_more_than_real_catches_is_pointed_out(simulated):
    _, data, settings = simulated
    some_zeros = pl.col("catch_thousands") * (pl.col("year") + pl.col("age") != 1965)
    data = data.with_view("at_age", data.views["at_age"].with_columns(some_zeros))
    assert not settings.build(data).model.warnings
    (warning,) = changed(settings, zero_catch_thousands=1e5).build(data).model.warnings
    assert "zero_catch_thousands" in warning
