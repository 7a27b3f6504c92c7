"""The example, against fits of the same equations by two other programs."""

import polars as pl
import pytest

from tests.models.ncam.projects import changed, loaded
from yearclass import DataError
from yearclass.models.fitting import fit
from yearclass.models.laplace.model import Role
from yearclass.workflow.starting import copy_example


@pytest.fixture(scope="module")
def cod(ran_example):
    project = ran_example("northern-cod")
    assert project.fit("M9", "M11").ok
    return project


def test_the_likelihoods_are_those_of_the_other_programs(cod):
    fits = cod.sql("SELECT model, neg_log_lik, n_parameters, data_hash FROM result.fits")
    likelihoods = dict(fits["model", "neg_log_lik"].rows())
    assert likelihoods == pytest.approx(
        {"M9": 1556.849, "M11": 1566.479, "M13": 1548.309}, abs=0.01
    )
    assert dict(fits["model", "n_parameters"].rows()) == {"M9": 53, "M11": 54, "M13": 56}
    assert fits["data_hash"].n_unique() == 1


@pytest.mark.parametrize(
    ("model", "quantity", "column", "expected"),
    [
        *((model, "ssb_t", "estimate", "ssb_t") for model in ("M9", "M11", "M13")),
        ("M13", "recruits_thousands", "estimate", "recruits_thousands"),
        ("M13", "f_mean", "estimate", "f_mean"),
        ("M13", "m_mean", "estimate", "m_mean"),
        ("M13", "ssb_t", "log_std_error", "log_ssb_std_error"),
    ],
)
def test_estimates(cod, reference, model, quantity, column, expected):
    theirs = pl.read_csv(
        reference / "northern-cod/expected/estimates.csv", infer_schema_length=None
    )
    ours = cod.sql(
        f"FROM result.estimates WHERE model = '{model}' AND quantity = '{quantity}' ORDER BY year"
    )
    assert ours[column].to_list() == pytest.approx(
        theirs.filter(model=model)[expected].to_list(), rel=0.005
    )


@pytest.fixture(scope="module")
def example(cod):
    return loaded(cod.directory)


def test_every_formulation_is_there_and_builds_or_names_its_missing_series(example):
    data, models = example
    assert {*(f"M{n}" for n in range(32)), "S1", "S4", "S5", "S8", "S9", "M13_tags"} <= set(models)
    assert [name for name, model in models.items() if not model.on_request] == ["M13"]
    missing = dict.fromkeys([*range(14, 20), *range(26, 32)], "capelin")
    missing |= dict.fromkeys(range(20, 23), "seal_biomass")
    missing |= dict.fromkeys(range(23, 26), "seal_consumption")
    for number, series in missing.items():
        with pytest.raises(DataError, match=f"no series '{series}'"):
            models[f"M{number}"].build(data)
    with pytest.raises(DataError, match="'capelin' or 'seal_consumption'"):
        models["M31"].build(data)
    # The parameters more than M9 has, as Tables 3.1 to 3.7 of 2025/034 count them.
    above = {"M5": 0, "M6": 1, "M7": 1, "M8": -1, "M10": 1, "M12": 2, "S5": -3, "S8": -4, "S9": -3}
    for name in set(models) - {f"M{number}" for number in missing}:
        n_parameters = models[name].build(data).model.positions(Role.PARAMETER).size
        assert name not in above or n_parameters == 53 + above[name]


def test_the_short_model_has_its_own_years_and_ages(example):
    data, models = example
    result = fit(data, models["M0"])
    numbers = result.estimates.filter(quantity="numbers_thousands")
    assert (numbers["year"].min(), numbers["age"].min(), numbers.height) == (1983, 2, 38 * 13)


def test_a_model_without_the_inshore_samples_says_what_it_assumes(example):
    data, models = example
    model = changed(models["M13"], indices=["rv", "smith_sound"]).build(data).model
    assert "count only ages 5+" in model.warnings[0]
    assert {each.name for each in model.observations} == {
        "catch",
        "catch_at_age",
        "rv",
        "smith_sound",
    }


def test_the_last_year_is_one_line(tmp_path):
    copy_example("northern-cod", tmp_path)
    path = tmp_path / "yearclass.toml"
    text = path.read_text("utf-8").replace("\nyears = [1954, 2020]", "\nyears = [1954, 2023]")
    path.write_text(text, "utf-8")
    data, models = loaded(tmp_path)
    result = fit(data, models["M13"])
    assert result.converged, result.problem
    assert result.estimates["year"].max() == 2023
