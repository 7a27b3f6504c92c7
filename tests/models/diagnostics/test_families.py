"""The diagnostics on a small stock, with each family's model."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy import stats

from tests.models.simulated_stock import simulated_stock
from yearclass.models import fitting
from yearclass.models.ccam import Ccam
from yearclass.models.diagnostics.catalogue import DIAGNOSTICS
from yearclass.models.diagnostics.one_step import one_step_residuals
from yearclass.models.diagnostics.refits import Study, Subject
from yearclass.models.diagnostics.residual_tests import residual_tests
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.diagnostics.simulating import simulated_states, with_simulated_data
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.ncam import Ncam

COMMON = {"recruitment": "mean", "starts": 1}
MODELS = {
    # At sharper bounds the Laplace approximation itself gives intervals that are too narrow.
    "ccam": Ccam(**COMMON, catch_sd=0.1, indices=("survey", "biomass")),
    "ncam": Ncam(
        **COMMON,
        indices=("survey", "biomass", "counts"),
        inshore={"years": (2001, 2012), "samples": "counts", "missed_by": ("biomass",)},
        fishing={"ages": (1, 4), "means": ("1", "2", "3+")},
        fixed={
            "logit_rho_age_m": 0,
            "logit_rho_year_m": 0,
            "logit_rho_age_f": 2,
            "logit_rho_age_inshore": 0,
            "logit_rho_year_inshore": 0,
            "log_sd_inshore": -2,
            "mean_logit_inshore": -1,
        },
    ),
}


@pytest.fixture(scope="module")
def data():
    """With bounds on the catch, zeros in the survey, and counts of sampled fish."""
    data, rng = simulated_stock(n_years=22)[0], np.random.default_rng(1)
    value, indices = pl.col("value"), data.views["indices"]
    survey = indices.filter(series="survey")
    sampled = survey.filter(pl.col("year") > 2000)
    counts = rng.negative_binomial(5, 5 / (5 + sampled["value"].to_numpy()))
    limit = survey["value"].quantile(0.1)
    frames = [
        survey.with_columns(value=value * (value >= limit)),
        indices.filter(series="biomass"),
        sampled.with_columns(series=pl.lit("counts"), value=counts.astype(float)),
    ]
    index = {name: data.index[name] for name in ("survey", "biomass")}
    index["counts"] = index["survey"].model_copy(update={"q": None})
    index["survey"] = index["survey"].model_copy(update={"detection_limit": limit})
    shift = np.exp(rng.uniform(-0.2, 0.2, 22))
    bounds = data.views["catch"].with_columns(
        pl.col("lower_t") * shift / np.exp(0.2), pl.col("upper_t") * shift * np.exp(0.2)
    )
    data = data.with_view("indices", pl.concat(frames)).with_view("catch", bounds)
    return replace(data, index=index)


@pytest.fixture(scope="module", params=MODELS)
def fitted(request, data):
    settings = MODELS[request.param]
    fit = fitting.fit(data, settings)
    assert fit.converged, fit.problem
    return fit, Subject.of(data, settings, fit.variables, fit.neg_log_lik, fit.estimates)


def run(name, subject, **settings):
    tables = DIAGNOSTICS[name].run(Study(subject, CheckSettings(**settings)))
    assert tables["refits"]["converged"].all(), tables["refits"]["problem"].to_list()
    return tables


def test_under_the_true_model_residuals_are_standard_normal_and_uncorrelated(fitted):
    subject, rng, frames = fitted[1], np.random.default_rng(1), []
    true_model = subject.build().model
    for number in range(10):
        truth = simulated_states(true_model, subject.values, rng)
        model = with_simulated_data(true_model, truth, rng)
        rows = one_step_residuals(model, Marginal(model).at(truth).values, rng)
        frames.append(rows.with_columns(label=pl.lit(str(number))).drop_nulls("residual"))
    rows = pl.concat(frames)
    for series in rows.partition_by("series"):
        assert stats.kstest(series["residual"], "norm").pvalue > 0.002, series["series"][0]
    pooled = residual_tests(
        rows.with_columns(series=pl.lit("all"), label="series" + pl.col("label"))
    )
    assert pooled["sd"].item() == pytest.approx(1, abs=0.05)
    assert pooled.select(pl.min_horizontal("^.*_p$")).item() > 0.002


def test_a_hindcast_does_not_see_what_it_predicts(fitted):
    subject = fitted[1]
    late = 1 + 9 * (pl.col("year") > 2010)
    indices = subject.data.views["indices"].with_columns(pl.col("value") * late)
    changed = replace(subject, data=subject.data.with_view("indices", indices))
    before, after = (
        run("hindcasts", each, hindcasts=1, hindcast_horizon=2)["hindcasts"]
        for each in (subject, changed)
    )
    assert after["predicted"].to_list() == pytest.approx(before["predicted"].to_list())
    seen = subject.data.views["indices"].filter(series="biomass")["value"]
    row = after.filter(series="biomass").row(0, named=True)
    assert (row["last_year"], row["year"]) == (2010, 2012)
    assert (row["observed"], row["naive"]) == pytest.approx((10 * seen[-1], seen[-3]))
    assert row["predicted"] == pytest.approx(seen[-1], rel=1)


def test_a_profile_rises_by_half_at_one_standard_error(fitted):
    fit, subject = fitted
    _, estimate, error = fit.parameters.filter(parameter="log_q_biomass").row(0)
    tables = run(
        "profiles", subject, profiles={"log_q_biomass": (estimate - error, estimate + error)}
    )
    rises = tables["profiles"]["delta_neg_log_lik"]
    assert rises.mean() == pytest.approx(0.5, abs=0.03)
    parts = tables["profile_components"].group_by("value").agg(pl.sum("delta_neg_log_lik"))
    assert parts.sort("value")["delta_neg_log_lik"].to_list() == pytest.approx(rises.to_list())


def test_a_profile_of_m_is_a_fit_with_that_m(fitted):
    subject = fitted[1]
    held = {"natural_mortality": (0.3,), "natural_mortality_factor": (1.5,)}
    at_age = subject.data.views["at_age"].with_columns(natural_mortality=0.3)
    fresh = fitting.fit(subject.data.with_view("at_age", at_age), subject.settings)
    found = run("profiles", subject, profiles=held)["profiles"]["neg_log_lik"]
    assert found.to_list() == pytest.approx([fresh.neg_log_lik] * 2, abs=1e-5)
    assert abs(fresh.neg_log_lik - subject.neg_log_lik) > 0.01


def test_an_index_that_has_not_begun_drops_out_of_a_peel(fitted):
    subject = fitted[1]
    kept = (pl.col("series") != "biomass") | (pl.col("year") == 2012)
    data = subject.data.with_view("indices", subject.data.views["indices"].filter(kept))
    assert run("peels", replace(subject, data=data), peels=1)["mohns_rho"]["n_peels"].min() == 1


def test_self_tests_recover_the_truth(fitted):
    tables = run("self_tests", fitted[1], self_tests=6)
    overall = tables["self_tests"].filter(pl.col("year").is_null())
    ssb = overall.filter(quantity="ssb_t").row(0, named=True)
    assert abs(ssb["bias"]) < 0.15
    assert ssb["coverage"] > 0.8
    assert ("m_mean" in overall["quantity"]) == (fitted[1].settings.family == "ncam")
    assert tables["refits"]["neg_log_lik"].n_unique() == 6
