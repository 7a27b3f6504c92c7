from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

from yearclass.toolkit.gsi import GsiSettings, daily_gsi, spawning_seasons

SEASON = range(130, 240, 5)


def simulated_fish(year, days=SEASON, midpoint=170, school_cv=0.0, fish_cv=0.0, n=10):
    random, day = np.random.default_rng(year), np.array(days)
    gsi = (0.5 + 12 / (1 + (day / midpoint) ** 25)) * random.normal(1, school_cv, day.size)
    dates = [date(year, 1, 1) + timedelta(int(x) - 1) for x in np.repeat(day, n)]
    return pl.DataFrame(
        {
            "year": year,
            "month": [x.month for x in dates],
            "day": [x.day for x in dates],
            "maturity_stage": 5,
            "weight_g": 100.0,
            "gonad_weight_g": np.repeat(gsi, n) * abs(random.normal(1, fish_cv, day.size * n)),
        }
    )


def seasons(*fish, years=(), **keys):
    settings = GsiSettings(**keys)
    return spawning_seasons(daily_gsi(pl.concat(fish), settings)[0], settings, years)


def test_an_exact_curve_is_recovered_without_immature_or_ripening_fish():
    immature = simulated_fish(2000).with_columns(
        maturity_stage=pl.lit(2, pl.Int32), gonad_weight_g=0.1
    )
    winter = simulated_fish(2000, [40, 60]).with_columns(gonad_weight_g=1.0)
    found = seasons(simulated_fish(2000), immature, winter)
    row = found.table.row(0, named=True)
    assert_allclose(
        found.table["floor_pct", "amplitude_pct", "midpoint_day", "steepness"], [[0.5, 12, 170, 25]]
    )
    assert row["peak_day"] == pytest.approx(170 * (24 / 26) ** (1 / 25))
    assert row["end_day"] == pytest.approx(170 * 39 ** (1 / 25))
    assert found.by_day["proportion_spawned"].sum() == pytest.approx(1)
    assert found.by_day.filter("ripening")["day_of_year"].to_list() == [40, 60]
    assert seasons(simulated_fish(2000), immature, stages=(2, 8)).table["n_fish"][0] == 440


@pytest.mark.parametrize(
    ("days", "keys", "cause"),
    [
        (range(175, 240, 5), {}, "the samples begin after"),
        (range(130, 176, 5), {}, "the samples end before"),
        ([130, 135, 140, 165, 215, 220, 225], {}, "during the fall"),
        ([160, 170, 180], {}, "fewer than 5 days"),
        (SEASON, {"min_fish": 500}, "fewer than 500 fish"),
        (SEASON, {"borrow_years": [2001]}, "named in borrow_years"),
    ],
)
def test_a_year_that_cannot_stand_alone_borrows_and_says_why(days, keys, cause):
    lender = simulated_fish(2000, n=30)
    table = seasons(lender, simulated_fish(2001, days, midpoint=175), years=[2002], **keys).table
    assert table["origin"].to_list() == ["own", "borrowed", "other years"]
    assert table["filled"].to_list() == [False, True, True]
    assert cause in table["note"][1]
    # Its own fish move it from the lender's timing towards its own.
    assert 172 < table["midpoint_day"][1] < 176
    assert table["midpoint_day"][2] == pytest.approx(170)
    assert table["midpoint_se_days"][1] < table["midpoint_se_days"][2]


def test_years_that_are_all_too_thin_borrow_from_their_pool_or_have_no_curve():
    halves = simulated_fish(2000, range(130, 171, 5)), simulated_fish(2001, range(175, 240, 5))
    assert_allclose(seasons(*halves).table["midpoint_day"], 170, rtol=1e-3)
    flat = seasons(simulated_fish(2000).with_columns(gonad_weight_g=3.0)).table
    assert flat["midpoint_day", "note"].row(0) == (
        None,
        "the GSI does not fall, and no other year can lend a curve",
    )


def test_standard_errors_match_the_scatter_of_simulated_years():
    years = range(1950, 2050)
    found = seasons(*(simulated_fish(year, school_cv=0.08, fish_cv=0.25) for year in years))
    table, settings = found.table, GsiSettings()
    assert table["midpoint_se_days"].mean() == pytest.approx(table["midpoint_day"].std(), rel=0.25)
    shares = np.array([curve.share(168, settings) for curve in found.curves.values()])
    stated = np.mean([curve.share_cv(168, settings) for curve in found.curves.values()])
    assert stated == pytest.approx(shares.std() / shares.mean(), rel=0.25)
