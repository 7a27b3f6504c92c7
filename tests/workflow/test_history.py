import polars as pl
import pytest

from yearclass import SettingsError
from yearclass.workflow import runs

SOURCE = '[[source]]\nkind = "landings"\npath = "landings.csv"\n'


def record(project, settings, ssb_t):
    estimates = pl.DataFrame({"year": [2000, 2001], "estimate": ssb_t})
    frames = {"estimates": estimates.with_columns(model=pl.lit("base"), quantity=pl.lit("ssb_t"))}
    with project._workspace() as workspace:
        runs.record(workspace, runs.Run("fit", "base", settings, "hash"), frames)


def test_two_runs_differ_in_settings_batches_and_estimates(make_project):
    project = make_project(SOURCE, landings="year,weight_t\n2000,5\n")
    assert str(project.history()) == "No file has been ingested yet.\nNo model has been run yet."
    project.ingest()
    record(project, '{"prior": {"sd": 1}}', [100.0, 200.0])
    make_project(SOURCE, landings="year,weight_t\n2000,6\n").ingest()
    record(project, '{"prior": {"sd": 2}}', [110.0, 150.0])
    _, setting, batches, estimates = project.history(2, runs=True).parts
    assert setting == "prior.sd went from 1 to 2."
    assert batches.select("batch", "change").rows() == [(1, "dropped"), (2, "added")]
    assert estimates.select("year", "ssb_change_pct").rows() == [(2000, 10), (2001, -25)]
    assert project.history(runs=True).parts[1]["latest"].to_list() == [False, True]
    with pytest.raises(SettingsError, match="Run 1 is the first fit of base"):
        project.history(1, runs=True)
    with pytest.raises(SettingsError, match="at most two"):
        project.history(1, 2, 3)
