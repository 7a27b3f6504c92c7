import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm

from tests.advice.stocks import (
    BEVERTON_HOLT,
    CATCH_WEIGHT,
    MATURITY,
    NUMBERS,
    RECRUITS,
    SELECTIVITY,
    SSB,
    STOCK_WEIGHT,
    M,
    baranov_t,
    estimates,
    history,
    points_of,
)
from yearclass import DataError, SettingsError

LAST = {"average_years": (2020, 2020)}


def cohort(f, time=0.0, m=M, n_ages=400):
    """Spawners and yield per recruit, with the plus group written out age by age."""
    alive, spawners, caught = 1.0, 0.0, 0.0
    for age in np.minimum(np.arange(n_ages), 4):
        z = m[age] + f * SELECTIVITY[age]
        spawners += alive * np.exp(-time * z) * MATURITY[age] * STOCK_WEIGHT[age]
        caught += alive * f * SELECTIVITY[age] / z * (1 - np.exp(-z)) * CATCH_WEIGHT[age]
        alive *= np.exp(-z)
    return spawners, caught


def f_at(share, **keys):
    return brentq(lambda f: cohort(f, **keys)[0] - share * cohort(0, **keys)[0], 0, 5)


def peak(curve, top):
    return minimize_scalar(lambda f: -curve(f), bounds=(0, top), options={"xatol": 1e-9}).x


def row_of(points, name):
    return points.frames["reference_points"].row(by_predicate=pl.col("name") == name, named=True)


@pytest.mark.parametrize(
    ("biomass", "plus_group", "by_hand"),
    [("january", True, {}), ("spawning", True, {"time": 0.4}), ("january", False, {"n_ages": 5})],
)
def test_spawners_per_recruit(biomass, plus_group, by_hand):
    past = history(spawning_time=0.4, plus_group=plus_group)
    values = points_of(past, biomass=biomass, spr_pct=[30, 40], **LAST).values
    reference_t = 0.3 * cohort(0, **by_hand)[0] * RECRUITS.mean()
    assert values["f30"] == pytest.approx(f_at(0.3, **by_hand))
    assert values["f40"] == pytest.approx(f_at(0.4, **by_hand))
    assert values["lrp_t"] == pytest.approx(0.4 * reference_t)
    assert values["usr_t"] == pytest.approx(0.8 * reference_t)


def test_yield_per_recruit():
    def slope(f):
        return cohort(f + 1e-20j)[1].imag / 1e-20

    points = points_of(history(mean_f_ages=(2, 3)), **LAST)
    assert points.values["f0_1"] == pytest.approx(brentq(lambda f: slope(f) - slope(0) / 10, 0, 1))
    assert points.values["f_max"] == pytest.approx(brentq(slope, 0, 2))
    assert row_of(points, "f_max")["f_mean"] == pytest.approx(0.75 * points.values["f_max"])
    curve = points.frames["equilibrium"].row(40, named=True)
    assert (curve["ssb_per_recruit_kg"], curve["yield_per_recruit_kg"]) == pytest.approx(
        cohort(curve["f"])
    )


@pytest.mark.parametrize(
    ("form", "parameters", "curve", "top"),
    [
        ("beverton_holt", {"alpha": 1.5, "beta": 1e-3}, lambda s: 1.5 * s / (1 + 1e-3 * s), 1),
        ("ricker", {"alpha": 1.5, "beta": 2e-4}, lambda s: 1.5 * s * np.exp(-2e-4 * s), 1),
        (
            "sigmoid",
            {"alpha": 1e-3, "beta": 1e-6, "gamma": 2},
            lambda s: 1e-3 * s**2 / (1 + 1e-6 * s**2),
            0.35,
        ),
        ("mean", {"mean_recruits": 900}, lambda s: 900, 1),
    ],
)
def test_msy_under_each_curve(form, parameters, curve, top):
    def recruits(f):
        settled, per_recruit = 1000.0, cohort(f, 0.4)[0]
        for _ in range(1000):
            settled = curve(settled * per_recruit)
        return settled

    logs = {f"log_{name}": np.log(value) for name, value in parameters.items()}
    past = history(spawning_time=0.4, supplied={"recruitment": form, "parameters": logs})
    values = points_of(past, basis="msy", **LAST).values
    f = peak(lambda f: recruits(f) * cohort(f)[1], top)
    expected = [f, recruits(f) * cohort(f)[1], 0.4 * recruits(f) * cohort(f)[0]]
    assert [values[x] for x in ("f_msy", "msy_t", "lrp_t")] == pytest.approx(expected, rel=1e-5)


def test_a_point_that_does_not_exist_says_why():
    row = row_of(points_of(history()), "f_msy")
    assert (row["estimate"], row["lower"], row["upper"]) == (None, None, None)
    assert "no equilibrium" in row["note"]
    with pytest.raises(SettingsError, match=r"f_msy, which does not exist.*set lrp_years"):
        points_of(history(), basis="msy")


@pytest.mark.parametrize(("average", "factor"), [("arithmetic", 0.75), ("geometric", 0.5**0.5)])
def test_averages(average, factor):
    last_f = estimates().filter(quantity="f", year=2020)
    rows = pl.concat(
        [estimates(), *(last_f.with_columns(year=pl.col("year") - n) for n in (17, 18))]
    )
    values = points_of(history(rows=rows), average_years=(2002, 2003), average=average).values
    assert values["f40"] == pytest.approx(f_at(0.4, m=factor * M))


def test_limits_from_years_or_given():
    values = points_of(history(), lrp_years=(2015, 2019), usr_t=9000).values
    assert (values["lrp_t"], values["usr_t"]) == pytest.approx((SSB[-5:].mean(), 9000))
    assert points_of(history(), lrp_t=1000).usr_t == 2000
    assert points_of(history(), lrp_t=1000, usr_years=(2001, 2001)).usr_t == 3000
    with pytest.raises(SettingsError, match="must be above the LRP"):
        points_of(history(), lrp_t=1000, usr_t=900)


def test_the_interval_agrees_with_simulation():
    uncertain_m = pl.when(quantity="m").then(0.05).otherwise(0.0)
    row = row_of(points_of(history(uncertain_m), **LAST), "f40")
    rng = np.random.default_rng(1)
    found = [f_at(0.4, m=M * rng.lognormal(0, 0.05, 5), n_ages=50) for _ in range(300)]
    assert row["std_error"] == pytest.approx(np.std(found), rel=0.12)
    assert np.log(row["upper"] / row["lower"]) == pytest.approx(
        2 * 1.96 * row["std_error"] / row["estimate"], rel=1e-4
    )


def test_zones_and_their_probabilities():
    status = points_of(history(0.2), lrp_t=1800, usr_t=2500).frames["stock_status"][:19]
    critical, healthy = norm.cdf(np.log(1800 / SSB) / 0.2), norm.sf(np.log(2500 / SSB) / 0.2)
    assert status["p_critical"].to_list() == pytest.approx(critical)
    assert status["p_healthy"].to_list() == pytest.approx(healthy)
    assert status["p_cautious"].to_list() == pytest.approx(1 - critical - healthy)
    assert status["zone"].to_list() == ["healthy"] * 7 + ["cautious"] * 9 + ["critical"] * 3


def test_a_limit_that_is_estimated_shares_the_error_of_ssb():
    status = points_of(history(0.2), lrp_years=(2001, 2001)).frames["stock_status"]
    spread = np.log(status["upper"] / status["ssb_over_lrp"]) / 1.959964
    assert spread[:2].to_list() == pytest.approx([0, 0.2 * 2**0.5], abs=1e-5)


def test_biomass_uses_stock_weights_and_yield_catch_weights():
    points = points_of(history(), **LAST)
    last = points.frames["stock_status"].row(-1, named=True)
    assert last["ssb_t"] == pytest.approx(NUMBERS @ (MATURITY * STOCK_WEIGHT))
    assert last["f_over_reference"] == pytest.approx(0.5 / f_at(0.4))
    f = points.values["f40"]
    survival = np.exp(-np.append(0, (M + f * SELECTIVITY).cumsum()))
    numbers = np.append(survival[:4], survival[4] / (1 - survival[5] / survival[4]))
    assert points.values["yield_f40_t"] == pytest.approx(RECRUITS.mean() * baranov_t(numbers, f))


def test_years_that_the_assessment_lacks_are_named():
    with pytest.raises(SettingsError, match=r"recruit_years needs the years \[1990, 2020\]"):
        points_of(history(supplied=BEVERTON_HOLT), recruit_years=(1990, 2020))
    with pytest.raises(DataError, match=r"average_years needs selectivity.* 2018-2019"):
        points_of(history(), average_years=(2018, 2020))
