import json

import numpy as np
import polars as pl
import pytest

from yearclass import DataError
from yearclass.sections import Stock
from yearclass.toolkit.fecundity import FecunditySettings, fecundity_at_age, fecundity_regression

STOCK = Stock(name="Test", years=(1968, 1968), ages=(1, 10))


@pytest.fixture(scope="module")
def pelletier(reference):
    folder = reference / "mackerel-eggs"
    fish = pl.read_csv(folder / "data/pelletier.csv", encoding="latin1", infer_schema_length=None)
    fish = fish.with_columns(length_mm="length", weight_g="weight", gonad_weight_g="weight_gonads")
    regression = fecundity_regression(fish, FecunditySettings(max_gonad_weight_g=300), STOCK)
    return regression, json.loads((folder / "expected/fecundity.json").read_text())


def ripe(ages, gonads_g, **columns):
    fish = pl.DataFrame({"age": ages, "gonad_weight_g": gonads_g})
    constants = {"year": 1968, "sex": pl.lit("F"), "maturity_stage": 5}
    return fish.with_columns(**constants | {"length_mm": 300.0, "weight_g": 400.0} | columns)


def test_the_regression_equals_rs(pelletier):
    regression, expected = pelletier
    table = regression.table()
    assert table["estimate"].to_list() == pytest.approx([*expected["coef"].values()], rel=1e-9)
    assert table["std_error"].to_list() == pytest.approx([*expected["se"].values()], rel=1e-9)
    assert table.select("n_fish", "sigma", "r_squared", "aic").row(0) == pytest.approx(
        [expected[name] for name in ("n", "sigma", "r2", "aic")], rel=1e-9
    )


@pytest.mark.parametrize(("as_published", "key"), [(True, "as_published"), (False, "corrected")])
def test_1968_equals_the_papers_with_its_factor_and_the_right_one(pelletier, as_published, key):
    regression, check = pelletier[0], pelletier[1]["check_1968"]
    settings = FecunditySettings(as_published=as_published)
    rows = fecundity_at_age(
        ripe(check["age"], check["gonad_g"]), regression, settings, STOCK, [1968]
    )
    assert rows["fecundity"][1:].to_list() == pytest.approx(check[key], rel=1e-9)
    assert rows["fecundity"][0] == pytest.approx(check[key][0] * np.exp(-0.0139261185))
    assert rows["filled"].to_list() == [True] + [False] * 9


def test_a_given_regression_is_applied_to_ripe_females_only():
    settings = FecunditySettings(coefficients={"intercept": 2, "log_weight_g": 1, "sigma": 0.4})
    others = [ripe([3], [9.0], sex=pl.lit("M")), ripe([3], [9.0], maturity_stage=7)]
    fish = pl.concat([ripe([3, 3], [9.0, 9.0], weight_g=pl.Series([100.0, 300.0])), *others])
    regression = fecundity_regression(fish, settings, STOCK)
    found = fecundity_at_age(fish, regression, settings, STOCK, [1968]).filter(age=3)
    assert found.select("n_fish", "fecundity", "std_error").row(0) == pytest.approx(
        [2, 200 * np.exp(2.08), 100 * np.exp(2.08)]
    )


def test_the_error_of_equal_fish_is_that_of_the_regression(pelletier):
    regression, point = pelletier[0], np.array([1, 4, 60.0])
    fish = ripe([4, 4], [60.0, 60.0])
    found = fecundity_at_age(fish, regression, FecunditySettings(), STOCK, [1968]).filter(age=4)
    cv = found["std_error"].item() / found["fecundity"].item()
    assert cv == pytest.approx(np.sqrt(point @ np.array(regression.covariance) @ point))


@pytest.mark.parametrize(("n", "message"), [(5, "but has 5"), (20, "cannot tell apart")])
def test_counts_that_cannot_fix_the_regression_are_refused(n, message):
    fish = ripe([3] * n, np.linspace(10, 90, n), fecundity=1e5)
    with pytest.raises(DataError, match=message):
        fecundity_regression(fish, FecunditySettings(), STOCK)
