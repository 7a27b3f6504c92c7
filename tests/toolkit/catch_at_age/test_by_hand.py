"""Fisheries small enough to work by hand. A fish of 200 mm weighs 80 g, and one of 300 mm 270 g."""

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from yearclass.errors import DataError, SettingsError
from yearclass.sections import Stock
from yearclass.toolkit.catch_at_age import CatchAtAgeSettings, catch_at_age

HERE = {"year": 2000, "month": 8, "area": "A", "gear": "net"}
AGED = [(200, 1), (200, 1), (200, 1), (200, 2), (300, 2), (300, 3)]


def landing(weight_t=35.0, **place):
    return HERE | {"weight_t": weight_t} | place


def measured(sample_id="s", counts=None, **place):
    counts = counts or {200: 50, 300: 50}
    row = HERE | {"sample_id": sample_id} | place
    return [row | {"length_mm": length, "count": count} for length, count in counts.items()]


def aged(sample_id="s", fish=AGED, **place):
    row = HERE | {"sample_id": sample_id} | place
    return [row | {"length_mm": x, "age": age, "weight_g": 1e-5 * x**3} for x, age in fish]


def raised(landings=None, lengths=None, fish=None, *, stock=None, **settings):
    least = dict.fromkeys(("min_length_samples", "min_age_samples", "min_aged_fish"), 1)
    frames = (landings or [landing()], lengths or measured(), fish or aged())
    return catch_at_age(
        *(pl.DataFrame(rows, infer_schema_length=None) for rows in frames),
        Stock(**{"name": "Test", "years": (2000, 2002), "ages": (1, 3)} | (stock or {})),
        CatchAtAgeSettings(**least | {"bootstrap": 0} | settings),
    )


def numbers(result):
    return result.at_age["numbers_thousands"].to_list()


def said(result):
    return "\n".join(result.notes)


def lenders(result, use="lengths"):
    return sorted(result.stratum_samples.filter(use=use)["sample_id"])


def test_raising_by_numbers():
    # The mean fish weighs 175 g, so 35 t are 200 thousand fish, half of each length.
    result = raised()
    assert result.at_length["numbers_thousands"].to_list() == pytest.approx([100, 100])
    assert numbers(result) == pytest.approx([75, 75, 50])
    age_2 = result.at_age.row(1, named=True)
    assert age_2["mean_weight_kg"] == pytest.approx((25 * 0.08 + 50 * 0.27) / 75)
    assert age_2["mean_length_mm"] == pytest.approx(800 / 3)
    assert age_2["sd_length_mm"] == pytest.approx(100 * np.sqrt(2 / 9))
    assert age_2["cv"] is None


def test_raising_by_mass():
    small, large = 17.5 / 0.08, 17.5 / 0.27
    expected = [0.75 * small, 0.25 * small + 0.5 * large, 0.5 * large]
    assert numbers(raised(raising="mass")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("weighting", "share"), [("equal", 1 / 2), ("fish", 1 / 4), ("landed_weight", 10 / 11)]
)
def test_sample_weighting(weighting, share):
    lengths = measured("a", {200: 10}, landed_kg=800) + measured("b", {300: 30}, landed_kg=270)
    small, large = raised(lengths=lengths, sample_weighting=weighting).at_length[:, 2]
    assert small / (small + large) == pytest.approx(share)


def test_weighed_samples_rescale_the_weights():
    result = raised(lengths=measured(sample_kg=35.0), scale_to_sample_weights=True)
    assert numbers(result) == pytest.approx([37.5, 37.5, 25])


def test_a_given_length_weight_relation():
    assert numbers(raised(length_weight={"a": 0.02, "b": 3})) == pytest.approx([37.5, 37.5, 25])


def test_lengths_recorded_to_the_class_below_weigh_as_its_middle():
    result = raised(length_weight={"a": 0.01, "b": 3}, length_rounding="down", length_bin_mm=10)
    assert result.at_length["mean_weight_kg"].to_list() == pytest.approx(
        [1e-8 * 205**3, 1e-8 * 305**3]
    )


def test_wide_classes_do_not_move_the_weights():
    result = raised(length_bin_mm=70)
    assert numbers(result) == pytest.approx([75, 75, 50])


@pytest.mark.parametrize(("rounding", "ages"), [("nearest", [2, 3]), ("down", [1, 3])])
def test_aged_fish_are_put_in_the_samples_classes(rounding, ages):
    result = raised(fish=aged(fish=[(203, 1), (198, 2), (300, 3)]), length_rounding=rounding)
    assert result.keys["age"].to_list() == ages


def test_the_plus_group_and_ages_outside_the_stock_keep_every_tonne():
    assert numbers(raised(stock={"ages": (1, 2)})) == pytest.approx([75, 125])
    result = raised(stock={"ages": (2, 2), "plus_group": False})
    assert numbers(result) == pytest.approx([75, 75, 50])
    assert "19.5 t are of ages outside [stock] (1, 3)" in said(result)


@pytest.mark.parametrize("key", ["observed", "catchr"])
def test_a_length_with_no_aged_fish_gets_modelled_ages(key):
    fish = aged(fish=[(200, 1)] * 3 + [(200, 2), (300, 1)] + [(300, 2)] * 3)
    result = raised(lengths=measured(counts={200: 1, 250: 2, 300: 1}), fish=fish, key=key)
    assert result.keys.filter("filled")["proportion"].to_list() == pytest.approx(
        [0.5] * 2, abs=1e-3
    )
    assert result.at_age["catch_t"].sum() == pytest.approx(35)
    assert "50.0% of the fish were of lengths with no aged fish" in said(result)


def test_a_modelled_key_smooths_the_observed_one():
    fish = aged(fish=[(200, 1), (250, 2), (300, 1)])
    assert numbers(raised(fish=fish)) == pytest.approx([200, 0, 0])
    assert numbers(raised(fish=fish, key="multinomial")) == pytest.approx(
        [400 / 3, 200 / 3, 0], 1e-4
    )


PLACES = {
    "own": {},
    "quarter": {"month": 11},
    "area": {"area": "B"},
    "gear": {"gear": "trap"},
    "year and gear": {"month": 2, "area": "C"},
    "year": {"gear": "line"},
}


@pytest.mark.parametrize("level", range(1, 7))
def test_the_papers_levels_in_order(level):
    names = list(PLACES)[level - 1 :]
    lengths = [row for name in names for row in measured(name, **PLACES[name])]
    result = raised(
        lengths=lengths,
        area_groups={name: [name] for name in "ABC"},
        gear_groups={name: [name] for name in ("net", "trap", "line")},
        adjacent_areas=[["A", "B"]],
        similar_gears=[["net", "trap"]],
    )
    assert lenders(result) == names[:1]
    assert result.strata.select("length_level", "age_level").row(0) == (level, 1)


@pytest.mark.parametrize(
    ("setting", "use"),
    [
        ({"min_length_samples": 2}, "lengths"),
        ({"min_age_samples": 2}, "ages"),
        ({"min_aged_fish": 7}, "ages"),
        ({"key_by": ["area"]}, "ages"),
        ({"levels": [{"period": "any"}]}, "lengths"),
        ({"period": "year"}, "lengths"),
    ],
)
def test_what_makes_a_stratum_take_more_samples(setting, use):
    both = {"lengths": measured() + measured("t", month=11), "fish": aged() + aged("t", month=11)}
    assert lenders(raised(**both), use) == ["s"]
    assert lenders(raised(**both, **setting), use) == ["s", "t"]


def test_months_as_periods():
    lengths = measured() + measured("t", month=9)
    assert lenders(raised(lengths=lengths)) == ["s", "t"]
    assert lenders(raised(lengths=lengths, period="month")) == ["s"]


def test_a_key_that_lacks_the_ages_of_measured_lengths_borrows():
    fish = aged(fish=[(200, 1)]) + aged("t", [(300, 3), (300, 3)], month=11)
    assert numbers(raised(fish=fish)) == pytest.approx([200, 0, 0])
    assert numbers(raised(fish=fish, max_missing_ages=0.75)) == pytest.approx([100, 0, 100])


def test_only_catchr_borrows_from_other_years():
    later = {"landings": [landing(year=2001)], "years": (2001, 2001)}
    assert raised(**later, borrowing="catchr").strata["length_level"].to_list() == [7]
    with pytest.raises(DataError, match=r"length samples for the stratum \(year 2001, period 3"):
        raised(**later)


def test_a_period_with_few_weighed_fish_borrows_its_relation():
    fish = aged() + [row | {"weight_g": 2 * row["weight_g"]} for row in aged("t", month=11)]
    assert numbers(raised(fish=fish, min_weighed_fish=6)) == pytest.approx([75, 75, 50])
    assert raised(fish=fish, min_weighed_fish=7).strata["weight_rule"][0] == "adjacent period"


def test_pools_from_the_settings_or_from_the_landings():
    lengths = measured("near", month=11) + measured("far", month=2, gear="line")
    pools = [{"name": "p", "periods": [3]}, {"name": "p", "gears": ["line"]}]
    assert lenders(raised(lengths=lengths, pools=pools)) == ["far"]
    landings = [landing(group="p"), landing(0.0, month=2, gear="line", group="p")]
    result = raised(landings, lengths, pool_column="group")
    assert lenders(result) == ["far"]
    # The pool has the stratum's own aged fish.
    assert result.strata.select("pool", "length_level", "age_level").rows() == [("p", 0, 0)]
    with pytest.raises(DataError, match="in the pools 'p', 'q'"):
        raised([landing(group="p"), landing(group="q")], pool_column="group")


def test_landings_of_unknown_place_are_raised_and_reported():
    landings = [landing(), landing(7.0, month=None), landing(14.0, area="zz"), landing(gear=None)]
    result = raised(landings, area_groups={"all": ["a*"]})
    assert result.at_age["catch_t"].sum() == pytest.approx(91)
    for text in (
        "7.0 t of landings have no period",
        "lacks 'ZZ'",
        "35.0 t of landings have no gear",
    ):
        assert text in said(result)


def test_fleets():
    landings = [landing(fleet="Canada"), landing(fleet="US")]
    assert numbers(raised(landings, fleets=["canada"])) == pytest.approx([75, 75, 50])
    with pytest.raises(SettingsError, match="Did you mean 'canada'"):
        raised(landings, fleets=["canda"])


def test_no_catch_no_record_and_no_samples_are_kept_apart():
    landings = [landing(), landing(0.0, year=2001), landing(year=2003)]
    result = raised(landings, stock={"years": (2000, 2003)}, bootstrap=10)
    assert result.at_age["year"].unique().to_list() == [2000, 2001]
    assert numbers(result)[3:] == [0, 0, 0]
    assert "no landings in 2002" in said(result)
    assert "no length samples in 2003" in said(result)


def test_fish_take_their_place_from_their_length_sample():
    nowhere = dict.fromkeys(("month", "area", "gear"))
    fish = aged(**nowhere) + aged("t", [(200, 3)], **nowhere) + aged("u", [(200, 3)], **nowhere)
    result = raised(lengths=measured() + measured("t", gear="line"), fish=fish)
    assert numbers(result) == pytest.approx([75, 75, 50])
    assert "such as 'u' of 2000" in said(result)


def test_fish_with_no_gear_on_record_still_make_keys_by_quarter():
    fish = aged(gear=None) + aged("t", [(200, 3)], gear=None, month=11)
    result = raised(lengths=measured("other"), fish=fish)
    assert numbers(result) == pytest.approx([75, 75, 50])


def test_a_sample_number_used_again_on_another_day_is_another_sample():
    lengths = measured(counts={200: 10}, day=1) + measured(counts={300: 90}, day=2)
    assert numbers(raised(lengths=lengths)) == pytest.approx([75, 75, 50])


@pytest.mark.parametrize(
    ("wrong", "setting", "note"),
    [
        ({"age": 40, "weight_g": None}, {"max_age": 20}, "1 ages above 20"),
        ({"age": 1, "weight_g": None}, {"length_outlier_iqr": 3}, "1 ages of fish far too long"),
        ({"age": None, "length_mm": 30}, {"weight_outlier_factor": 3}, "1 weights more than 3"),
    ],
)
def test_screening(wrong, setting, note):
    fish = aged() * 3 + [aged()[-1] | wrong]
    result = raised(fish=fish, **setting)
    assert numbers(result) == pytest.approx([75, 75, 50])
    assert note in said(result)
    assert numbers(raised(fish=fish, weight_outlier_factor=0)) != pytest.approx([75, 75, 50])


def test_small_samples_are_left_out():
    result = raised(lengths=measured() + measured("t", {200: 3}), min_sample_fish=70)
    assert lenders(result) == ["s"]


def test_the_bootstrap_gives_the_standard_error_of_a_mean_of_samples():
    # By mass, the numbers are linear in the mean of the samples' shares.
    shares = [0.2, 0.4, 0.9]
    lengths = [x for p in shares for x in measured(str(p), {200: 10 * p, 300: 10 - 10 * p})]
    fish = aged(fish=[(200, 1), (300, 2)] * 2)
    result = raised(
        lengths=lengths,
        fish=fish,
        raising="mass",
        bootstrap=5000,
        length_weight={"a": 0.01, "b": 3},
    )
    expected = np.std(shares, ddof=1) / np.sqrt(3) / np.mean(shares)
    assert result.at_age["cv"][0] == pytest.approx(expected, rel=0.03)
    assert result.covariance.filter(age=1, other_age=2)["correlation"][0] == pytest.approx(-1)


def test_strata_that_share_samples_share_their_errors():
    lengths = measured("a", {200: 2, 300: 8}) + measured("b", {200: 7, 300: 3})
    one = raised(lengths=lengths, bootstrap=50)
    two = raised([landing(), landing(month=11)], lengths, bootstrap=50)
    assert two.at_age["cv"].to_list() == pytest.approx(one.at_age["cv"].to_list())
    assert raised(lengths=lengths, bootstrap=50, seed=2).at_age["cv"][0] != one.at_age["cv"][0]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"fish": [row | {"age": None} for row in aged()]}, "no aged fish in 2000"),
        ({"fish": [row | {"weight_g": None} for row in aged()]}, "length_weight is not given"),
        ({"landings": [landing(year=1990)]}, "no landings in 2000-2002"),
        ({"sample_weighting": "landed_weight"}, "needs the length samples' landed_kg"),
        ({"scale_to_sample_weights": True}, "needs the length samples' sample_kg"),
        ({"similar_gears": [["net", "nett"]]}, "no gear group 'nett'"),
    ],
)
def test_refusals(data, message):
    with pytest.raises((DataError, SettingsError), match=message):
        raised(**data)


@pytest.mark.parametrize(
    "settings",
    [
        {"area_groups": {"a": ["4T"], "b": ["4t"]}},
        {"bootstrap": 1},
        {"borrowing": "catchr", "similar_gears": [["a", "b"]]},
        {"pools": [{"name": "a", "periods": [7]}]},
    ],
)
def test_impossible_settings(settings):
    with pytest.raises(ValidationError):
        CatchAtAgeSettings(**settings)
