"""DFO Res. Doc. 2022/045, against the authors' own saved fit."""

import polars as pl
import pytest


def test_both_models_reach_the_best_known_optimum(mackerel_2020):
    fits = dict(mackerel_2020.sql("SELECT model, neg_log_lik FROM result.fits").rows())
    assert fits == pytest.approx({"published": 788.172, "corrected": 784.03}, abs=0.01)


@pytest.mark.parametrize(
    ("quantity", "column", "expected", "tolerance"),
    [
        ("ssb_t", "estimate", "ssb_t", 0.001),
        ("recruits_thousands", "estimate", "recruits_thousands", 0.001),
        ("f_mean", "estimate", "f_mean", 0.001),
        ("catch_t", "estimate", "catch_t", 0.001),
        ("ssb_t", "log_std_error", "log_ssb_std_error", 0.05),
        ("recruits_thousands", "log_std_error", "log_recruits_std_error", 0.05),
    ],
)
def test_estimates(mackerel_2020, reference, quantity, column, expected, tolerance):
    theirs = pl.read_csv(reference / "mackerel-2020/expected/estimates.csv")
    ours = mackerel_2020.sql(
        f"FROM result.estimates WHERE model = 'published' AND quantity = '{quantity}' ORDER BY year"
    )
    assert ours[column].to_list() == pytest.approx(theirs[expected].to_list(), rel=tolerance)


def test_parameters(mackerel_2020, reference):
    theirs = pl.read_csv(reference / "mackerel-2020/expected/parameters.csv").sort("parameter")
    ours = mackerel_2020.sql("FROM result.parameters WHERE model = 'published'").sort("parameter")
    assert ours["parameter"].to_list() == theirs["parameter"].to_list()
    assert ours["estimate"].to_list() == pytest.approx(theirs["estimate"].to_list(), abs=0.002)
    assert ours["std_error"].to_list() == pytest.approx(theirs["std_error"].to_list(), rel=0.05)
