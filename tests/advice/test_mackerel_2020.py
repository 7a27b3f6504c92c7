"""DFO Res. Doc. 2022/045: its reference points and its Table 1."""

import shutil
from importlib.resources import files
from pathlib import Path

import polars as pl
import pytest

from yearclass import Project

TABLE_1 = Path(__file__).parents[1] / "data" / "mackerel_table_1.csv"


@pytest.fixture
def advised(mackerel_2020, tmp_path):
    def advise(text):
        shutil.copytree(mackerel_2020.directory, tmp_path, dirs_exist_ok=True)
        with (tmp_path / "yearclass.toml").open("a", encoding="utf-8") as file:
            file.write(text)
        project = Project(tmp_path)
        project.advise()
        return project

    return advise


@pytest.mark.parametrize(
    ("first", "first_recruits", "expected"),
    [(2006, 1968, {"f40": 0.7048, "lrp_t": 47_361}), (2011, 1969, {"lrp_t": 40_202})],
)
def test_reference_points(advised, first, first_recruits, expected):
    project = advised(
        f'[advice.reference_points]\nmodel = "published"\naverage_years = [{first}, 2020]\n'
        f"recruit_years = [{first_recruits}, 2020]\n"
    )
    points = dict(project.sql("SELECT name, estimate FROM result.reference_points").rows())
    assert {name: points[name] for name in expected} == pytest.approx(expected, rel=0.003)


def test_the_examples_settings_give_the_published_decision_table(advised):
    example = (files("yearclass") / "data/mackerel/yearclass.toml").read_text("utf-8")
    ours = advised(example[example.index("[advice.") :]).sql("FROM result.decision_table")
    published = pl.read_csv(TABLE_1)
    for scenario, suffix in (("beverton_holt", "bh"), ("recent_mean", "mean")):
        for year, column, theirs, scale, tolerance in (
            (2022, "p_above_lrp", "prob_ssb_above_lrp_2022_{}_pct", 100, 4),
            (2023, "p_above_lrp", "prob_ssb_above_lrp_2023_{}_pct", 100, 4),
            (2023, "p_growth", "prob_ssb_growth_2021_2023_{}_pct", 100, 6),
            (2022, "ssb_over_lrp", "ssb_over_lrp_2022_{}", 1, 0.05),
            (2023, "ssb_over_lrp", "ssb_over_lrp_2023_{}", 1, 0.05),
        ):
            cells = ours.filter(scenario=scenario, year=year).sort("tac_t")[column] * scale
            expected = published[theirs.format(suffix)].to_list()
            assert cells.to_list() == pytest.approx(expected, abs=tolerance)
