"""A locked or damaged database, a full disk and Ctrl-C: a clear message, and nothing lost."""

import random
import signal
import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pytest

from tests.schema.full_disk import disk_with_room_for
from yearclass import DatabaseError
from yearclass.schema import connection, writer

LANDINGS = '[[source]]\nkind = "landings"\npath = "landings.csv"\n'
ADD_ROWS = (
    "INSERT INTO raw.all_landings (year, weight_t, batch_id, line) "
    "SELECT 2000, random(), 1, range FROM range({})"
)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits or signals")


@pytest.fixture
def project(make_project, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 0.0)
    project = make_project(LANDINGS, landings="year,weight_t\n2000,5\n")
    project.ingest()
    return project


def rows(project):
    return project.sql("SELECT count(*) FROM raw.all_landings").item()


def revise(project):
    (project.directory / "landings.csv").write_text("year,weight_t\n2000,6\n")


@contextmanager
def other_program(project, script):
    """Runs a script with `path`, waits for its first line, and lets it end afterwards."""
    code = f"import duckdb, os, sys\npath = sys.argv[1]\n{script}\nprint(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, project.database], **pipes) as process:
        process.stdout.readline()
        try:
            yield process
        finally:
            process.communicate(b"\n")


@pytest.mark.parametrize("read_only", [False, True])
def test_a_database_held_by_another_program_names_it(project, read_only):
    revise(project)
    before = project.database.read_bytes()
    with other_program(project, f"held = duckdb.connect(path, read_only={read_only})"):
        with pytest.raises(DatabaseError, match=r"held open by .*PID.*Close it"):
            project.ingest()
        if read_only:
            assert rows(project) == 1
    assert project.database.read_bytes() == before
    project.ingest()
    assert project.sql("SELECT weight_t FROM raw.landings").item() == 6


def test_a_brief_lock_is_waited_for(project, monkeypatch):
    monkeypatch.setattr(connection, "LOCK_WAIT_SECONDS", 60.0)
    script = "held = duckdb.connect(path); print(flush=True); import time; time.sleep(0.3)"
    with other_program(project, script + "; held.close()"):
        assert rows(project) == 1


def test_a_reader_in_this_program_allows_reading_but_not_writing(project):
    revise(project)
    for hold in (project.engine.connect, lambda: duckdb.connect(project.database, read_only=True)):
        with hold():
            assert rows(project) == 1
            with pytest.raises(DatabaseError, match="another connection of this program"):
                project.ingest()


def test_a_writer_in_this_program_is_not_overwritten(project):
    with duckdb.connect(project.database), pytest.raises(DatabaseError, match="held open"):
        project.ingest()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: b"",
        lambda content: b"year,weight_t\n" * 2000,
        lambda content: content[: len(content) // 8],
        lambda content: content[:12288] + random.Random(1).randbytes(len(content) - 12288),
    ],
    ids=["empty", "text", "cut short", "scrambled"],
)
def test_a_damaged_file_is_named_and_left_alone(project, spoil):
    content = spoil(project.database.read_bytes())
    project.database.write_bytes(content)
    for action in (project.ingest, lambda: rows(project), lambda: project.engine):
        with pytest.raises(DatabaseError, match=r"stock.duckdb is damaged.*backup"):
            action()
    assert project.database.read_bytes() == content


def test_damage_that_only_a_query_meets(project):
    with writer.writing(project.database) as writing:
        writing.execute(ADD_ROWS.format(500_000))
    blocks = "FROM pragma_storage_info('raw.all_landings') WHERE column_name = 'weight_t'"
    block = project.sql(f"{blocks} AND segment_type = 'DOUBLE' ORDER BY row_group_id")["block_id"]
    with project.database.open("r+b") as file:
        file.seek(3 * 4096 + block[-2] * 262_144 + 100)
        file.write(b"damage")
    for query in ("SELECT sum(weight_t) FROM raw.landings", "FROM raw.landings"):
        with pytest.raises(DatabaseError, match="is damaged"):
            project.sql(query)
        with (
            pytest.raises(DatabaseError, match="is damaged"),
            connection.reading(project.database) as reading,
        ):
            connection.fetch(reading, query)


@posix
@pytest.mark.parametrize("n_rows", [50_000, 500_000])
def test_a_full_disk_before_the_commit_changes_nothing(project, n_rows):
    with (
        pytest.raises(DatabaseError, match=r"disk is full.*as it was"),
        disk_with_room_for(100_000),
        writer.writing(project.database) as writing,
    ):
        writing.execute(ADD_ROWS.format(n_rows))
    assert rows(project) == 1
    revise(project)
    project.ingest()
    assert rows(project) == 2


@posix
def test_a_full_disk_after_the_commit_keeps_the_change(project):
    with (
        pytest.raises(DatabaseError, match=r"disk is full.*safe in stock.duckdb.wal"),
        disk_with_room_for(100_000),
        writer.writing(project.database) as writing,
    ):
        writing.execute(ADD_ROWS.format(10))
    assert rows(project) == 11
    project.ingest()
    assert not connection.log_of(project.database).exists()
    assert rows(project) == 11


@posix
def test_a_full_disk_leaves_no_half_made_database(tmp_path):
    with pytest.raises(DatabaseError, match="disk is full"), disk_with_room_for(100_000):
        writer.prepare(tmp_path / "stock.duckdb")
    assert not list(tmp_path.iterdir())


@posix
def test_ctrl_c_in_a_query_undoes_the_transaction(project):
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), writer.writing(project.database) as writing:
            writing.execute(ADD_ROWS.format(10))
            signal.setitimer(signal.ITIMER_REAL, 0.1)
            writing.execute("SELECT sum(random()) FROM range(10_000_000_000)")
    finally:
        signal.signal(signal.SIGALRM, handler)
    assert rows(project) == 1


def test_the_log_of_a_database_that_was_moved_away_is_not_replayed(project):
    crash = f"held = duckdb.connect(path); held.execute({ADD_ROWS.format(10)!r}); os._exit(0)"
    with other_program(project, crash):
        pass
    assert rows(project) == 11
    project.database.unlink()
    project.ingest()
    assert rows(project) == 1
    assert (project.directory / "stock.orphan.wal").exists()
