import duckdb
import pytest
import sqlalchemy as sa

from yearclass import DatabaseError, Project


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


CHANGES = [
    "DELETE FROM derived.stock",
    "DROP VIEW model.at_age",
    "CREATE TABLE mine AS SELECT 1",
    "SELECT 1; DELETE FROM derived.stock",
    "EXPLAIN ANALYZE DELETE FROM derived.stock",
    "COPY (SELECT 1) TO '{path}' (FORMAT csv)",
    "EXPLAIN ANALYZE COPY (SELECT 1) TO '{path}' (FORMAT csv)",
    "ATTACH '{path}.other' AS other",
    "SET enable_external_access = true",
]


def test_users_sql_cannot_change_the_database(project):
    before = {file: file.read_bytes() for file in project.directory.iterdir()}
    for change in CHANGES:
        statement = change.format(path=project.database)
        with pytest.raises(DatabaseError):
            project.sql(statement)
        with project.engine.connect() as connection, pytest.raises(sa.exc.DBAPIError):
            connection.exec_driver_sql(statement)
    assert {file: file.read_bytes() for file in project.directory.iterdir()} == before


@pytest.mark.parametrize(
    ("query", "n_rows"),
    [
        ("PIVOT model.at_age ON age USING first(maturity) GROUP BY year", 3),
        ("DESCRIBE main.yearclass", 2),
        ("SUMMARIZE main.yearclass", 2),
        ("EXPLAIN SELECT 1", 1),
        ("FROM stock.model.at_age; -- every cell", 9),
    ],
)
def test_every_way_of_reading_is_allowed(project, query, n_rows):
    assert project.sql(query).height == n_rows


@pytest.mark.parametrize(
    "query",
    [
        "",
        "SELEC 1",
        "FROM raw.landing",
        "SELECT if(range < 2_500_000, '1', 'late')::INT FROM range(3_000_000)",
    ],
)
def test_a_faulty_query_is_a_database_error(project, query):
    with pytest.raises(DatabaseError):
        project.sql(query)


def test_repeated_names_of_columns_are_told_apart(project):
    rows = project.sql("SELECT range AS cv, -range AS cv FROM range(3) ORDER BY range DESC")
    assert rows.to_dict(as_series=False) == {"cv": [2, 1, 0], "cv_1": [-2, -1, 0]}


def test_users_text_stays_text(make_project):
    name, value = "x'); DROP TABLE raw.batches; -- model.at_age", "'; DELETE FROM raw.batches"
    source = '[[source]]\nkind = "landings"\npath = "l*.csv"\n'
    first = f'year,weight_t,"{name}",Note\n2000,1,"{value}",a\n'
    project = make_project(source, l1=first, l2="year,weight_t,note\n2001,1,b\n")
    project.ingest()
    rows = project.sql("FROM raw.landings ORDER BY year")
    assert value in rows.row(0)
    assert "a" in rows.row(0)
    assert "b" in rows.row(1)


def test_a_folder_may_have_any_name(project, tmp_path):
    folder = tmp_path / "l'été [2020] 50% #1; a=b"
    folder.mkdir()
    (folder / "yearclass.toml").write_bytes((tmp_path / "yearclass.toml").read_bytes())
    moved = Project(folder)
    moved.ingest()
    assert moved.sql("FROM model.at_age").height == 9
    with moved.engine.connect() as connection:
        assert connection.scalar(sa.text("SELECT count(*) FROM model.at_age")) == 9
