import hashlib
import subprocess
import sys

import pytest

from yearclass import DatabaseError, DataError, SettingsError

SOURCE = '[[source]]\nkind = "landings"\npath = "landings*.csv"\n'
HEADER = "year,weight_t\n"


def test_rows_keep_their_origin_and_unknown_columns(make_project):
    project = make_project(SOURCE, landings="year,weight_t,Home port\n\n2000,5,Gaspé\n")
    project.ingest()
    digest = hashlib.sha256((project.directory / "landings.csv").read_bytes()).hexdigest()
    rows = project.sql(
        "SELECT weight_t, home_port, line, path, sha256 "
        "FROM raw.landings JOIN raw.batches USING (batch_id)"
    )
    assert rows.rows() == [(5, "Gaspé", 3, "landings.csv", digest)]


def test_a_changed_file_supersedes_its_batch_and_an_unchanged_one_does_nothing(make_project):
    make_project(SOURCE, landings="year,weight_t\n2000,5\n").ingest()
    project = make_project(SOURCE, landings="year,weight_t\n2000,6\n")
    project.ingest()
    project.ingest()
    assert project.sql("SELECT weight_t FROM raw.landings").rows() == [(6,)]
    assert project.sql("SELECT weight_t FROM raw.all_landings").rows() == [(5,), (6,)]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("2001,1\n2002,x7\n", r"landings_2.csv, line 3, column 'weight_t': 'x7'"),
        ("2001.5,1\n", r"line 2, column 'year': '2001.5'"),
        ("2000,1\n", r"landings.csv and landings_2.csv .*year 2000"),
    ],
)
def test_one_bad_file_changes_nothing(make_project, second, message):
    make_project(SOURCE, landings="year,weight_t\n2000,5\n").ingest()
    project = make_project(SOURCE, landings=HEADER + "2000,6\n", landings_2=HEADER + second)
    with pytest.raises(DataError, match=message):
        project.ingest()
    assert project.sql("SELECT weight_t FROM raw.landings").rows() == [(5,)]
    assert project.sql("FROM raw.batches").height == 1


def landings(project):
    return project.sql("SELECT year, weight_t FROM raw.landings ORDER BY ALL").rows()


def tables(summary):
    return [part for part in summary.parts if not isinstance(part, str)]


def test_a_revision_is_told_by_year_and_a_dry_run_only_tells_it(make_project):
    make_project(SOURCE, landings=HEADER + "2000,5\n2000,5\n2001,1\n2002,3\n").ingest()
    project = make_project(SOURCE, landings=HEADER + "2002,3\n2000,5\n2001,1.5\n2003,\n")
    stored = project.database.read_bytes()
    dry = project.ingest(dry_run=True)
    assert project.database.read_bytes() == stored
    assert "Would load landings.csv" in str(dry)
    # Year; rows before, after, added and removed; tonnes before and after.
    changes = [
        (2000, 2, 1, 0, 1, 10, 5),
        (2001, 1, 1, 1, 1, 1, 1.5),
        (2003, 0, 1, 1, 0, None, None),
    ]
    for summary in (dry, project.ingest(), project.history(1, 2), project.history(2)):
        assert tables(summary)[0].rows() == changes
    listed = tables(project.history())[0].select("batch", "status", "supersedes")
    assert listed.rows() == [(1, "superseded", None), (2, "current", 1)]
    with pytest.raises(SettingsError, match=r"no batch 3\. Choose from 1-2"):
        project.history(3)


def test_a_vanished_file_stays_until_it_is_pruned(make_project):
    project = make_project(SOURCE, landings=HEADER + "2000,5\n", landings_2=HEADER + "2001,7\n")
    project.ingest()
    moved = (project.directory / "landings_2.csv").rename(project.directory / "elsewhere.csv")
    assert "landings_2.csv has vanished" in str(project.ingest())
    assert landings(project) == [(2000, 5), (2001, 7)]
    moved.rename(project.directory / "landings_3.csv").write_text(HEADER + "2001,7.0\n")
    with pytest.raises(DataError, match=r"landings_2\.csv has vanished: use .*--prune"):
        project.ingest()
    project.ingest(prune=True)
    assert landings(project) == [(2000, 5), (2001, 7)]
    statuses = project.sql("SELECT status FROM raw.batches ORDER BY batch_id")["status"]
    assert statuses.to_list() == ["current", "pruned", "current"]


def test_a_renamed_file_is_counted_once_without_pruning(make_project):
    project = make_project(SOURCE, landings=HEADER + "2000,5\n")
    project.ingest()
    (project.directory / "landings.csv").rename(project.directory / "landings_2000.csv")
    assert "supersedes batch 1" in str(project.ingest())
    assert landings(project) == [(2000, 5)]


def test_the_later_name_wins_whichever_came_first_and_only_while_it_is_there(make_project):
    source, header = SOURCE + 'overlap = "replace"\n', "year,fleet,weight_t\n"
    make_project(source, landings_b=header + "2001,CAN,7\n").ingest()
    project = make_project(source, landings_a=header + "2000,can,1\n2001,can,2\n2001,us,3\n")
    assert "landings_b.csv replaces 1 row of landings_a.csv, for 2001" in str(project.ingest())
    assert landings(project) == [(2000, 1), (2001, 3), (2001, 7)]
    (project.directory / "landings_b.csv").unlink()
    project.ingest(prune=True)
    assert landings(project) == [(2000, 1), (2001, 2), (2001, 3)]


def test_added_files_both_count_but_a_copy_never_does(make_project):
    source = SOURCE + 'overlap = "add"\n'
    project = make_project(source * 2, landings=HEADER + "2000,5\n", landings_2=HEADER + "2000,7\n")
    project.ingest()
    assert landings(project) == [(2000, 5), (2000, 7)]
    with pytest.raises(DataError, match="copies of one file"):
        make_project(source, landings_3=HEADER + "2000,7\n").ingest()


def test_landings_with_and_without_a_fleet_are_warned_of(make_project):
    by_fleet = "year,fleet,weight_t\n2000,us,1\n"
    summary = make_project(SOURCE, landings=HEADER + "2000,5\n", landings_2=by_fleet).ingest()
    assert "landings.csv has landings with no fleet for 2000" in str(summary)


def test_the_data_follows_the_settings(make_project):
    make_project(SOURCE, landings=HEADER + "2000,5000\n").ingest()
    project = make_project(SOURCE + 'unit = "kg"\n')
    project.ingest()
    assert landings(project) == [(2000, 5)]
    assert 'unit went from unset to "kg"' in str(project.history(2))
    make_project("").ingest()
    assert landings(project) == []


def test_rows_set_aside_are_stored_until_the_file_is_mended(make_project):
    source = SOURCE + 'on_error = "set_aside"\nwhere = { year = { max = 2001 } }\n'
    project = make_project(source, landings=HEADER + "2000,5\n2001,x'); --\n2002,1\n")
    assert "Set aside 1 row" in str(project.ingest())
    counts = project.sql(
        "SELECT rows_read, rows_kept, rows_set_aside, rows_filtered FROM raw.batches"
    )
    assert counts.rows() == [(3, 1, 1, 1)]
    rejected = project.sql("SELECT path, line, column_name, value FROM raw.rejected")
    assert rejected.rows() == [("landings.csv", 3, "weight_t", "x'); --")]
    make_project(source, landings=HEADER + "2000,5\n").ingest()
    assert project.sql("FROM raw.rejected").is_empty()


def test_odd_headers_stay_queryable(make_project):
    text = 'year,weight_t,"a""; DROP",line,*,^b$,Note,note,Порт\n2000,5,1,2,3,4,5,6,7\n'
    project = make_project(SOURCE, landings=text)
    project.ingest()
    found = project.sql(
        "SELECT a_drop, file_line, column_5, b, note, note_2, порт FROM raw.landings"
    )
    assert found.rows() == [tuple("1234567")]


def test_a_path_that_matches_nothing_is_refused(make_project):
    with pytest.raises(DataError, match=r"No file matches 'landings\*\.csv'"):
        make_project(SOURCE).ingest()


def test_a_database_that_another_program_holds_is_left_alone(make_project, monkeypatch):
    monkeypatch.setattr("yearclass.schema.connection.LOCK_WAIT_SECONDS", 0.1)
    make_project(SOURCE, landings=HEADER + "2000,5\n").ingest()
    project = make_project(SOURCE, landings=HEADER + "2000,6\n")
    hold = "import duckdb, sys; c = duckdb.connect(sys.argv[1], True); print(flush=True); input()"
    command = [sys.executable, "-c", hold, project.database]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(DatabaseError, match="dbDisconnect"):
            project.ingest()
        holder.communicate(b"\n")
    assert landings(project) == [(2000, 5)]
