"""Inputs past the limits are refused before they are expanded in memory."""

import io
import json
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from tests.ingest.samples import values, workbook
from yearclass.ingest import limits

TABLE = [["year", "weight_t"], [2020, 1]]
READ_ALL = """
import json, resource, sys
from pathlib import Path
from yearclass import DataError
from yearclass.workflow.reading import read_file

messages = {}
for path in Path(sys.argv[1]).iterdir():
    try:
        read_file("landings", path)
    except DataError as error:
        messages[path.name] = str(error)
status = Path("/proc/self/status").read_text()
print(json.dumps([messages, int(status.split("VmHWM:")[1].split()[0]) * 1024]))
"""
EXPECTED = {
    "huge.csv": "bytes, and the limit is 2,147,483,648",
    "long_line.csv": "line 2: it is longer than the limit",
    "wide.csv": "columns, and the limit is 2,000",
    "sparse.csv": "cells, and the limit is 200,000,000",
    "far_cell.xlsx": "columns, and the limit is 2,000",
    "far_row.xlsx": "cells, and the limit is 30,000,000",
    "repeated_text.xlsx": "bytes of text",
    "expanding.xlsx": "bytes unpacked",
    "long.parquet": "rows, and the limit is 50,000,000",
}


def expanding_workbook():
    """A workbook whose directory says that a part unpacks to more than the limit."""
    content = io.BytesIO(workbook(Data=TABLE))
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("xl/padding.xml", "")
        archive.getinfo("xl/padding.xml").file_size = limits.MAX_WORKBOOK_BYTES
    return content.getvalue()


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the peak memory is read as Linux gives it")
    folder = tmp_path_factory.mktemp("limits")
    with (folder / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    header = b"year,weight_t"
    for name, content in {
        "long_line.csv": header + b"\n" + b"9" * 20_000_000,
        "wide.csv": header + b",x" * 50_000 + b"\n",
        "sparse.csv": header + b",x" * 1900 + b"\n" + b"1\n" * 200_000,
        "far_cell.xlsx": workbook(lambda sheet: sheet.write("XFD1048576", 1), Data=TABLE),
        "far_row.xlsx": workbook(lambda sheet: sheet.write("ZZ1048576", 1), Data=TABLE),
        "repeated_text.xlsx": workbook(Data=[["x" * 32_000] * 100] * 400),
        "expanding.xlsx": expanding_workbook(),
    }.items():
        (folder / name).write_bytes(content)
    rows = pl.repeat(True, limits.MAX_LINES + 1).alias("year")
    pl.select(rows).write_parquet(folder / "long.parquet")
    done = subprocess.run([sys.executable, "-c", READ_ALL, folder], capture_output=True, check=True)
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", EXPECTED)
def test_the_limit_is_named(refusals, name):
    assert EXPECTED[name] in refusals[0][name]


def test_refusing_takes_little_memory(refusals):
    assert refusals[1] < 500e6


def test_a_line_at_the_limit_is_read():
    note = "x" * (limits.MAX_LINE_BYTES - len("2020,1,"))
    assert values(f"year,weight_t,note\n2020,1,{note}\n2021,1,\n", "note") == [note, None]
