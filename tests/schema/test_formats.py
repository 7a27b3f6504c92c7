"""Every released format opens whole, and old DuckDB clients read what is written now."""

import lzma
import os
import pickle
import subprocess
import sys
from collections import Counter

import duckdb
import pytest

from tests.schema import every_row as reader
from tests.schema import make_fixture
from yearclass.schema import definition, migrations, writer
from yearclass.schema.connection import FORMAT_VERSION

OLD_CLIENT = "YEARCLASS_OLD_DUCKDB"


def counted(contents, columns):
    """The rows in some columns, whatever their order."""
    names, rows = contents
    return Counter(repr([row[names.index(name)] for name in columns]) for row in rows)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("open_it", [writer.prepare, migrations.upgrade])
def test_a_stored_database_opens_whole(tmp_path, version, open_it):
    """Every table, view and column keeps its name and its values, rebuilt or not."""
    path, stored = tmp_path / "stock.duckdb", make_fixture.FORMATS / f"format-{version}.duckdb.xz"
    path.write_bytes(lzma.decompress(stored.read_bytes()))
    before = reader.every_row(path)
    open_it(path)
    after = reader.every_row(path)
    assert after.keys() >= {*before, *definition.tables(), *definition.views()}
    assert after["main.yearclass"][1] == [(FORMAT_VERSION, definition.definition_hash())]
    del before["main.yearclass"]
    assert all(before[name][1] for name in before.keys() & definition.tables().keys())
    for name, (columns, _) in before.items():
        assert counted(after[name], columns) == counted(before[name], columns), name


@pytest.fixture(scope="module")
def current(tmp_path_factory):
    return make_fixture.build(tmp_path_factory.mktemp("current"))


def test_files_have_the_storage_format_of_duckdb_1_0(current):
    # The header has a checksum, "DUCK", then the version, which was 64 in DuckDB 1.0.
    assert current.read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


@pytest.mark.skipif(not os.environ.get(OLD_CLIENT), reason=f"{OLD_CLIENT} names no old DuckDB")
def test_an_old_client_reads_every_table_and_view(current):
    """The variable names a folder filled by `pip install --target FOLDER duckdb==1.1.3`."""
    environment = os.environ | {"PYTHONPATH": os.environ[OLD_CLIENT]}
    output = subprocess.check_output([sys.executable, reader.__file__, current], env=environment)
    version, theirs = pickle.loads(output)
    ours = reader.every_row(current)
    assert version != duckdb.__version__
    assert theirs.keys() == ours.keys() == {*definition.tables(), *definition.views()}
    for name, (columns, _) in ours.items():
        assert counted(theirs[name], columns) == counted(ours[name], columns), name
