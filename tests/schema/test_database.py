import subprocess
import sys

import duckdb
import pytest
import sqlalchemy as sa

from yearclass import DatabaseError


@pytest.fixture
def project(make_project):
    project = make_project()
    project.ingest()
    return project


def test_every_table_view_and_column_has_a_comment(project):
    for catalogue in ("duckdb_tables()", "duckdb_views()", "duckdb_columns()"):
        comments = project.sql(f"SELECT comment FROM {catalogue} WHERE NOT internal")["comment"]
        assert len(comments) > 10
        assert all(comments)


def test_a_newer_format_is_refused(project):
    with duckdb.connect(project.database) as connection:
        connection.execute("UPDATE main.yearclass SET format_version = 99")
    for action in (project.ingest, lambda: project.sql("SELECT 1")):
        with pytest.raises(DatabaseError, match=r"version 99.*Upgrade yearclass"):
            action()


def test_nan_cannot_be_stored(project):
    with duckdb.connect(project.database) as connection, pytest.raises(duckdb.ConstraintException):
        connection.execute(
            "INSERT INTO raw.all_landings (year, weight_t, batch_id, line) VALUES (1, 'nan', 1, 1)"
        )


def test_the_engine_reflects_and_leaves_no_lock(project):
    assert "batches" in sa.inspect(project.engine).get_table_names(schema="raw")
    with project.engine.connect() as connection:
        assert connection.scalar(sa.text("SELECT count(*) FROM model.at_age")) == 9
    duckdb.connect(project.database).close()


def test_a_database_held_by_another_program_names_it(project):
    script = "import duckdb, sys; held = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, project.database], **pipes) as holder:
        holder.stdout.readline()
        with pytest.raises(DatabaseError, match=r"held open by .*Close it"):
            project.ingest()
        holder.communicate(b"\n")
