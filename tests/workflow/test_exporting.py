import csv
import json
import shutil
import sys
import zipfile

import fastexcel
import polars as pl
import pytest

from tests.schema.full_disk import disk_with_room_for
from yearclass import DataError, Project, SettingsError
from yearclass.workflow import export_sheets
from yearclass.workflow.starting import copy_example

TEXTS = [
    "=1+1",
    "+A1",
    "-A1",
    "@SUM(A1)",
    "{=A1}",
    "<r>a&b</r>",
    "https://example.org",
    "007",
    "Été",
]
SOURCE = '[[source]]\nkind = "{0}"\npath = "{0}.csv"\n'
VIEWS = {
    "model.at_age": "*",
    "model.catch": "* EXCLUDE (origin)",
    "model.indices": "* EXCLUDE (origin)",
    "model.covariates": "* EXCLUDE (origin)",
    "derived.stock": "*",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    stock = '[stock]\nname = "Test"\nyears = [2000, 2002]\nages = [1, 2]\n'
    (folder / "yearclass.toml").write_text(stock + SOURCE.format("landings"))
    rows = [f"2000,{1 / 3!r},{text}" for text in TEXTS] + ["2001,0,-1.5", "2002,,"]
    (folder / "landings.csv").write_text("\n".join(["year,weight_t,remark", *rows]), "utf-8")
    project = Project(folder)
    project.ingest()
    return project


def names(folder):
    return {file.name for file in folder.iterdir()}


def read_back(project, folder):
    summary = project.export(format="lowestoft", to=folder)
    shutil.copyfile(folder / "sources.toml", folder / "yearclass.toml")
    copy = Project(folder)
    copy.ingest()
    for view, columns in VIEWS.items():
        query = f"SELECT {columns} FROM {view}"
        assert copy.sql(query).rows() == project.sql(query).rows(), view
    return str(summary)


def test_a_schema_stands_for_its_current_tables_that_have_rows(project, tmp_path):
    project.export("raw", "RAW.fish", to=tmp_path)
    tables = ("batches", "landings", "fish", "quality", "sampling_coverage", "sampling_by_stratum")
    assert names(tmp_path) == {f"raw.{table}.csv" for table in tables}
    assert pl.read_csv(tmp_path / "raw.fish.csv").columns == project.sql("FROM raw.fish").columns


def test_an_earlier_export_of_a_table_that_is_now_empty_is_replaced(project, tmp_path):
    (tmp_path / "model.indices.csv").write_text("series\nold\n")
    project.export("model", to=tmp_path)
    assert pl.read_csv(tmp_path / "model.indices.csv").is_empty()


def test_parquet_keeps_every_value_and_type(project, tmp_path):
    project.export(format="parquet", to=tmp_path)
    assert {"raw.landings.parquet", "model.at_age.parquet"} < names(tmp_path)
    for file in tmp_path.iterdir():
        written, stored = pl.read_parquet(file), project.sql(f"FROM {file.stem}")
        assert (written.schema, written.rows()) == (stored.schema, stored.rows())


def test_csv_keeps_every_digit_and_runs_no_formula(project, tmp_path):
    project.export("raw.landings", "raw.all_landings", "model.catch", to=tmp_path)
    assert (tmp_path / "model.catch.csv").read_bytes().startswith(b"year,")
    assert (tmp_path / "raw.landings.csv").read_bytes().startswith(b"\xef\xbb\xbfyear,")
    with (tmp_path / "raw.landings.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    marked = [f"'{text}" for text in TEXTS[:4]]
    assert [row["remark"] for row in rows] == [*marked, *TEXTS[4:], "-1.5", ""]
    assert [row["weight_t"] for row in rows[-3:]] == [repr(1 / 3), "0.0", ""]
    extra = pl.read_csv(tmp_path / "raw.all_landings.csv")["extra"][0]
    assert json.loads(extra) == {"remark": "=1+1"}


def test_a_header_runs_no_formula_either(tmp_path):
    export_sheets.write_csv(pl.DataFrame({"=A1": [-1], "b": [" =A1"]}), tmp_path / "rows.csv")
    assert (tmp_path / "rows.csv").read_text() == "'=A1,b\n-1,' =A1\n"


def test_xlsx_keeps_text_as_text_and_explains_its_columns(project, tmp_path):
    project.export(format="xlsx", to=tmp_path)
    assert names(tmp_path) == {"stock.xlsx"}
    book = fastexcel.read_excel(tmp_path / "stock.xlsx")
    rows = pl.DataFrame(book.load_sheet("raw.landings"))
    assert rows["remark"].to_list() == [*TEXTS, "-1.5", None]
    assert rows["weight_t"].to_list()[-3:] == [pytest.approx(1 / 3, rel=1e-15), 0, None]
    loaded = pl.DataFrame(book.load_sheet("raw.batches"))["loaded_at"].dt.round("1s").item()
    assert loaded == project.sql("SELECT loaded_at FROM raw.batches").item()
    contents = pl.DataFrame(book.load_sheet("contents")).rows()
    assert ("raw.landings", "raw.landings", "weight_t", "Round weight (t)") in contents
    with zipfile.ZipFile(tmp_path / "stock.xlsx") as parts:
        sheets = b"".join(parts.read(name) for name in parts.namelist() if "worksheets" in name)
    assert b"<f>" not in sheets and b"<f " not in sheets and b"hyperlink" not in sheets


def test_a_table_is_never_cut_short_to_fit_a_sheet(project, tmp_path, monkeypatch):
    monkeypatch.setattr(export_sheets, "MAX_ROWS", len(TEXTS))
    with pytest.raises(DataError, match=r"raw.landings has more than the 9 rows.*csv or parquet"):
        project.export("raw.landings", format="xlsx", to=tmp_path)
    assert "Left out raw.landings" in str(project.export("raw", format="xlsx", to=tmp_path))
    assert "32,767" in export_sheets.too_large(pl.DataFrame({"text": ["x" * 32_768]}))


def test_long_names_get_distinct_sheets(tmp_path):
    frames = {f"derived.{'x' * 30}{end}": pl.DataFrame({"a": [1]}) for end in "ab"}
    export_sheets.write_workbook(frames, {}, tmp_path / "book.xlsx")
    assert len(fastexcel.read_excel(tmp_path / "book.xlsx").sheet_names) == 3


def test_the_mackerel_inputs_read_back_unchanged_from_lowestoft_files(tmp_path):
    copy_example("mackerel", tmp_path / "mackerel")
    project = Project(tmp_path / "mackerel")
    project.ingest()
    project.derive()
    read_back(project, tmp_path / "set")
    assert not list((tmp_path / "set").glob("*.csv"))
    lines = (tmp_path / "set/cn.dat").read_text().splitlines()
    assert lines[1:5] == ["1 2", "1968 2020", "1 10", "1"]
    assert lines[5].startswith("43062.0 7157.0 ")


def test_gaps_and_zeros_read_back_apart(make_project, tmp_path):
    project = make_project(
        "".join(map(SOURCE.format, ("catch_at_age", "index", "landings"))),
        catch_at_age="year,age,value\n2000,1,0\n2000,3,1e-7\n2002,2,4e22\n",
        landings="year,weight_t\n2000,0\n2002,0.1\n",
        index="series,year,age,value,time\nRelevé 4T,2000,1,0,0.7\nRelevé 4T,2002,3,2,0.7\n"
        "eggs,2001,,5,\n",
    )
    project.ingest()
    assert "The timing of eggs is NA" in read_back(project, tmp_path / "set")
    assert not (tmp_path / "set/indices.csv").exists()


def test_what_lowestoft_cannot_hold_is_named_and_kept_as_csv(make_project, tmp_path):
    project = make_project(
        SOURCE.format("index") + SOURCE.format("covariate"),
        index="series,year,value,cv,time\na,2000,1,0.2,0.5\nb,2000,1,,0.1\nb,2001,1,,0.2\n",
        covariate="series,year,value\nanomaly,2000,-1.5\n",
    )
    project.ingest()
    notes = read_back(project, tmp_path / "set")
    assert all(part in notes for part in ("CVs of 'a'", "lacks 'b'", "covariates.csv"))


def test_a_source_is_never_overwritten(make_project, tmp_path):
    project = make_project('[[source]]\nkind = "catch_at_age"\npath = "*.dat"\n')
    text = "Mine\n1 2\n2000 2002\n1 3\n3\n7\n"
    (tmp_path / "cn.dat").write_text(text)
    project.ingest()
    before = names(tmp_path)
    with pytest.raises(DataError, match=r"overwrite .*cn.dat, a source"):
        project.export(format="lowestoft", to=tmp_path)
    assert ((tmp_path / "cn.dat").read_text(), names(tmp_path)) == (text, before)


def test_what_is_out_of_date_is_said(make_project):
    make_project().ingest()
    changed = make_project("[inputs]\nmaturity = { constant = 1 }\n")
    assert "Out of date in the database: derive inputs" in str(changed.export("model"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
@pytest.mark.parametrize("format", ["csv", "parquet", "xlsx", "lowestoft"])
def test_a_full_disk_leaves_the_earlier_export_whole(project, tmp_path, format):
    project.export(format=format, to=tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(DataError, match=r"Cannot export.*space"), disk_with_room_for(100):
        project.export(format=format, to=tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("tables", "format", "message"),
    [
        (["model.at_ages"], "csv", "Did you mean 'model.at_age'"),
        (["raw.landings; DROP TABLE raw.batches"], "csv", "There is no table"),
        ([], "xls", "Did you mean 'xlsx'"),
        (["raw"], "lowestoft", "Name no tables"),
    ],
)
def test_mistakes_are_named(project, tables, format, message):
    with pytest.raises(SettingsError, match=message):
        project.export(*tables, format=format)
    assert not (project.directory / "export").exists()


def test_the_command_writes_into_the_project(project, command):
    finished = command("export", "model.catch", "-C", project.directory)
    assert (finished.status, names(project.directory / "export")) == (0, {"model.catch.csv"})
    shutil.rmtree(project.directory / "export")
