import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from yearclass import DataError, SettingsError
from yearclass.toolkit.diet import Diet, diet_at_age

MEANS_MM, SD_MM = {0: 100.0, 1: 160.0, 2: 220.0}, 25.0
OTOLITH = {"otolith_to_length_mm": (10, 20, 1)}


def survey(year, shift_mm=0.0, month=11):
    """With equal numbers at age and one spread, the true key is a multinomial logit."""
    spread = norm.ppf((np.arange(400) + 0.5) / 400) * SD_MM + shift_mm
    return pl.concat(
        pl.DataFrame({"year": year, "month": month, "age": age, "length_mm": mean + spread})
        for age, mean in MEANS_MM.items()
    )


def stomachs(**columns):
    types = {"year": int, "otolith_mm": float, "length_mm": float, "age": int, "count": float}
    return pl.DataFrame(dict.fromkeys(types) | columns).cast(types)


def true_key(length_mm):
    density = norm.pdf(length_mm, list(MEANS_MM.values()), SD_MM)
    return density / density.sum()


@pytest.mark.parametrize(
    ("count_in", "year", "ages"),
    [
        ("stomach_year", 2001, [1, 2, 3]),
        ("key_year", 2000, [0, 1, 2]),
        ("stomach_year_at_key_age", 2001, [0, 1, 2]),
    ],
)
def test_otoliths_are_aged_by_the_key_of_the_autumn_before(count_in, year, ages):
    fish = pl.concat([survey(2000), survey(2000, -40, month=5), survey(2001, 60)])
    diet = stomachs(year=[2001, 2001], otolith_mm=[5, 7], count=[3, 1])
    settings = Diet(**OTOLITH, key_months=(9, 12), count_in=count_in)
    table, notes = diet_at_age(diet, fish, settings)
    assert table["year"].unique().to_list() == [year]
    assert table["age"].to_list() == ages
    assert table["fish"].to_numpy() == pytest.approx(3 * true_key(135) + true_key(199), abs=0.02)
    assert not notes


def test_a_year_without_a_key_borrows_one_and_given_ages_are_kept():
    diet = stomachs(year=[1990, 1991, 1991], length_mm=[130, 500, None], age=[None, 4, None])
    table, notes = diet_at_age(diet, survey(2000), Diet())
    assert table.filter(year=1990)["share"].to_numpy() == pytest.approx(true_key(130), abs=0.01)
    assert table.filter(year=1991).rows() == [(1991, 4, 1.0, 1.0)]
    assert "Left out 1 rows" in notes[0]
    assert "1990 have no key" in notes[1]


def test_what_is_missing_is_named():
    diet = stomachs(year=[2001], otolith_mm=[5])
    with pytest.raises(SettingsError, match="otolith_to_length_mm"):
        diet_at_age(diet, survey(2000), Diet())
    with pytest.raises(DataError, match='kind = "fish"'):
        diet_at_age(diet, survey(2000)[:0], Diet(**OTOLITH))
