import json

import numpy as np
import polars as pl
import pytest

from yearclass.sections import Stock
from yearclass.toolkit.growth import GrowthSettings, growth_curves
from yearclass.toolkit.weight_at_age import (
    LengthWeightSettings,
    WeightAtAgeSettings,
    length_weight_curves,
    weight_at_age,
)


def sizes(fish, counts=(), ages=(1, 2), **keys):
    frequencies = pl.DataFrame(
        list(counts), {"year": pl.Int64, "length_mm": pl.Float64, "count": pl.Float64}, orient="row"
    )
    years = range(fish["year"].min(), fish["year"].max() + 1)
    stock = Stock(name="Test", years=(years[0], years[-1]), ages=ages)
    growth = growth_curves(fish, GrowthSettings(), years)
    length_weight = length_weight_curves(fish, LengthWeightSettings(), years)
    settings = WeightAtAgeSettings(**{"min_fish": 1} | keys)
    return weight_at_age(fish, frequencies, growth, length_weight, settings, stock, years)


def aged(*rows):
    fish = pl.DataFrame(rows, ["year", "age", "length_mm", "weight_g"], orient="row")
    return fish.with_columns(pl.col("length_mm", "weight_g").cast(float))


def test_snapper_lengths_at_age_equal_fsas(reference):
    folder = reference / "aged-fish-textbook"
    expected = json.loads((folder / "expected.json").read_text())["snapper_mean_length"]["values"]
    fish = pl.read_csv(folder / "SnapperHG2.csv", null_values="NA").with_columns(
        year=pl.lit(2000, pl.Int64), length_mm=10.0 * pl.col("len"), weight_g=pl.lit(None, float)
    )
    rows = sizes(fish, ages=(3, 16))
    assert rows["length_mm"].to_list() == pytest.approx([10 * x["mean"] for x in expected])
    assert rows["length_sd_mm"].to_list() == pytest.approx(
        [10 * x["sd"] for x in expected], abs=1e-9
    )
    assert rows["weight_kg"].null_count() == rows.height


def test_an_aged_fish_counts_for_the_measured_fish_of_its_length():
    fish = aged((2000, 1, 201, 100), (2000, 1, 209, 200), (2000, 2, 211, 300))
    counts = [(2000, 200, 90), (2000, 210, 20)]
    assert sizes(fish, counts)["weight_kg"].to_list() == pytest.approx([0.11, 0.3])
    assert sizes(fish, counts, length_stratified=False)["weight_kg"][0] == pytest.approx(0.15)
    assert sizes(fish, counts, length_rounding="down")["weight_kg"][0] == pytest.approx(0.15)
    assert sizes(fish, counts, length_bin_mm=100)["weight_kg"][0] == pytest.approx(0.15)


def test_a_length_with_no_aged_fish_still_counts():
    fish = aged((2000, 1, 200, 80), (2000, 2, 300, 270))
    rows = sizes(fish, [(2000, 200, 10), (2000, 300, 10), (2000, 400, 30)])
    assert rows["length_mm"].to_list() == pytest.approx([200, 375], abs=0.01)
    assert rows["n_fish"].to_list() == [1, 1]


def test_older_fish_join_the_plus_group_and_gaps_are_marked():
    fish = aged(
        *[(2000, 1, 200, 100), (2000, 2, 300, 300), (2000, 5, 400, 500)],
        *[(2001, 2, 300, 300), (2002, 1, 200, 200), (2002, 2, 300, 300)],
    )
    rows = sizes(fish)
    assert rows["weight_kg"].to_list() == pytest.approx([0.1, 0.4, 0.15, 0.3, 0.2, 0.3])
    assert rows["filled"].to_list() == [False, False, True, False, False, False]
    assert rows["weight_se_kg"][1] == pytest.approx(0.1)


@pytest.mark.parametrize("curve", ["year", "cohort", "all"])
def test_curves_give_the_mean_weight_of_fish_that_vary_in_length(curve):
    lengths = {age: 400 * (1 - np.exp(-0.3 * (age + 1))) for age in range(1, 7)}
    fish = aged(
        *(
            (year, age, mean + offset, 1e-5 * (mean + offset) ** 3)
            for year in range(2000, 2008)
            for age, mean in lengths.items()
            for offset in (-20, 20) * 10
        )
    )
    rows = sizes(fish, ages=(1, 6), curve=curve).filter(cohort=2000)
    expected = [1e-8 * (mean**3 + 3 * mean * 20**2) for mean in lengths.values()]
    assert rows["weight_kg"].to_list() == pytest.approx(expected, rel=1e-3)
    assert not rows["filled"].any()
    plus = sizes(fish, ages=(1, 4), curve=curve).filter(cohort=2000, age=4)
    assert plus["weight_kg"].item() == pytest.approx(np.mean(expected[3:]), rel=1e-3)
