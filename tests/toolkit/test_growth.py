import json

import numpy as np
import polars as pl
import pytest
from scipy.optimize import minimize

from yearclass import DataError
from yearclass.toolkit.fish_selection import SexSelection, oldest_credible_age, select_fish
from yearclass.toolkit.growth import PARAMETERS, GrowthSettings, growth_curves


def simulated(years, ages=range(1, 9), per_age=10, k=lambda cohort: 0.3, spread=5.0):
    """Pairs of fish, as far above the curve as below, so that least squares finds it exactly."""
    rows = [
        (year, age, 400 * (1 - np.exp(-k(year - age) * (age + 1))) + spread * (-1) ** index)
        for year in years
        for age in ages
        for index in range(per_age)
    ]
    return pl.DataFrame(rows, ["year", "age", "length_mm"], orient="row")


def curve(curves, **labels):
    return curves.filter(**labels).row(0, named=True)


@pytest.mark.parametrize(("key", "sex"), [("all", None), ("F", "female"), ("M", "male")])
def test_croaker_growth_equals_rs(reference, key, sex):
    folder = reference / "aged-fish-textbook"
    expected = json.loads((folder / "expected.json").read_text())["croaker_von_bertalanffy"][key]
    fish = pl.read_csv(folder / "Croaker2.csv").with_columns(year=2000, length_mm="tl")
    settings = GrowthSettings(sex=sex)
    found = curve(growth_curves(select_fish(fish, settings)[0], settings), scope="all")
    errors = [found[name] for name in ("linf_se_mm", "k_se_per_year", "t0_se_years")]
    assert found["n_fish"] == expected["n"]
    assert [found[x] for x in PARAMETERS] == pytest.approx([*expected["coef"].values()], rel=1e-4)
    assert errors == pytest.approx([*expected["se"].values()], rel=1e-4)
    assert found["sigma_mm"] ** 2 * (expected["n"] - 3) == pytest.approx(expected["rss"], rel=1e-8)


def test_each_cohort_gets_its_own_curve():
    fish = simulated(range(2000, 2012), k=lambda cohort: 0.2 + 0.01 * (cohort - 1990))
    found = curve(growth_curves(fish, GrowthSettings()), cohort=2002)
    assert [found[name] for name in PARAMETERS] == pytest.approx([400, 0.32, -1])
    assert found["n_ages_borrowed"] == 0


def test_a_young_cohort_borrows_the_ages_that_it_has_not_reached():
    fish = simulated(range(2000, 2010), per_age=20)
    found = curve(growth_curves(fish, GrowthSettings()), cohort=2007)
    assert (found["n_fish"], found["n_ages_borrowed"], found["filled"]) == (40, 6, False)
    assert found["k_per_year"] == pytest.approx(0.3)
    alone = curve(growth_curves(fish, GrowthSettings(borrow_cohorts=0)), cohort=2007)
    assert alone["filled"]
    assert "fewer than 3 ages" in alone["note"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda fish: fish.head(29), "fewer than 30 fish"),
        (lambda fish: fish.clear(), "fewer than 30 fish"),
        (lambda fish: fish.with_columns(age=pl.col("age") % 2 + 1), "fewer than 3 ages"),
        (lambda fish: fish.with_columns(length_mm=100.0 + 30 * pl.col("age")), "level off"),
        (lambda fish: fish.with_columns(length_mm=400.0 - pl.col("age")), "does not rise"),
    ],
)
def test_a_year_that_cannot_be_fitted_is_marked_and_the_others_are_done(change, cause):
    fish = pl.concat([simulated([2000, 2002], per_age=100), change(simulated([2001]))])
    curves = growth_curves(fish, GrowthSettings(), range(2000, 2003))
    failed = curve(curves, year=2001)
    assert cause in failed["note"]
    assert (failed["filled"], failed["k_se_per_year"]) == (True, None)
    assert failed["k_per_year"] == curve(curves, scope="all")["k_per_year"]
    assert curve(curves, year=2002)["k_per_year"] == pytest.approx(0.3)


def test_the_bayesian_curve_is_the_mode_of_the_posterior():
    fish = simulated([2000], ages=range(1, 5), spread=25.0)
    found = curve(growth_curves(fish, GrowthSettings(method="bayesian")), scope="all")
    age, length = fish["age"].to_numpy(), fish["length_mm"].to_numpy()

    def minus_log_posterior(point):
        mean = np.exp(point[0]) * (1 - np.exp(-np.exp(point[1]) * (age - point[2])))
        prior = (point - [np.log(length[age == 4].mean()), np.log(0.3), 0]) / [0.5, 1, 5]
        return np.sum((length - mean) ** 2) / found["sigma_mm"] ** 2 + np.sum(prior**2)

    mode = minimize(minus_log_posterior, [6, -1, -1], method="Nelder-Mead", tol=1e-9).x
    assert [found[x] for x in PARAMETERS] == pytest.approx([*np.exp(mode[:2]), mode[2]], rel=1e-4)
    assert found["linf_mm"] < 399


def test_a_stray_age_is_left_out_with_a_note_unless_it_is_wanted():
    fish = simulated(range(2000, 2005))
    fish = pl.concat([fish, fish.head(1).with_columns(age=pl.lit(42, pl.Int64))])
    chosen, (note,) = select_fish(fish, SexSelection())
    assert chosen["age"].max() == 8
    assert "age 42 in 2000" in note
    assert select_fish(fish, SexSelection(max_age=50))[0].height == fish.height


def test_a_misplaced_decimal_point_is_left_out_with_a_note():
    fish = simulated([2000]).with_columns(weight_g=1e-5 * pl.col("length_mm") ** 3)
    slips = [(2001, 3, 28.0, None), (2002, None, 300.0, 2700.0), (2003, None, 2.0, 270.0)]
    both = pl.concat([fish, pl.DataFrame(slips, fish.schema, orient="row")])
    chosen, (note,) = select_fish(both, SexSelection())
    assert chosen.drop("cohort").equals(fish)
    assert "3 fish in 2001-2003" in note
    assert select_fish(both, SexSelection(outlier_factor=20))[0].height == fish.height + 2


def test_the_sparse_old_ages_of_a_long_lived_fish_are_kept():
    assert oldest_credible_age(pl.Series([*range(5, 40)] * 30 + [48, 65, 89])) == 89


def test_fish_are_chosen_by_month_area_gear_and_length():
    rows = [(6, "4T", "PS", 300), (7, "4T", "PS", 300), (6, "4R", "PS", 300)]
    rows += [(6, "4T", "GN", 300), (6, "4T", "PS", 90), (None, None, None, 300)]
    fish = pl.DataFrame(rows, ["month", "area", "gear", "length_mm"], orient="row")
    fish = fish.with_columns(year=2000, age=3)
    selection = SexSelection(months=[6], areas=["4t"], gears=["ps"], min_length_mm=100)
    assert select_fish(fish, selection)[0].height == 1
    with pytest.raises(DataError, match="Check months"):
        select_fish(fish, SexSelection(months=[1]))
