"""The `simulated` example, from its raw records to advice, against the truth behind them."""

import shutil

import polars as pl
import pytest

from yearclass import Project
from yearclass.workflow.starting import copy_example
from yearclass.workflow.step import toolkit_steps

TRUTH = """
    SELECT year, estimate / value AS ratio, value BETWEEN lower AND upper AS covered
    FROM result.estimates JOIN raw.covariate USING (year)
    WHERE quantity = '{0}' AND series = 'true_{0}'
"""


def edit(folder, old, new):
    path = folder / "yearclass.toml"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


@pytest.fixture(scope="module")
def example(ran_example):
    return ran_example("simulated")


def test_the_records_are_the_same_every_time(example):
    # Copying again is refused unless it gives the same bytes.
    copy_example("simulated", example.directory)


def test_every_step_runs_and_advice_follows(example):
    # The stock has no predator whose stomachs could be sampled.
    steps = {*toolkit_steps(), "inputs"} - {"diet"}
    assert set(example.sql("FROM derived.steps")["step"]) == steps
    assert example.sql("FROM result.reference_points WHERE name = 'lrp_t'")["estimate"].item() > 0


@pytest.mark.parametrize("quantity", ["ssb_t", "recruits_thousands", "f_mean"])
def test_the_truth_is_inside_the_interval_in_most_years(example, quantity):
    rows = example.sql(TRUTH.format(quantity))
    assert rows.height == 24
    assert rows["covered"].mean() > 0.5
    assert rows["ratio"].mean() == pytest.approx(1, abs=0.15)


def test_the_steps_find_the_biology_that_made_the_records(example):
    assert example.sql("SELECT avg(m) FROM derived.tag_mortality").item() == pytest.approx(
        0.3, 0.15
    )
    # Half the spawners are female, and each gram of those sheds 900 eggs.
    eggs = example.sql(
        "SELECT avg(total_eggs / (value * 1e6 / 2 * 900)) FROM derived.egg_production "
        "JOIN raw.covariate USING (year) WHERE series = 'true_ssb_t'"
    )
    assert eggs.item() == pytest.approx(1, abs=0.15)


def test_the_yearly_update(example, tmp_path):
    folder = shutil.copytree(example.directory, tmp_path / "updated")
    shutil.copytree(folder / "next_season", folder / "data", dirs_exist_ok=True)
    edit(folder, "years = [2000, 2023]", "years = [2000, 2024]")
    edit(folder, "bootstrap = 200", "bootstrap = 5")
    edit(folder, "starts = 10", "starts = 2")
    project = Project(folder, workers=1)
    assert project.run().ok

    batches = project.sql("FROM raw.batches ORDER BY batch_id")
    assert batches["status"].unique().to_list() == ["current"]
    assert batches["path"].str.ends_with("_2024.csv").to_list() == [False] * 9 + [True] * 8
    catch = "SELECT year, numbers_thousands FROM derived.catch_at_age ORDER BY year, age"
    earlier = project.sql(catch).filter(pl.col("year") < 2024)["numbers_thousands"]
    assert earlier.to_list() == pytest.approx(example.sql(catch)["numbers_thousands"].to_list())
    ssb = project.sql(TRUTH.format("ssb_t"))
    assert ssb["year"].max() == 2024
    assert ssb["covered"].mean() > 0.5
    assert not project.sql("FROM result.reference_points")["stale"].any()
