import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from tests.advice.stocks import (
    CONSTANT,
    MATURITY,
    NUMBERS,
    STOCK_WEIGHT,
    M,
    advised,
    baranov_t,
    by_hand,
    history,
    years_of,
)
from yearclass import DataError, SettingsError
from yearclass.advice.rebuilding import rebuilding_target

MATURE_WEIGHT = MATURITY * STOCK_WEIGHT


def plan(past=None, lrp_t=4000, tables=None, **keys):
    settings = {"draws": 1, "searches": [], **keys}
    scenario = {"s": {"recruitment": CONSTANT}}
    return advised(
        past or history(), {"lrp_t": lrp_t}, rebuilding=settings, scenario=scenario, **tables or {}
    )


def first_year(numbers, level_t):
    return 2021 + int(np.flatnonzero(numbers @ MATURE_WEIGHT >= level_t)[0])


@pytest.mark.parametrize(
    ("cv", "risk", "target_t"),
    [(0.0168, 0.05, 98_898), (0.0168, 0.25, 81_813), (0.015, 0.05, 95_504), (0.015, 0.25, 80_685)],
)
def test_the_targets_of_northern_gulf_cod(cv, risk, target_t):
    """Res. Doc. 2023/085, as exact roots of the equation of its Annex A."""
    found = rebuilding_target(71_970, cv, risk)
    assert found == pytest.approx(target_t, abs=1)
    assert norm.cdf(np.log(71_970), np.log(found), cv * np.log(found)) == pytest.approx(risk)


def test_the_cv_is_the_assessments_own():
    targets = plan(history(0.2), cv_years=(2001, 2001), risk=0.1, n_years=1)["rebuilding_targets"]
    assert targets["cv"].to_list() == pytest.approx([0.2 / np.log(3000)] * 3)
    assert targets.select("risk", "chosen").rows() == [(0.05, False), (0.1, True), (0.25, False)]
    with pytest.raises(DataError, match="set cv or target_t"):
        plan()
    with pytest.raises(SettingsError, match=r"typically 0\.02"):
        plan(cv=0.7)


def test_tmin_of_a_deterministic_stock_ignores_every_catch():
    keys = {"tables": {"extra_catch": {"bait": {"mean_t": 300}}}, "interim_catch_t": 500}
    row = plan(target_t=6000, **keys)["rebuilding"].row(0, named=True)
    year = first_year(by_hand(0, 50), 6000)
    assert year > 2022
    assert (row["rebuilds"], row["tmin_year"], row["tmin_years"]) == (True, year, year - 2020)


def test_a_stock_at_its_target_has_a_tmin_of_0():
    frames = plan(target_t=NUMBERS @ MATURE_WEIGHT - 1)
    assert frames["rebuilding"]["tmin_years"].item() == 0


def test_a_stock_that_never_rebuilds_says_so():
    frames = plan(target_t=50_000, catch_t=100, searches="catch")
    row = frames["rebuilding"].select("rebuilds", "tmin_years", "max_catch_t").row(0)
    assert row == (False, None, None)
    outcome = frames["rebuilding_options"].filter(option="catch_100")
    assert (
        outcome.select("target_year", "cumulative_catch_t", "within_3_tmin").row(0) == (None,) * 3
    )
    assert outcome["horizon_catch_t"].item() == pytest.approx(5000)


def test_the_searches_find_the_equilibria_at_the_target():
    def surplus(f, m=M):
        return by_hand(f, 120, m)[-1] @ MATURE_WEIGHT - 6000

    keys = {"searches": ["catch", "m"], "m_from_age": 3, "n_years": 130, "search_year": 2140}
    row = plan(target_t=6000, **keys)["rebuilding"].row(0, named=True)
    f = brentq(surplus, 0, 1)
    multiple = brentq(lambda x: surplus(0, M * [1, 1, x, x, x]), 0.1, 5)
    assert 0.997 < row["max_catch_t"] / baranov_t(by_hand(f, 120)[-1], f) < 1 + 1e-6
    assert 0.997 < row["max_m_multiple"] / multiple < 1 + 1e-6
    older = np.array([1, 1, *[row["max_m_multiple"]] * 3])
    assert row["max_m_year"] == first_year(by_hand(0, 120, M * older), 6000)


def test_a_search_without_a_limit_is_warned_of():
    frames = plan(target_t=100, searches="catch", n_years=3)
    assert frames["rebuilding"]["max_catch_t"].item() is None
    assert "max_catch_t has no limit" in frames["advice_warnings"]["warning"].item()


def test_options_get_their_years_catch_and_verdict():
    rates = (0.105, 0.11, 0.12, 0.5)
    frames = plan(target_t=6000, f=rates, milestone_pct_lrp=90)
    tmin = first_year(by_hand(0, 50), 6000) - 2020
    rows = frames["rebuilding_options"].rows(named=True)[1:]
    for f, row in zip(rates[:3], rows, strict=False):
        numbers = by_hand(f, 50)
        years = first_year(numbers, 6000) - 2020
        assert (row["target_years"], row["milestone_year"]) == (years, first_year(numbers, 3600))
        assert row["cumulative_catch_t"] == pytest.approx(baranov_t(numbers[:years], f).sum())
        assert (row["within_2_tmin"], row["within_3_tmin"]) == (
            years <= 2 * tmin,
            years <= 3 * tmin,
        )
    assert (rows[3]["target_year"], rows[3]["within_3_tmin"]) == (None, False)
    short = plan(target_t=6000, f=0.5, n_years=tmin + 1)["rebuilding_options"]
    assert short["within_2_tmin"].to_list() == [True, None]


def test_each_goal_needs_its_share_of_the_draws():
    keys = {"draws": 1000, "n_years": 30}
    frames = plan(history(0.15), target_t=6000, target_probability=0.7, **keys)
    ssb = np.array([year.ssb_t("january") for year in years_of(history(0.15), **keys)])
    expected = [
        2021 + np.argmax((ssb >= level_t).mean(axis=1) >= share)
        for level_t, share in ((6000, 0.7), (3200, 0.75))
    ]
    assert frames["rebuilding_options"].select("target_year", "milestone_year").row(0) == (
        *expected,
    )
    chances = frames["rebuilding_progress"].select(pl.col("p_above_target")).to_series()
    assert chances.to_list() == pytest.approx((ssb >= 6000).mean(axis=1))
