from math import exp, log, log10
from pathlib import Path

import polars as pl
import pytest

from yearclass import DataError
from yearclass.toolkit.mortality_estimators import ESTIMATORS, STUDY_ESTIMATORS
from yearclass.toolkit.mortality_summaries import cohort_lifespans, loess_across
from yearclass.toolkit.natural_mortality import fill_early_cohorts

TABLES = Path(__file__).parents[1] / "data/mackerel_mortality"
FISH = {"k_per_year": 0.25, "t0_years": -1.0, "linf_cm": 50.0, "tmax_observed_years": 20.0}
FISH |= {
    "temperature_c": 10.0,
    "length_cm": 25.0,
    "weight_g": 405.0,
    "dry_weight_g": 81.0,
    "age": 3,
}


def yearly(rows):
    return rows.with_columns(age=pl.lit(None, pl.Int64), filled=False)


@pytest.fixture(scope="module")
def table_3():
    wide = pl.read_csv(TABLES / "table_3.csv")
    return yearly(wide.unpivot(index="year", variable_name="estimator", value_name="m"))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("then_tmax", 4.899 / 20**0.916),
        ("then_growth", 4.118 * 0.25**0.73 / 50**0.33),
        ("hamel_cope", 0.27),
        ("pauly", 10 ** (-0.0066 - 0.279 * log10(50) + 0.6543 * log10(0.25) + 0.4634)),
        ("lorenzen_1996", 3 / 405**0.288),
        ("lorenzen_2022", exp(0.28) * 2**1.3 * 0.25**1.08),
        ("chen_watanabe", 0.25 / (1 - exp(-1))),
        ("peterson_wroblewski", 0.64),
        ("charnov", 0.25 * 8**0.5),
    ],
)
def test_an_estimator_gives_its_closed_form(name, expected):
    assert pl.DataFrame(FISH).select(ESTIMATORS[name].m()).item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("rikhter_efanov", {"amat_100pct_years": 30.0}),
        ("hamel_cope", {"tmax_observed_years": 0.0}),
        ("then_growth", {"k_per_year": -0.1, "linf_cm": 50.0}),
    ],
)
def test_inputs_out_of_range_give_no_value(name, inputs):
    assert pl.DataFrame(inputs).select(ESTIMATORS[name].m()).item() is None


def test_table_6_follows_from_table_3(table_3):
    found = cohort_lifespans(table_3, as_published=True).filter(cohort=1974)
    expected = pl.read_csv(TABLES / "table_6.csv")
    assert found.select(expected.columns).rows() == expected.rows()
    assert found.filter("outlives_series")["estimator"].to_list() == ["zhang_megrey"]


def test_a_year_without_m_is_not_a_year_without_deaths():
    rows = pl.DataFrame({"estimator": "x", "year": range(20), "m": [0.5, None] + [0.5] * 18})
    found = cohort_lifespans(yearly(rows), survival=0.01).row(0, named=True)
    assert (found["lifespan_years"], found["n_years_filled"]) == (int(log(100) / 0.5), 1)


@pytest.mark.parametrize(
    ("without", "expected"), [(None, (0.423, 0.220, 0.736)), ("jensen_amat", (0.368, 0.204, 0.599))]
)
def test_the_loess_has_the_studys_mean_and_range(table_3, without, expected):
    m = loess_across(table_3, [name for name in STUDY_ESTIMATORS if name != without])["m"]
    # The study's mean is over 1,000 points of the curve, and this one over its 39 years.
    assert m.mean() == pytest.approx(expected[0], abs=0.002)
    assert (m.min(), m.max()) == pytest.approx(expected[1:], abs=0.001)


@pytest.mark.parametrize("n_years", [1, 4, 5, 8, 30])
def test_the_loess_widens_for_a_short_series(n_years):
    rows = [
        (x, year, 0.2 + 0.01 * year + d)
        for year in range(n_years)
        for x, d in [("a", 0), ("b", 0.2)]
    ]
    rows = yearly(pl.DataFrame(rows, ["estimator", "year", "m"], orient="row"))
    expected = [0.3 + 0.01 * year for year in range(n_years)]
    assert loess_across(rows, ["a", "b"])["m"].to_list() == pytest.approx(expected)
    with pytest.raises(DataError, match="loess_span"):
        loess_across(rows, ["a", "b"], span=0.05)


def test_early_cohorts_are_filled_as_in_the_studys_annex():
    annex = pl.read_csv(TABLES / "annex_1a.csv").unpivot(index="year", variable_name="age")
    annex = annex.with_columns(pl.col("age").cast(int), filled=False, note=pl.lit(None, str))
    early = pl.col("year") - pl.col("age") < 1972
    rows = fill_early_cohorts(annex.with_columns(m=pl.when(~early).then("value")), 1972)
    assert rows["m"].to_list() == pytest.approx(rows["value"].to_list(), abs=0.001)
    assert rows["filled"].equals(rows.select(early).to_series())
