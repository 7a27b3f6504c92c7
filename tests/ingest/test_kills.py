"""An ingest that is killed, at any moment, leaves the old data or the new."""

import shutil
import subprocess
import sys
import time
from subprocess import PIPE

import pytest

from yearclass import Project

N_ROWS = 20_000
SOURCES = "".join(
    f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\n' for kind in ("landings", "covariate")
)
STATE = """
    SELECT (SELECT (count(*), sum(weight_t)) FROM raw.landings)::TEXT,
        (SELECT count(*) FROM raw.all_landings), (SELECT sum(value) FROM raw.covariate),
        (SELECT string_agg(status, ' ' ORDER BY batch_id) FROM raw.batches)
"""
OLD = ("(1, 5.0)", 1, 1, "current current")
NEW = (f"({N_ROWS}, {2.0 * N_ROWS})", N_ROWS + 1, 2, "superseded superseded current current")
#: Ingests, and says when it is about to give the database each statement of its transaction.
#: It then waits for a line, so that the test chooses the moment of the kill.
PAUSING = """
import sys
from contextlib import contextmanager
from yearclass import Project
from yearclass.schema import writer

def pause(step):
    print(step, flush=True)
    sys.stdin.readline()

class Watched:
    def __init__(self, connection):
        self.connection = connection
    def commit(self):
        pause("COMMIT")
        self.connection.commit()
    def execute(self, statement, *arguments):
        pause(" ".join(statement.split()[:3]))
        return self.connection.execute(statement, *arguments)
    def __getattr__(self, name):
        return getattr(self.connection, name)

@contextmanager
def watched(*arguments, connect=writer.connect, **options):
    with connect(*arguments, **options) as connection:
        yield Watched(connection)

writer.connect = watched
Project(sys.argv[1]).ingest()
"""


@pytest.fixture(scope="module")
def revised(tmp_path_factory):
    """A project whose two files have both changed since its last ingest."""
    folder = tmp_path_factory.mktemp("kills")
    stock = '[stock]\nname = "Test"\nyears = [2000, 2000]\nages = [1, 2]\n'
    (folder / "yearclass.toml").write_text(stock + SOURCES)
    (folder / "landings.csv").write_text("year,weight_t\n2000,5\n")
    (folder / "covariate.csv").write_text("series,year,value\nseals,2000,1\n")
    Project(folder).ingest()
    (folder / "landings.csv").write_text("year,weight_t\n" + "2000,2\n" * N_ROWS)
    (folder / "covariate.csv").write_text("series,year,value\nseals,2000,2\n")
    return folder


@pytest.mark.parametrize(
    ("step", "seconds", "states"),
    [
        ("INSERT INTO raw.all_landings", 0.005, [OLD]),
        ("INSERT INTO raw.all_covariate", None, [OLD]),
        ("COMMIT", 0.002, [OLD, NEW]),
        ("CHECKPOINT", None, [NEW]),
        ("CHECKPOINT", 0.01, [NEW]),
    ],
)
def test_a_kill_leaves_the_old_data_or_the_new(revised, tmp_path, step, seconds, states):
    """The kill comes just before the step, or that many seconds into it."""
    project = Project(shutil.copytree(revised, tmp_path / "project"))
    command = [sys.executable, "-c", PAUSING, project.directory]
    with subprocess.Popen(command, stdin=PIPE, stdout=PIPE, text=True, bufsize=1) as ingest:
        while (reached := ingest.stdout.readline()) != f"{step}\n":
            assert reached, f"the ingest ended without {step}"
            ingest.stdin.write("\n")
        if seconds:
            ingest.stdin.write("\n")
            time.sleep(seconds)
        ingest.kill()
    assert ingest.returncode != 0
    assert project.sql(STATE).row(0) in states
    project.ingest()
    assert project.sql(STATE).row(0) == NEW
