import io
from pathlib import Path

import polars as pl
import pytest


def test_the_mackerel_example_follows_table_s13(command, ran_example):
    folder = ran_example("mackerel").directory
    assert command("example", "mackerel", folder).status == 0
    query = "FROM result.estimates WHERE model = 'published' AND quantity = 'ssb_t' ORDER BY year"
    ours = pl.read_csv(io.StringIO(command("sql", query, "--csv", "-C", folder).out))
    table = pl.read_csv(Path(__file__).parent / "data/mackerel_table_s13.csv")
    assert ours["estimate"].to_list() == pytest.approx(table["ssb_t"].to_list(), rel=0.035)


def test_a_new_project_runs_and_has_nothing_to_do(command, tmp_path):
    assert command("init", tmp_path).status == 0
    finished = command("-C", tmp_path, "run")
    assert finished.status == 0
    assert "Nothing to fit" in finished.out
    assert "give each a [[source]]" in finished.out
    assert command("init", tmp_path).status == 1


def test_an_example_never_overwrites_a_changed_file(command, tmp_path):
    (tmp_path / "yearclass.toml").write_text("mine")
    assert command("example", "mackerel", tmp_path, "--no-run").status == 1
    assert (tmp_path / "yearclass.toml").read_text() == "mine"


def test_read_prints_canonical_csv_and_needs_no_project(command, tmp_path):
    (tmp_path / "m.csv").write_text("Année;1;2+\n2000;0,5;1\n", "cp1252")
    rows = pl.read_csv(io.StringIO(command("read", "maturity", tmp_path / "m.csv").out))
    assert rows.select("year", "age", "value").rows() == [(2000, 1, 0.5), (2000, 2, 1)]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["fit"], 1), (["sql", "SELECT 1"], 1), (["read", "fish", "no.csv"], 1), (["fitt"], 2)],
)
def test_a_mistake_gives_a_message_and_its_status(command, tmp_path, arguments, status):
    finished = command("-C", tmp_path, *arguments)
    assert (finished.status, finished.out) == (status, "")
    assert "Error" in finished.err
