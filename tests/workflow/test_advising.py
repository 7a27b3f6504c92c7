import shutil

import duckdb
import numpy as np
import polars as pl
import pytest

from tests.models.simulated_stock import simulated_stock
from yearclass import FitError, Project, SettingsError
from yearclass.workflow.advice_sources import indices

COLUMNS = {
    "catch_at_age": "catch_thousands",
    "catch_weight": "catch_weight_kg",
    "stock_weight": "stock_weight_kg",
    "maturity": "maturity",
}
DATA = (
    '[stock]\nname = "Simulated"\nyears = [1991, 2020]\nages = [1, 6]\nspawning_time = 0.25\n'
    + "".join(
        f'[[source]]\nkind = "{kind}"\npath = "at_age.csv"\ncolumns.value = "{column}"\n'
        for kind, column in COLUMNS.items()
    )
    + '[[source]]\nkind = "index"\npath = "index.csv"\nset.time = 0.5\n'
    + "[inputs]\nnatural_mortality.constant = 0.2\n"
)
MODELS = """
[model.base]
family = "ccam"
recruitment = "mean"
starts = 1
[model.cohorts]
family = "ncam"
recruitment = "mean"
starts = 1
"""
ADVICE = """
[advice.projections]
draws = 200
[advice.rebuilding]
draws = 50
n_years = 8
searches = []
[advice.indicator]
[advice.recruitment_cycles]
"""


@pytest.fixture(scope="module")
def advised(tmp_path_factory):
    folder, views = tmp_path_factory.mktemp("advised"), simulated_stock()[0].views
    views["at_age"].write_csv(folder / "at_age.csv")
    views["indices"].filter(series="survey").drop("time").write_csv(folder / "index.csv")
    (folder / "yearclass.toml").write_text(DATA + MODELS + ADVICE, "utf-8")
    project = Project(folder, workers=1)
    project.ingest()
    assert project.fit().ok
    assert "Tmin" in str(project.advise())
    return project


@pytest.fixture
def project(advised, tmp_path):
    shutil.copytree(advised.directory, tmp_path, dirs_exist_ok=True)
    return Project(tmp_path, workers=1)


def edit(project, old, new):
    path = project.directory / "yearclass.toml"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def advice_runs(project, condition):
    rows = project.sql(f"SELECT name FROM result.runs WHERE step = 'advise' AND {condition}")
    return rows["name"].to_list()


def test_bare_sections_work_and_keep_their_seed(advised):
    options = advised.sql("SELECT DISTINCT option FROM result.decision_table")["option"]
    assert set(options) == {"f_0", "f_last", "f40"}
    assert advice_runs(advised, "seed = 1") == ["base.projections", "base.rebuilding"]
    assert advised.sql("FROM result.projections WHERE age IS NOT NULL").height == 3 * 3 * 6


def test_nothing_to_do_is_said(advised, make_project):
    assert "all advice is up to date" in str(advised.advise())
    assert len(advice_runs(advised, "true")) == 5
    assert "asks for none" in str(make_project().advise())


def test_only_what_a_change_touches_is_done_again(project):
    edit(project, "draws = 200", "draws = 300")
    project.advise()
    assert advice_runs(project, "stale") == ["base.projections", "base.indicator"]
    assert not advice_runs(project, "stale AND latest")
    edit(project, "[advice.recruitment_cycles]", "")
    project.derive()
    assert advice_runs(project, "stale AND latest") == ["base.recruitment_cycles"]


def test_a_second_run_on_more_workers_gives_the_same_numbers_and_leaves_the_fit(project, advised):
    with duckdb.connect(project.database) as connection:
        connection.execute("UPDATE result.all_runs SET fingerprint = '' WHERE name LIKE '%.proj%'")
    Project(project.directory, workers=2).advise()
    assert len(advice_runs(project, "true")) == 6
    for table in ("projections", "estimates", "modes"):
        query = f"SELECT * EXCLUDE (run_id) FROM result.{table}"
        assert project.sql(query).equals(advised.sql(query))


def test_no_advice_comes_from_a_stale_fit(project, command):
    edit(project, "constant = 0.2", "constant = 0.3")
    project.derive()
    assert project.sql("SELECT bool_and(stale) FROM result.decision_table").item()
    finished = command("advise", "-C", project.directory)
    assert finished.status == 1 and "yearclass fit base" in " ".join(finished.err.split())
    assert len(advice_runs(project, "stale")) == len(advice_runs(project, "true")) == 5


def test_no_advice_comes_from_a_fit_that_failed_or_was_never_made(project):
    edit(project, "draws = 200", "draws = 300")
    with duckdb.connect(project.database) as connection:
        connection.execute("UPDATE result.all_fits SET converged = false, problem = 'Try more.'")
    with pytest.raises(FitError, match=r"did not converge.*Try more"):
        project.advise()
    edit(project, "[model.base]", "[model.new]")
    with pytest.raises(FitError, match="yearclass fit new"):
        project.advise()


def test_an_unknown_model_or_option_is_named(project):
    edit(project, "[advice.indicator]", '[advice.indicator]\noption = "f41"')
    with pytest.raises(SettingsError, match=r"advice\.indicator.*Did you mean 'f40'"):
        project.advise()
    edit(
        project, ADVICE.split()[0], '[advice.reference_points]\nmodel = "bse"\n[advice.projections]'
    )
    with pytest.raises(SettingsError, match="Did you mean 'base'"):
        project.advise()


def test_a_new_survey_year_moves_only_the_indicator(project):
    index = pl.read_csv(project.directory / "index.csv")
    boom = index.filter(year=2020).with_columns(pl.col("year") + 1, pl.col("value") * 20)
    pl.concat([index, boom]).write_csv(project.directory / "index.csv")
    project.ingest()
    assert "calls for an assessment" in str(project.advise())
    assert advice_runs(project, "stale") == ["base.indicator"]


def test_both_families_project_from_their_own_estimates(project):
    advice = """
        [advice.reference_points]
        model = ["base", "cohorts"]
        [advice.projections]
        f = "last"
        draws = 1
        [advice.rule.steps]
        ssb_pct_lrp = [0, 50]
        catch_pct_lrp = [1, 10]
        [advice.scenario.exact]
        estimation_error = false
        process_error = false
    """
    edit(project, ADVICE, advice)
    project.advise()
    for model in ("base", "cohorts"):
        last = project.sql(f"FROM result.estimates WHERE model = '{model}' AND year = 2020")
        n, f, m = (
            last.filter(quantity=x).sort("age")["estimate"] for x in ("numbers_thousands", "f", "m")
        )
        alive = (n * np.exp(-f - m)).to_list()
        first = project.sql(
            f"FROM result.projections WHERE model = '{model}' AND year = 2021 AND age > 1"
        ).filter(option="f_last")
        assert first["median"].to_list() == pytest.approx([*alive[:4], alive[4] + alive[5]])
        own = f"FROM result.{{}} WHERE model = '{model}'"
        lrp_t = project.sql(own.format("reference_points")).filter(name="lrp_t")["estimate"].item()
        top = project.sql(own.format("harvest_rules")).select("ssb_t", "catch_t").row(-1)
        assert top == pytest.approx((lrp_t / 2, lrp_t / 10))


def test_exported_estimates_give_another_project_the_same_points(advised, tmp_path):
    for name in ("at_age.csv", "index.csv"):
        shutil.copy(advised.directory / name, tmp_path)
    estimates = advised.sql("FROM result.estimates WHERE model = 'base'")
    estimates.write_csv(tmp_path / "state.csv")
    source = '[[source]]\nkind = "estimates"\npath = "state.csv"\n'
    (tmp_path / "yearclass.toml").write_text(DATA + source + ADVICE, "utf-8")
    project = Project(tmp_path)
    project.ingest()
    project.advise()
    query = "SELECT estimate FROM result.reference_points WHERE name IN ('f40', 'f0_1', 'lrp_t')"
    for same in (query, "SELECT target_t FROM result.rebuilding"):
        assert project.sql(same).to_numpy() == pytest.approx(advised.sql(same).to_numpy())
    estimates.with_columns(pl.col("estimate") * 1.1).write_csv(tmp_path / "state.csv")
    project.ingest()
    assert len(advice_runs(project, "stale")) == 5


def test_derived_indices_can_be_the_indicator(make_project):
    project = make_project("[derive.egg_production]\n[derive.survey_index]\n")
    with project._workspace() as workspace:
        with duckdb.connect(project.database) as connection:
            connection.execute(
                "INSERT INTO derived.egg_production (year, total_eggs, n_stations, filled) "
                "VALUES (2030, 5, 1, false)"
            )
        assert indices(workspace).rows() == [("eggs", 2030, None, 5)]
