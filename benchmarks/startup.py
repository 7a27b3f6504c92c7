"""How soon the command line answers, and what opening the database costs.

python benchmarks/startup.py
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from yearclass import Project
from yearclass.schema import writer
from yearclass.workflow.starting import copy_example

REPEATS = 9
LIMIT_SECONDS = 0.7
QUERY = "SELECT * FROM model.catch LIMIT 5"


def median_seconds(action: Callable[[], object]) -> float:
    """After one run that fills the caches."""
    times = []
    for _ in range(1 + REPEATS):
        start = time.perf_counter()
        action()
        times.append(time.perf_counter() - start)
    return statistics.median(times[1:])


def python(*arguments: str) -> Callable[[], object]:
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy_example("mackerel", Path(folder))
        project, numbers = Project(folder), count()
        project.ingest()
        floor = median_seconds(python("-c", "import duckdb; duckdb.sql('SELECT 1').fetchall()"))
        print(f"{'Whole process':<32}{'seconds':>8}{'x floor':>9}  under {LIMIT_SECONDS} s")
        print(f"{'floor: Python and DuckDB alone':<32}{floor:8.3f}{1:9.2f}")
        for name, arguments in {
            "yearclass --help": ["--help"],
            "yearclass sql": ["sql", QUERY, "-C", folder],
            "yearclass sql --csv": ["sql", QUERY, "--csv", "-C", folder],
        }.items():
            seconds = median_seconds(python("-m", "yearclass", *arguments))
            verdict = "yes" if seconds < LIMIT_SECONDS else "NO"
            print(f"{name:<32}{seconds:8.3f}{seconds / floor:9.2f}  {verdict}")
        print(f"\n{'In a running program':<32}{'seconds':>8}")
        for name, action in {
            "Project.sql": lambda: project.sql(QUERY),
            "open a database": lambda: writer.prepare(project.database),
            "create another": lambda: writer.prepare(Path(folder, f"{next(numbers)}.duckdb")),
            "ingest with nothing to do": project.ingest,
        }.items():
            print(f"{name:<32}{median_seconds(action):8.3f}")


if __name__ == "__main__":
    main()
