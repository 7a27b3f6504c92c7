import numpy as np
import polars as pl
import pytest

from tests.advice.stocks import (
    BEVERTON_HOLT,
    CONSTANT,
    MATURITY,
    NUMBERS,
    SELECTIVITY,
    SSB,
    STOCK_WEIGHT,
    M,
    advised,
    baranov_t,
    by_hand,
    future_of,
    history,
    points_of,
    years_of,
)
from yearclass import DataError, SettingsError
from yearclass.advice.options import Option
from yearclass.advice.rules import Rule

MATURE_WEIGHT = MATURITY * STOCK_WEIGHT


def numbers_of(years):
    return np.array([year.numbers[:, 0] for year in years])


@pytest.mark.parametrize("option", [Option("f", f=0.0), Option("catch", (0.0,))])
def test_without_fishing_every_draw_decays_by_exactly_m(option):
    first, second = years_of(history(0.3), option, draws=50, n_years=2)
    alive = first.numbers * np.exp(-first.m)
    assert second.numbers[1:4] == pytest.approx(alive[:3], rel=1e-14)
    assert second.numbers[4] == pytest.approx(alive[3] + alive[4], rel=1e-14)
    assert not first.catch_t.any() and not first.short.any()


def test_a_constant_f_matches_plain_loops():
    years, numbers = years_of(history(spawning_time=0.4), Option("f", f=0.3)), by_hand(0.3, 5)
    assert numbers_of(years) == pytest.approx(numbers)
    assert [year.catch_t[0] for year in years] == pytest.approx(baranov_t(numbers, 0.3))
    assert years[4].ssb_t("january") == pytest.approx(numbers[4] @ MATURE_WEIGHT)
    spawners = numbers[4] * np.exp(-0.4 * (M + 0.3 * SELECTIVITY))
    assert years[4].ssb_t("spawning") == pytest.approx(spawners @ MATURE_WEIGHT)


def test_fishing_before_spawning_is_the_models_choice_unless_the_scenario_says():
    past = history(spawning_time=0.4, supplied={"spawning_mortality": "natural"})
    for keys, f in (({}, 0.0), ({"spawning_mortality": "total"}, 0.3)):
        year = years_of(past, Option("f", f=0.3), **keys)[0]
        spawners = by_hand(0.3, 1)[0] * np.exp(-0.4 * (M + f * SELECTIVITY))
        assert year.ssb_t("spawning") == pytest.approx(spawners @ MATURE_WEIGHT)


def test_without_a_plus_group_the_oldest_leave():
    first, second = years_of(history(plus_group=False), n_years=2)
    assert second.numbers[4] == pytest.approx(first.numbers[3] * np.exp(-M[3]))


def test_a_catch_is_met_in_every_draw():
    for year in years_of(history(0.2), Option("catch", (150.0,)), draws=2000):
        z = year.f + year.m
        caught = year.numbers * year.f / z * (1 - np.exp(-z))
        assert STOCK_WEIGHT / 2 @ caught == pytest.approx(np.full(2000, 150), rel=1e-8)
        assert not year.short.any()


def test_a_catch_above_the_biomass_is_capped_and_reported():
    keys = {"projections": {"catch_t": [900, 1e6], "draws": 2000, "n_years": 1, "max_f": 2}}
    frames = advised(history(0.3), scenario={"s": {"recruitment": CONSTANT}}, **keys)
    at_cap = years_of(history(0.3), Option("cap", f=2.0), draws=2000, n_years=1)[0].catch_t
    table = frames["decision_table"]
    assert 0.05 < (at_cap < 900).mean() < 0.95
    assert table["p_shortfall"].to_list() == [(at_cap < 900).mean(), 1.0]
    assert table["catch_t"][1] == pytest.approx(np.median(at_cap))


@pytest.mark.parametrize(
    ("first_age", "maturity"), [(0, MATURITY), (0, MATURITY + 0.1 * (MATURITY == 0)), (3, MATURITY)]
)
def test_a_long_projection_at_f_msy_settles_at_b_msy(first_age, maturity):
    past = history(
        first_age=first_age, maturity=maturity, spawning_time=0.4, supplied=BEVERTON_HOLT
    )
    values = points_of(past, average_years=(2020, 2020)).values
    option = Option("f", f=values["f_msy"])
    last = years_of(past, option, n_years=300, recruitment={"sd": 0})[-1]
    assert last.ssb_t("january") == pytest.approx(values["ssb_msy_t"], rel=1e-6)
    assert last.catch_t == pytest.approx(values["msy_t"], rel=1e-6)


def test_recruits_come_from_the_ssb_of_their_year_class():
    past = history(first_age=2, supplied=BEVERTON_HOLT)
    years = years_of(past, recruitment={"sd": 0, "autocorrelation": 0}, n_years=3)
    parents = np.array([SSB[-1], NUMBERS @ MATURE_WEIGHT, years[0].ssb_t("spawning")[0]])
    assert numbers_of(years)[:, 0] == pytest.approx(1.5 * parents / (1 + 0.001 * parents))


def test_recruits_of_age_0_are_caught_within_the_catch():
    past = history(first_age=0, spawning_time=0.4, supplied=BEVERTON_HOLT)
    keys = {"recruitment": {"sd": 0, "autocorrelation": 0}, "n_years": 1}
    (year,) = years_of(past, Option("catch", (400.0,)), **keys)
    ssb = year.ssb_t("spawning")
    assert year.numbers[0] == pytest.approx(1.5 * ssb / (1 + 0.001 * ssb))
    assert baranov_t(year.numbers[:, 0], year.full_f[0]) == pytest.approx(400)


def test_mortality_biology_and_selectivity_of_other_years():
    mortality = {"years": (2003, 2004), "multiple": 2, "ages": (4, 5)}
    years = years_of(history(), natural_mortality=mortality, biology_years=(2001, 2002))
    numbers = by_hand(0, 5, m=0.75 * M * [1, 1, 1, 2, 2])
    assert numbers_of(years) == pytest.approx(numbers)
    assert years[4].ssb_t("january") == pytest.approx(0.75 * numbers[4] @ MATURE_WEIGHT)
    flat = years_of(history(), Option("f", f=0.2), selectivity_years=(2010, 2010))[0]
    assert flat.f[:, 0] == pytest.approx([0.2] * 5)


def test_estimation_and_process_error_can_each_be_left_out():
    past = history(pl.when(quantity="numbers_thousands").then(0.3), supplied={"survival_sd": 0.4})
    for estimation, process, sd in ((1, 1, 0.5), (1, 0, 0.3), (0, 1, 0.4), (0, 0, 0)):
        keys = {"estimation_error": estimation, "process_error": process}
        (year,) = years_of(past, draws=20_000, n_years=1, **keys)
        assert np.log(year.numbers[2]).std() == pytest.approx(sd, abs=0.01)
        assert np.median(year.numbers[2]) == pytest.approx(by_hand(0, 1)[0, 2], rel=0.015)


def test_scenarios_share_their_random_numbers():
    past = history(0.3, supplied={**BEVERTON_HOLT, "survival_sd": 0.2})
    other = {"recruitment": {"form": "resample"}, "natural_mortality": {"years": (2001, 2005)}}
    one, two = (years_of(past, draws=100, n_years=n, **x)[0] for n, x in ((1, {}), (4, other)))
    assert one.numbers[1:] == pytest.approx(two.numbers[1:], rel=1e-7)
    assert not np.allclose(one.numbers[1:], years_of(past, draws=100, seed=2)[0].numbers[1:])


@pytest.mark.parametrize(
    ("extra", "statistic", "expected"),
    [
        ({"mean_t": [100, 50], "trend": 0.5}, np.max, [100, 25, 12.5]),
        ({"mean_t": 100, "cv": 0.5}, np.mean, [100] * 3),
        ({"mean_t": 100, "cv": 0.5}, np.std, [50] * 3),
        ({"mean_t": 100, "cv": 0.2, "distribution": "normal"}, np.std, [20] * 3),
        ({"mean_t": 100, "cv": 2, "distribution": "normal"}, np.min, [0] * 3),
        ({"range_t": (10, 90)}, np.median, [30] * 3),
        ({"range_t": (10, 90)}, lambda x: np.quantile(x, 0.95), [90] * 3),
        ({"range_t": (10, 90), "distribution": "normal"}, np.median, [50] * 3),
    ],
)
def test_extra_catch(extra, statistic, expected):
    catches = future_of(
        history(), draws=50_000, tables={"extra_catch": {"x": extra}}
    ).extra_catches()
    assert [statistic(next(catches)) for _ in range(3)] == pytest.approx(expected, rel=0.02)


def test_extra_catch_comes_on_top_of_a_catch_or_an_f():
    tables = {"extra_catch": {"foreign": {"mean_t": 30}, "bait": {"mean_t": 20}}}
    for option, own_t in (
        (Option("catch", (100.0,)), 100),
        (Option("f", f=0.3), baranov_t(by_hand(0.3, 1)[0], 0.3)),
    ):
        assert years_of(history(), option, tables=tables)[0].catch_t == pytest.approx(own_t + 50)
        only = years_of(history(), option, tables=tables, extra_catch="bait")[0]
        assert only.catch_t == pytest.approx(own_t + 20)


def test_a_ramp_sets_f_from_the_ssb_that_it_sees():
    for lag in (0, 2):
        rule = Rule(shape="ramp", ssb_pct_lrp=(40, 120), f=(0, 0.4), lag=lag)
        years = years_of(history(), Option("ramp", rule=rule), tables={"rule": {"ramp": rule}})
        ssb = [SSB[-1], NUMBERS @ MATURE_WEIGHT, *(numbers_of(years) @ MATURE_WEIGHT)]
        seen = np.array(ssb[2 - lag : 7 - lag])
        expected = np.clip((seen / 2000 - 0.4) / 2, 0, 0.4)
        assert [year.full_f[0] for year in years] == pytest.approx(expected)


def test_a_rule_sees_ssb_with_error():
    ssb = by_hand(0, 1)[0] @ MATURE_WEIGHT
    sd = np.sqrt(np.log(1 + 0.3**2))
    rule = Rule(ssb_pct_lrp=(0, 100), catch_pct_lrp=(0, 5), ssb_cv=0.3)
    keys = {"lrp_t": ssb * np.exp(sd), "draws": 20_000, "n_years": 1}
    (year,) = years_of(history(), Option("steps", rule=rule), **keys)
    assert (year.catch_t > 0).mean() == pytest.approx(0.1587, abs=0.008)
    assert year.catch_t.max() == pytest.approx(0.05 * keys["lrp_t"])


def test_the_tables_describe_the_draws():
    settings = {"catch_t": [[100, 200]], "f": ["last"], "interim_catch_t": 50, "draws": 500}
    scenario = {"s": {"recruitment": CONSTANT}}
    frames = advised(history(0.2), projections={**settings, "n_years": 4}, scenario=scenario)
    years = years_of(history(0.2), Option("c", (50.0, 100.0, 200.0)), draws=500, n_years=4)
    ssb = np.array([year.ssb_t("january") for year in years])
    table = frames["decision_table"]
    assert table["tac_t"].to_list() == [50, 100, 200, 200, 50, None, None, None]
    table = table.filter(option="catch_100_200")
    assert table["p_above_lrp"].to_list() == pytest.approx((ssb >= 2000).mean(axis=1))
    assert table["p_above_usr"].to_list() == pytest.approx((ssb >= 4000).mean(axis=1))
    assert table["ssb_over_lrp"].to_list() == pytest.approx(np.median(ssb, axis=1) / 2000)
    assert table["p_growth"].to_list() == [None, *(ssb[1:] > ssb[0]).mean(axis=1)]
    row = frames["projections"].filter(option="catch_100_200", year=2023, age=3)
    quantiles = np.quantile(years[2].numbers[2], [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975])
    assert row.select("lower", "q05", "q25", "median", "q75", "q95", "upper").row(0) == (
        pytest.approx(quantiles)
    )
    f_mean = frames["projections"].filter(option="f_last", year=2024, quantity="f_mean")
    assert f_mean["median"].item() == pytest.approx(0.5 * SELECTIVITY.mean(), rel=0.1)


def test_what_cannot_be_projected_is_refused():
    with pytest.raises(SettingsError, match="no reference point 'f_msy'"):
        advised(history(), projections={"f": "f_msy"})
    with pytest.raises(SettingsError, match=r"Scenario 'only'.*no deviations of M"):
        future_of(history(), natural_mortality={"to_baseline": True})
    with pytest.raises(DataError, match="too vague"):
        future_of(history(50.0))
    boundless = history(supplied={"recruitment": "linear", "parameters": {"log_alpha": 9}})
    with pytest.raises(DataError, match="without bound"):
        years_of(boundless, recruitment={}, n_years=500)
