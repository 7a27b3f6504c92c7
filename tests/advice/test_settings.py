import tomllib

import pytest

from yearclass import SettingsError
from yearclass.advice.settings import AdviceSettings
from yearclass.workflow.validation import validated


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "projections.draws = 1_000_000_000",
            "draws: input should be less than or equal to 100000",
        ),
        ("rebuilding.n_years = 100_000", "n_years: input should be less than or equal to 500"),
        ("rebuilding = {draws = 100_000, n_years = 500}", "draws times n_years"),
        (f"projections.catch_t = {list(range(1001))}", "at most 1,000 pairs"),
        ("projections.catch_t = [100, 100]", "given twice"),
        ("projections.catch_t = [-1]", "greater than or equal to 0"),
        ("projections.f = ['msy']", 'a name such as "f40"'),
        ("projections.interim_catch_t = [1, 2, 3]", "more years than n_years"),
        ("projections.rules = ['ramp']", r"no \[advice.rule.ramp\]"),
        ("projections.scenarios = ['bse']", "Did you mean 'base'"),
        ("projections.model = 'a'", "belongs under"),
        ("reference_points = {lrp_t = 5, lrp_share = 0.3}", "each define the LRP"),
        ("rebuilding = {target_t = 5, risk = 0.1}", "risk without effect"),
        ("scenario.a.recruitment.years = [1, 2]", 'needs form = "mean" or "resample"'),
        ("scenario.a.recruitment.form = 'step'", "needs low_years"),
        ("scenario.a.natural_mortality.ages = [1, 2]", "Add multiple"),
        ("scenario.a.extra_catch = 'us'", r"no \[advice.extra_catch.us\]"),
        ("extra_catch.us = {range_t = [0, 5]}", "lognormal catch is above 0"),
        ("extra_catch.us = {}", "either mean_t"),
        ("rule.a = {ssb_pct_lrp = [0, 50], f = [0.1]}", "each of the 2 points"),
        ("rule.a = {ssb_pct_lrp = [50, 0], f = [0, 1]}", "must rise"),
        ("rule.a = {ssb_pct_lrp = [0], f = [0], catch_t = [0]}", "give one of"),
        ("supplied.a.recruitment = 'ricker'", "takes parameters log_alpha, log_beta"),
    ],
    ids=lambda text: text[:30],
)
def test_impossible_settings_are_refused(text, message):
    with pytest.raises(SettingsError, match=message):
        validated(AdviceSettings, tomllib.loads(text), "advice")
