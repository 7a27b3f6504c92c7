import polars as pl
import pytest
from numpy.testing import assert_allclose

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.survey_index import SeriesSettings, survey_index


def rows(text):
    return pl.read_csv(text.replace(" ", "\n").encode(), infer_schema=False)


STRATA = rows("stratum,area A,30 B,10")
TOWS = "year,stratum,tow_id,number 2000,A,1,0 2000,A,2,4 2000,B,3,10 2000,B,4,30"
# Tow 2 is a subsample of half its catch, tow 3 has no total, and tow 1 is empty.
LENGTHS = (
    "year,stratum,tow_id,length_mm,number 2000,A,1,,0 2000,A,2,,4 2000,A,2,200,1 2000,A,2,405,1 "
    "2000,B,3,200,10 2000,B,4,200,10 2000,B,4,400,20"
)


def index(tows, strata=STRATA, fish=None, **keys):
    return survey_index(rows(tows), strata, SeriesSettings(**keys), fish)


def test_the_mean_and_its_variance_worked_by_hand():
    row = index(TOWS).totals.row(0, named=True)
    assert (row["mean_per_tow"], row["value"], row["total"], row["note"]) == (6.5, 6.5, None, None)
    assert row["std_error"] ** 2 == pytest.approx(0.75**2 * 8 / 2 + 0.25**2 * 200 / 2)
    swept = index(TOWS, tow_area=1, index="total").totals.row(0, named=True)
    assert swept["value"] == 260
    assert swept["std_error"] ** 2 == pytest.approx(2.25 * 28 / 30 + 6.25 * 8 / 10)


def test_one_tow_no_tow_and_no_area_are_named_and_the_other_years_stand():
    tows = TOWS + " 2001,A,1,0 2001,A,2,4 2001,B,3,10 2002,A,1,1 2002,A,2,3 2002,C,3,99 2003,C,1,5"
    found = index(tows)
    assert found.totals["mean_per_tow"].to_list() == [6.5, 4, 2]
    assert found.totals["coverage"].to_list() == [1, 1, 0.75]
    # Stratum A's variance is twice its squared mean, and so B's is 200.
    assert found.totals["std_error"][1] ** 2 == pytest.approx(2.25 + 0.25**2 * 200)
    assert found.notes == (
        "2001: stratum B has one tow; variance borrowed.",
        "2002: stratum B has no tow; left out.",
        "2002-2003: stratum C has no area; left out.",
        "2003: strata A, B have no tow; left out.",
        "2003: no stratum is left, so no index.",
    )
    assert index(tows, single_tow="drop").totals["mean_per_tow"].to_list() == [6.5, 2, 2]
    assert index(tows, core_share=0.5).totals["mean_per_tow"].to_list() == [2, 2, 2]
    assert index(tows, strata=STRATA).strata.filter(year=2002)["used"].to_list() == [
        True,
        False,
        False,
    ]


def test_a_survey_of_single_tows_has_no_variance():
    assert index("year,stratum,number 2000,A,4 2000,B,8").totals["value", "cv"].row(0) == (5, None)


def test_a_missing_catch_is_not_an_empty_net():
    tows = "year,stratum,number,weight_kg 2000,A,6,3 2000,A,,9 2000,A,,0 2000,A,0,"
    totals = index(tows).totals
    assert totals["name", "mean_per_tow", "n_tows"].rows() == [("number", 2, 3), ("weight", 3, 4)]
    assert "tows with no number are left out" in totals["note"][0]


def test_the_most_exact_area_wins():
    strata = rows("series,year,stratum,area ,,A,30 ,,B,10 ,2000,B,30 other,2000,A,999")
    assert index(TOWS, strata).totals["mean_per_tow"].item() == 11


def test_lengths_are_raised_to_their_tow_and_summed_above_a_length():
    fish = pl.DataFrame({"year": 1999, "length_mm": [100, 200, 300], "weight_g": [10, 80, 270]})
    found = index(
        LENGTHS + " 2001,A,1,,0 2001,A,2,,0", fish=fish, above_length_mm=[400], min_fish=3
    )
    assert found.at_length["length_mm", "mean_per_tow"].rows() == [(200, 3.25), (400, 3.25)]
    above = found.totals.filter(above_length_mm=400)
    weight = 0.75 * 405**3 / 1e8 + 0.25 * 10 * 0.64
    assert_allclose(above["mean_per_tow"], [3.25, weight, 0, 0])
    assert above["std_error"][0] ** 2 == pytest.approx(0.75**2 * 2 / 2 + 0.25**2 * 200 / 2)
    assert "took all years' weight at length" in above["note"][0]
    assert index(LENGTHS, length_bin_mm=5).at_length["length_mm"].to_list() == [200, 400, 405]


def test_a_tow_without_lengths_takes_those_of_its_stratum():
    found = index(LENGTHS + " 2000,B,5,,20")
    assert_allclose(found.at_length["mean_per_tow"], [3.25, 3.25])
    assert "no lengths take those of their stratum" in found.notes[0]


def test_ages_come_from_the_years_key_with_its_variance():
    fish = pl.DataFrame({"year": 2000, "length_mm": [200, 205, 400, 401], "age": [1, 1, 1, 3]})
    found = index(LENGTHS + " 2001,A,1,200,3 2001,A,2,200,3", fish=fish, min_fish=4)
    assert found.at_age["year", "age", "mean_per_tow"].rows() == [
        (2000, 1, 4.875),
        (2000, 2, 0),
        (2000, 3, 1.625),
    ]
    of_tows, of_key = 0.75**2 * 0.5 / 2 + 0.25**2 * 50 / 2, 3.25**2 * 0.25 / 2
    assert found.at_age["std_error"][2] ** 2 == pytest.approx(of_tows + of_key)
    assert "2001: fewer than 4 aged fish, so no index at age." in found.notes
    modelled = index(
        LENGTHS, fish=fish.with_columns(age=pl.Series([1, 3, 1, 3])), min_fish=4, key="multinomial"
    )
    assert modelled.at_age["origin"][0] == "multinomial key"
    assert modelled.at_age["mean_per_tow"].sum() == pytest.approx(6.5)


def test_an_age_that_was_not_caught_is_zero_but_a_year_without_ages_is_absent():
    tows = "year,stratum,tow_id,age,number 2000,A,1,1,4 2000,A,2,2,2"
    tows += " 2001,A,1,2,6 2002,A,1,,0 2003,A,1,,5"
    assert index(tows).at_age["year", "age", "value"].rows() == [
        *[(2000, 1, 2), (2000, 2, 1), (2001, 1, 0), (2001, 2, 6)],
        *[(2002, 1, 0), (2002, 2, 0)],
    ]


@pytest.mark.parametrize(
    ("tows", "keys", "message"),
    [
        (TOWS + " 2000,A,2,7", {}, "tow '2' of stratum A has several totals in 2000"),
        ("year,stratum,length_mm,number 2000,A,200,1", {}, "no tow_id"),
        (TOWS + " 2001,,1,1", {}, "tows of 2001 have no stratum"),
        ("year,stratum,number 2000,Z,1", {}, "no sampled stratum has an area"),
        ("year,stratum,number,stratum_area 2000,Z,1,5 2000,Z,1,6", {}, "two areas in 2000"),
        (TOWS, {"above_length_mm": [400]}, "no tow has lengths"),
    ],
)
def test_what_cannot_be_counted_is_refused(tows, keys, message):
    with pytest.raises((DataError, SettingsError), match=message):
        index(tows, **keys)


def test_strata_can_be_chosen_by_name():
    assert (
        survey_index(rows(TOWS), STRATA, SeriesSettings(strata=["B"])).totals["value"].item() == 20
    )
    with pytest.raises(SettingsError, match="no stratum 'X'"):
        survey_index(rows(TOWS), STRATA, SeriesSettings(strata=["X"]))
