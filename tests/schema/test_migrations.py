"""The machinery of upgrades, on made-up formats."""

import duckdb
import pytest

from yearclass import DatabaseError
from yearclass.schema import migrations, writer
from yearclass.schema.migrations import Migration

#: Format 0 had landings in kg, under other names, and no checks or comments.
TO_FORMAT_0 = """
    CREATE TABLE raw.all_catches AS
        SELECT * EXCLUDE (weight_t), weight_t * 1000 AS weight_kg FROM raw.all_landings;
    DROP TABLE raw.all_landings;
    DROP TABLE raw.all_fish;
    UPDATE main.yearclass SET format_version = 0, definition = 'old';
"""
RENAMED = {"raw.all_catches": "raw.all_landings"}
TO_TONNES = (
    "ALTER TABLE raw.all_landings RENAME weight_kg TO weight_t",
    "UPDATE raw.all_landings SET weight_t = weight_t / 1000",
)


@pytest.fixture
def project(make_project):
    source = '[[source]]\nkind = "landings"\npath = "landings.csv"\n'
    project = make_project(source, landings="year,weight_t,vessel\n2001,5,Ève\n2000,7,Zoé\n")
    project.ingest()
    return project


def alter(project, statements):
    with duckdb.connect(project.database) as connection:
        connection.execute(statements)
    return project.database.read_bytes()


def databases(project):
    return sorted(file.name for file in project.directory.glob("stock*"))


def test_an_older_format_is_rebuilt_and_the_old_file_kept(project, monkeypatch):
    landings = project.sql("FROM raw.landings")
    mine = "CREATE TABLE mine AS SELECT 42 AS x; CREATE VIEW my_view AS FROM raw.landings;"
    old = alter(project, mine + TO_FORMAT_0)
    monkeypatch.setitem(migrations.MIGRATIONS, 0, Migration(RENAMED, TO_TONNES))
    kept = writer.prepare(project.database)
    assert kept.read_bytes() == old
    assert databases(project) == ["stock.duckdb", "stock.format-0.duckdb"]
    assert project.sql("FROM raw.landings").equals(landings)
    assert project.sql("FROM my_view").equals(landings)
    assert project.sql("FROM mine").item() == 42
    assert project.sql("FROM raw.fish").is_empty()
    tags = project.sql("SELECT tags FROM duckdb_databases() WHERE database_name = 'stock'")
    assert "v1.0.0" in str(tags.rows())
    assert writer.prepare(project.database) is None
    with pytest.raises(duckdb.ConstraintException):
        alter(project, "UPDATE raw.all_landings SET weight_t = 'nan'")


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ((), "no place for the column weight_kg"),
        ((*TO_TONNES, "DELETE FROM raw.all_landings WHERE year = 2000"), "has 2 rows.*have 1"),
        ((*TO_TONNES, "UPDATE raw.all_landings SET year = -1"), "CHECK"),
        ((*TO_TONNES, "ALTER TABLE raw.all_landings ALTER line TYPE DOUBLE USING 2.6"), "change"),
    ],
)
def test_an_upgrade_that_would_lose_anything_changes_nothing(
    project, monkeypatch, statements, message
):
    old = alter(project, TO_FORMAT_0)
    monkeypatch.setitem(migrations.MIGRATIONS, 0, Migration(RENAMED, statements))
    with pytest.raises(DatabaseError, match=f"(?s)Cannot upgrade.*{message}"):
        project.ingest()
    assert project.database.read_bytes() == old
    assert databases(project) == ["stock.duckdb"]


def test_a_query_reads_an_older_format_without_changing_it(project):
    old = alter(project, TO_FORMAT_0)
    assert project.sql("SELECT sum(weight_kg) FROM raw.all_catches").item() == 12_000
    assert project.database.read_bytes() == old


def test_a_new_column_needs_no_migration_and_no_kept_file_is_overwritten(project):
    (project.directory / "stock.format-1.duckdb").write_text("earlier")
    alter(project, "ALTER TABLE raw.all_landings DROP gear; UPDATE yearclass SET definition = ''")
    assert writer.prepare(project.database).name == "stock.format-1-2.duckdb"
    assert project.sql("SELECT year, gear FROM raw.landings").rows() == [(2001, None), (2000, None)]


def test_new_tables_and_views_are_added_in_place(project):
    alter(project, "DROP TABLE raw.all_fish; DROP VIEW raw.landings")
    alter(project, "UPDATE yearclass SET definition = ''")
    assert writer.prepare(project.database) is None
    assert project.sql("FROM raw.fish").is_empty()
    assert project.sql("SELECT vessel FROM raw.landings").rows() == [("Ève",), ("Zoé",)]


def test_every_earlier_format_has_its_migration():
    assert sorted(migrations.MIGRATIONS) == list(range(1, migrations.FORMAT_VERSION))
