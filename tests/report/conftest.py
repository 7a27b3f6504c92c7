"""One assessed stock for all the report's tests. Every name in it is awkward on purpose."""

import shutil

import polars as pl
import pytest

from tests.models.simulated_stock import simulated_stock
from tests.report.pages import Page
from tests.report.stock import NAME, SERIES, SETTINGS
from yearclass import Project


def build(folder):
    data, ssb = simulated_stock(n_years=20)
    data.views["at_age"].write_csv(folder / "at age & co.csv")
    indices = data.views["indices"].filter(pl.col("series").is_in(["survey", "numbers"]))
    indices = indices.with_columns(pl.col("series").replace({"survey": SERIES}))
    indices.drop("time").write_csv(folder / "index.csv")
    # The first three years are ten times too high to be inside any interval.
    truth = {"series": "true_ssb_t", "year": data.years, "value": ssb * ([10] * 3 + [1] * 17)}
    pl.DataFrame(truth).write_csv(folder / "truth.csv")
    (folder / "yearclass.toml").write_text(SETTINGS, "utf-8")
    project = Project(folder, workers=1)
    project.ingest()
    assert project.fit().ok and project.advise().ok
    assert project.check(NAME, only=["residuals", "peels", "jitters", "profiles", "leave_outs"]).ok
    project.report(lang="fr", figures="svg")


@pytest.fixture(scope="session")
def reported(built_once):
    """Fitted, checked and advised on, with a French report and its figures as SVG."""
    return Project(built_once("reported", build), workers=1)


@pytest.fixture(scope="session")
def french(reported):
    return Page(reported.directory / "report.html")


@pytest.fixture
def project(reported, tmp_path):
    shutil.copytree(reported.directory, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path, workers=1)
