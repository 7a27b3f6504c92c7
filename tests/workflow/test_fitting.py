import pytest

from tests.models.simulated_stock import simulated_stock
from yearclass import FitError
from yearclass.workflow.stored_fits import stored_fit

COLUMNS = {
    "catch_at_age": "catch_thousands",
    "catch_weight": "catch_weight_kg",
    "stock_weight": "stock_weight_kg",
    "maturity": "maturity",
}
SETTINGS = "".join(
    f'[[source]]\nkind = "{kind}"\npath = "at_age.csv"\ncolumns.value = "{column}"\n'
    for kind, column in COLUMNS.items()
) + (
    '[[source]]\nkind = "index"\npath = "index.csv"\nwhere.series = "survey"\nset.time = 0.5\n'
    "[inputs]\nnatural_mortality.constant = 0.2\n"
    '[model.base]\nfamily = "ccam"\nrecruitment = "mean"\nstarts = 1\n'
    '[model.other]\nextends = "base"\non_request = true\n'
)


@pytest.fixture
def project(make_project):
    views = simulated_stock()[0].views
    files = {"at_age": views["at_age"].write_csv(), "index": views["indices"].write_csv()}
    project = make_project(SETTINGS, years=(1991, 2020), ages=(1, 6), **files)
    project.ingest()
    assert project.fit().ok
    return project


def edit(project, old, new):
    path = project.directory / "yearclass.toml"
    path.write_text(path.read_text().replace(old, new))


def test_only_what_is_out_of_date_is_fitted(project):
    assert "Nothing to fit" in str(project.fit())
    assert project.sql("SELECT name FROM result.runs").rows() == [("base",)]
    project.fit(starts=2)
    assert project.sql("SELECT sum(starts)::INT FROM result.optima").item() == 2


def test_a_change_makes_the_fit_stale_until_it_is_fitted_again(project):
    edit(project, "constant = 0.2", "constant = 0.3")
    project.derive()
    assert project.sql("SELECT stale FROM result.fits").item()
    with project._workspace() as workspace, pytest.raises(FitError, match="stale"):
        stored_fit(workspace, "base")
    project.fit()
    assert project.sql("SELECT stale FROM result.runs").rows() == [(True,), (False,)]
    m = project.sql("SELECT estimate FROM result.estimates WHERE quantity = 'm_mean'")
    assert m["estimate"].to_list() == pytest.approx([0.3] * 30)


def test_a_stored_fit_resumes_at_its_optimum(project):
    with project._workspace() as workspace:
        point = stored_fit(workspace, "base").posterior.point
    assert point.value == pytest.approx(project.sql("SELECT neg_log_lik FROM result.fits").item())
