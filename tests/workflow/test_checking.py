import shutil

import numpy as np
import polars as pl
import pytest

from tests.models.simulated_stock import simulated_stock
from yearclass import FitError, Project, SettingsError
from yearclass.models.diagnostics import jitters
from yearclass.models.laplace.starts import Start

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
    """
    [[source]]
    kind = "index"
    path = "index.csv"
    set.time = 0.5
    [stock]
    name = "Simulated"
    years = [1991, 2008]
    ages = [1, 6]
    [inputs]
    natural_mortality.constant = 0.2
    stock_weight.smooth = 0.5
    [index.biomass]
    measures = "biomass"
    [model.base]
    family = "ccam"
    recruitment = "mean"
    starts = 1
    [model.survey_only]
    extends = "base"
    indices = ["survey"]
    [model.higher_q]
    extends = "base"
    fixed.log_q_biomass = -4.3
    [check]
    peels = 2
    hindcasts = 1
    jitters = 3
    self_tests = 2
    leave_outs = ["biomass"]
    profiles.natural_mortality = [0.25]
    """
)


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """The project, and what its first check said."""
    folder, views = tmp_path_factory.mktemp("checked"), simulated_stock(n_years=18)[0].views
    noise = np.random.default_rng(1).lognormal(0, 0.2, views["at_age"].height)
    views["at_age"].with_columns(pl.col("stock_weight_kg") * noise).write_csv(folder / "at_age.csv")
    indices = views["indices"].filter(pl.col("series").is_in(["survey", "biomass"]))
    indices.drop("time").write_csv(folder / "index.csv")
    (folder / "yearclass.toml").write_text(SETTINGS)
    project = Project(folder, workers=1)
    project.ingest()
    assert project.fit().ok
    return project, project.check("base")


@pytest.fixture
def project(checked, tmp_path):
    return Project(shutil.copytree(checked[0].directory, tmp_path / "copy"), workers=1)


def edit(project, old, new):
    path = project.directory / "yearclass.toml"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def stale(project):
    return project.sql("SELECT name FROM result.runs WHERE latest AND stale")["name"].to_list()


def test_every_diagnostic_is_stored_and_told(checked):
    project, summary = checked
    assert summary.ok
    for text in ("One-step", "Mohn's rho", "MASE", "3 of 3 returned", "Profiles", "Self-tests (2"):
        assert text in str(summary)
    refits = project.sql(
        "SELECT diagnostic, count(*) FROM result.refits WHERE converged GROUP BY 1"
    )
    assert dict(refits.rows()) == {
        "peels": 2,
        "hindcasts": 1,
        "jitters": 3,
        "profiles": 1,
        "leave_outs": 1,
        "self_tests": 2,
    }
    assert sorted(path.name for path in project.directory.iterdir()) == [
        "at_age.csv",
        "index.csv",
        "stock.duckdb",
        "yearclass.toml",
    ]


def test_fitted_values_are_stored_without_a_check(checked):
    rows = checked[0].sql(
        "SELECT observed, value FROM result.residuals JOIN model.indices USING (series, year, age) "
        "WHERE model = 'survey_only'"
    )
    assert rows.height == 18 * 6
    assert rows["observed"].to_list() == pytest.approx(rows["value"].to_list())


def test_only_fits_to_the_same_data_are_compared(checked):
    rows = checked[0].sql("FROM result.comparisons ORDER BY model")
    assert rows["model", "n_models"].rows() == [("base", 2), ("higher_q", 2), ("survey_only", 1)]
    pair = rows["aic"][:2]
    assert rows["delta_aic"].to_list() == pytest.approx([*(pair - pair.min()), 0])
    assert "AIC cannot compare" in str(checked[0].fit())


def test_a_peel_equals_a_fresh_fit_to_the_shorter_data(project):
    weight = "SELECT stock_weight_kg FROM model.at_age WHERE year = 2006 AND age = 4"
    smoothed_with_later_years = project.sql(weight).item()
    columns = "SELECT quantity, year, estimate, lower, upper FROM"
    peel = project.sql(f"{columns} result.peels WHERE peel = 2")
    edit(project, "2008]", "2006]")
    project.fit("base")
    assert project.sql(weight).item() != pytest.approx(smoothed_with_later_years, rel=0.005)
    fresh = project.sql(f"{columns} result.estimates WHERE model = 'base'")
    assert peel.equals(fresh.join(peel, ["quantity", "year"], "semi", maintain_order="left"))
    assert peel.height == 4 * 16
    assert sum(name.startswith("base/") for name in stale(project)) == 7


def test_leaving_out_an_index_equals_the_model_without_it(checked):
    rows = checked[0].sql(
        "SELECT left_out.estimate, fit.estimate AS expected FROM result.leave_outs AS left_out "
        "JOIN result.estimates AS fit USING (quantity, year) WHERE fit.model = 'survey_only'"
    )
    assert rows.height == 4 * 18
    assert rows["estimate"].to_list() == pytest.approx(rows["expected"].to_list())


def test_a_setting_repeats_only_the_diagnostic_that_depends_on_it(project):
    truths = "SELECT count(DISTINCT truth) FROM result.self_test_estimates WHERE year = 2000"
    assert project.sql(truths).item() == 2 * 3
    edit(project, "[check]", '[check]\nself_test_states = "fitted"')
    project.check("base")
    runs = project.sql("SELECT name, stale FROM result.runs WHERE NOT latest")
    assert runs.rows() == [("base/self_tests", True)]
    assert project.sql(truths).item() == 3


def test_results_do_not_depend_on_the_workers(checked, project):
    edit(project, "starts = 1", "starts = 1\nseed = 2")  # fits again, to the same optimum
    parallel = Project(project.directory, workers=2)
    parallel.fit()
    parallel.check("base", only=["jitters,self-tests"])
    assert project.sql("SELECT max(run_id) FROM result.runs").item() == 10 + 3 + 2
    for view in ("estimates", "residuals", "jitters", "self_test_estimates"):
        query = f"SELECT * EXCLUDE (run_id) FROM result.{view}"
        assert parallel.sql(query).equals(checked[0].sql(query))


def test_a_crashed_refit_loses_no_others_and_alone_is_repeated(project, monkeypatch):
    real, calls = jitters.attempt, []

    def second_crashes(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise MemoryError("none left")
        return real(*arguments)

    monkeypatch.setattr(jitters, "attempt", second_crashes)
    edit(project, "[check]", "[check]\njitter_sd = 0.1")
    summary = project.check("base", only=["jitters"])
    assert not summary.ok
    assert "start 2: It stopped on MemoryError" in str(summary)
    assert project.sql("FROM result.jitters")["converged"].to_list() == [True, False, True]
    assert project.check("base", only=["jitters"]).ok
    assert len(calls) == 4
    assert project.sql("FROM result.jitters")["converged"].all()


def test_a_crashed_start_is_told_and_repeated(project, monkeypatch):
    real, calls = Start.run, []

    def second_crashes(start, marginal):
        calls.append(start.number)
        if len(calls) == 2:
            raise MemoryError
        return real(start, marginal)

    monkeypatch.setattr(Start, "run", second_crashes)
    assert "1 of 3 starts were cut short" in str(project.fit("base", starts=3))
    assert "cut short" not in str(project.fit("base", starts=3))
    assert calls == [0, 1, 2, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("peels = 2", "peels = 15", "check.peels"),
        ("hindcasts = 1", "hindcasts = 2\nhindcast_horizon = 14", "check.hindcasts"),
        ('outs = ["biomass"]', 'outs = ["biomas"]', "Did you mean 'biomass'"),
        ("profiles.natural_mortality", "profiles.log_sd_ff", "Did you mean 'log_sd_f'"),
        ("[0.25]", "[0]", "above zero"),
    ],
)
def test_a_mistake_is_refused_before_any_refit(project, old, new, message):
    edit(project, old, new)
    with pytest.raises(SettingsError, match=message):
        project.check("higher_q")
    assert project.sql("SELECT count(*) FROM result.runs").item() == 10


def test_check_needs_a_current_fit_and_a_known_diagnostic(project):
    with pytest.raises(SettingsError, match="Did you mean 'peels'"):
        project.check("base", only=["peel"])
    assert "No leave_outs" in str(project.check("survey_only", only=["leave_outs"]))
    edit(project, "constant = 0.2", "constant = 0.3")
    with pytest.raises(FitError, match="stale"):
        project.check("base")
