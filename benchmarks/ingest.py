"""Ingest of simulated landings, against DuckDB's bare `read_csv` into a table of a database file.

    python benchmarks/ingest.py [ROWS ...]

Each load runs in a process of its own, whose peak memory is reported. The clock starts once the
libraries are imported and the empty database exists, and stops after the checkpoint.
"""

import json
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

SETTINGS = """
[stock]
name = "Simulated"
years = [1990, 2024]
ages = [1, 10]

[[source]]
kind = "landings"
path = "landings.csv"
"""


def simulate(folder: Path, n_rows: int) -> None:
    import numpy as np
    import polars as pl

    random = np.random.default_rng(1)

    def codes(*names: str) -> pl.Series:
        return pl.Series(names).gather(random.integers(len(names), size=n_rows))

    pl.DataFrame(
        {
            "year": random.integers(1990, 2025, n_rows),
            "month": random.integers(1, 13, n_rows),
            "day": random.integers(1, 29, n_rows),
            "area": codes("3K", "3L", "4R", "4S", "4T", "4VN", "4W", "4X"),
            "gear": codes("GNS", "PS", "LHP", "FPN", "OTB"),
            "fleet": codes("canada", "usa"),
            "weight_t": random.gamma(1, 2, n_rows).round(3),
        }
    ).write_csv(folder / "landings.csv")
    (folder / "yearclass.toml").write_text(SETTINGS, "utf-8")


def load(folder: Path, way: str) -> dict[str, float]:
    import duckdb

    from yearclass import Project
    from yearclass.schema import writer
    from yearclass.schema.connection import literal
    from yearclass.workflow.step import toolkit_steps

    if way == "bare":
        connection = duckdb.connect(folder / "bare.duckdb")
    else:
        project = Project(folder)
        writer.prepare(project.database)
        toolkit_steps()
    wall, cpu = time.perf_counter(), time.process_time()
    if way == "bare":
        file = literal(str(folder / "landings.csv"))
        connection.execute(f"CREATE TABLE landings AS FROM read_csv({file})")
        connection.execute("CHECKPOINT")
    else:
        project.ingest()
    cost = {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}
    count = "SELECT count(*) FROM " + ("landings" if way == "bare" else "raw.landings")
    rows = connection.sql(count).fetchall()[0][0] if way == "bare" else project.sql(count).item()
    return cost | {"rows": rows, "gb": peak_gb()}


def peak_gb() -> float:
    if sys.platform == "win32":
        return float("nan")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def in_process(*arguments: object) -> dict[str, float]:
    command = [sys.executable, __file__, "--child", *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main(sizes: list[int]) -> None:
    print("      rows  read_csv s  ingest s  ratio  CPU ratio  growth  CPU growth  peak GB")
    first = None
    for n_rows in sizes:
        with TemporaryDirectory() as folder:
            in_process(folder, n_rows)
            bare, ours = in_process(folder, "bare"), in_process(folder, "yearclass")
        assert bare["rows"] == ours["rows"] == n_rows
        first = first or ours
        print(
            f"{n_rows:10,}  {bare['wall']:10.2f}  {ours['wall']:8.2f}  "
            f"{ours['wall'] / bare['wall']:5.1f}  {ours['cpu'] / bare['cpu']:9.1f}  "
            f"{ours['wall'] / first['wall']:6.1f}  {ours['cpu'] / first['cpu']:10.1f}  "
            f"{ours['gb']:7.2f}"
        )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--child", folder, task]:
            work = simulate(Path(folder), int(task)) if task.isdigit() else load(Path(folder), task)
            print(json.dumps(work))
        case sizes:
            main([int(size) for size in sizes] or [1_000_000, 10_000_000])
