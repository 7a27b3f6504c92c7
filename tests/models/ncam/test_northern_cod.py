"""The example, against fits of the same equations by two other programs."""

import polars as pl
import pytest

from yearclass import Project
from yearclass.workflow.starting import copy_example


@pytest.fixture(scope="module")
def cod(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cod")
    copy_example("northern-cod", folder)
    project = Project(folder, workers=1)
    project.ingest()
    assert project.fit("M9", "M11", "M13").ok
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
