import json
from math import log

import polars as pl
import pytest

from yearclass import DataError
from yearclass.sections import Stock
from yearclass.toolkit.maturity import MaturitySettings, maturity_at_age, maturity_ogives

STOCK = Stock(name="Test", years=(2000, 2002), ages=(1, 3))
#: Odds of 1/4, 1 and 4, which an ogive fits exactly.
EVEN = {1: 8, 2: 20, 3: 32}
LATE = {1: 4, 2: 10, 3: 20}


def staged(*years, stages=(1, 4)):
    """Forty fish of each age in each year from 2000, of which the given number are mature."""
    rows = [
        (year, age, 100.0 * age, stages[index < n_mature])
        for year, counts in enumerate(years, start=2000)
        for age, n_mature in counts.items()
        for index in range(40)
    ]
    return pl.DataFrame(rows, ["year", "age", "length_mm", "maturity_stage"], orient="row")


def derived(fish, **keys):
    settings, years = MaturitySettings(**keys), range(2000, fish["year"].max() + 1)
    ogives = maturity_ogives(fish, settings, years)
    return ogives, maturity_at_age(fish, ogives, settings, STOCK, years)


@pytest.mark.parametrize(
    ("key", "predictor", "names", "unit"),
    [
        ("age", "age", ("a50_years", "a50_se_years"), 1),
        ("length_cm", "length_mm", ("l50_mm", "l50_se_mm"), 10),
    ],
)
def test_rockfish_ogives_equal_rs(reference, key, predictor, names, unit):
    folder = reference / "aged-fish-textbook"
    expected = json.loads((folder / "expected.json").read_text())["yelloweye_maturity"][key]
    fish = pl.read_csv(folder / "YERockfish.csv", null_values=["NA", "N/A"]).with_columns(
        year=2003,
        length_mm=10 * pl.col("length"),
        maturity_stage=(pl.col("maturity") == "Mature").cast(int),
    )
    ogives = maturity_ogives(fish, MaturitySettings(mature_from_stage=1))
    found = ogives.filter(scope="all", predictor=predictor).row(0, named=True)
    assert found["n_fish"] == expected["n"]
    assert [found["intercept"], found["slope"] * unit] == pytest.approx(expected["coef"], rel=1e-6)
    assert [found["intercept_se"], found["slope_se"] * unit] == pytest.approx(expected["se"], 1e-4)
    assert [found[x] / unit for x in names] == pytest.approx(
        [expected["x50"], expected["x50_se"]], 1e-4
    )


def test_an_ogive_through_two_ages_has_the_binomial_error():
    ogives, rows = derived(staged({1: 8, 3: 32}))
    assert ogives.filter(year=2000, predictor="age")["slope"].item() == pytest.approx(log(4))
    assert ogives.filter(year=2000, predictor="length_mm")["l50_mm"].item() == pytest.approx(200)
    assert rows["maturity"].to_list() == pytest.approx([0.2, 0.5, 0.8])
    assert rows["std_error"][0] == pytest.approx((0.2 * 0.8 / 40) ** 0.5, rel=1e-5)


@pytest.mark.parametrize(
    ("counts", "cause", "expected"),
    [
        ({1: 0, 2: 40, 3: 40}, "complete separation", [0, 1, 1]),
        ({1: 0, 2: 30, 3: 40}, "complete separation", [0, 0.75, 1]),
        ({1: 35, 2: 38, 3: 40}, "fewer than 10 immature", [0.15, 0.375, 0.65]),
        ({1: 32, 2: 20, 3: 8}, "does not rise", [0.15, 0.375, 0.65]),
        ({}, "fewer than 10 mature", [0.15, 0.375, 0.65]),
    ],
)
def test_a_year_without_an_ogive_is_marked_and_the_others_are_done(counts, cause, expected):
    ogives, rows = derived(staged(EVEN, counts, LATE))
    failed, filled = ogives.filter(year=2001, predictor="age"), rows.filter(year=2001)
    assert failed["a50_years"].item() is None
    assert cause in failed["note"].item()
    assert filled["maturity"].to_list() == pytest.approx(expected)
    assert rows["filled"].to_list() == [False] * 3 + [True] * 3 + [False] * 3
    assert filled["note"].str.contains(cause).all()


@pytest.mark.parametrize(("fill", "expected"), [("none", None), ("nearest", 0.5), ("mean", 0.375)])
def test_the_filling_can_be_chosen(fill, expected):
    _, rows = derived(staged(EVEN, {}, LATE), fill=fill)
    assert rows.filter(year=2001, age=2)["maturity"].item() == pytest.approx(expected)


def test_a_cohort_follows_its_own_ogive():
    fish = staged({1: 8, 2: 30, 3: 39}, {1: 1, 2: 20, 3: 39}, {1: 1, 2: 3, 3: 32})
    _, rows = derived(fish, curve="cohort")
    assert rows.filter(cohort=1999)["maturity"].to_list() == pytest.approx([0.2, 0.5, 0.8])


def test_observed_shares_can_be_used_and_smoothed_within_0_and_1():
    fish = staged(
        *({1: n, 2: 10 + 2 * i, 3: 40} for i, n in enumerate([0, 0, 0, 0, 0, 30, 40, 40]))
    )
    _, rows = derived(fish, curve="none", smooth=0.5)
    young, middle = rows.filter(age=1), rows.filter(age=2)
    assert young["unsmoothed_maturity"].to_list() == [0, 0, 0, 0, 0, 0.75, 1, 1]
    assert (young["maturity"].min(), young["maturity"].max()) == (0, 1)
    assert 0 < young["maturity"][4] < young["maturity"][5] < 0.75
    assert middle["maturity"].to_list() == pytest.approx(middle["observed"].to_list())


def test_stage_0_is_unknown_unless_it_is_the_only_immature_one():
    fish = pl.concat([staged(EVEN), staged(EVEN, stages=(0, 0))])
    assert derived(fish)[1]["observed"].to_list() == [0.2, 0.5, 0.8]
    assert derived(fish, ignore_stages=[])[1]["observed"].to_list() == [0.1, 0.25, 0.4]
    binary = staged(EVEN, stages=(0, 1))
    assert derived(binary, mature_from_stage=1)[1]["observed"].to_list() == [0.2, 0.5, 0.8]
    with pytest.raises(DataError, match="stages are 0, 1, and mature_from_stage is 3"):
        derived(binary)


def test_the_plus_group_is_as_mature_as_all_its_ages():
    """Odds of 1/9, 1/3, 1, 3 and 9, so ages 3 to 5 are 50%, 75% and 90% mature."""
    _, rows = derived(staged({1: 4, 2: 10, 3: 20, 4: 30, 5: 36}))
    assert rows["maturity"].to_list() == pytest.approx([0.1, 0.25, (0.5 + 0.75 + 0.9) / 3])
