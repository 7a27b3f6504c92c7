"""The record of runs in `result.*`. Earlier runs stay; views show the latest."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import polars as pl

from yearclass import __version__
from yearclass.schema import writer
from yearclass.workflow.workspace import Workspace


@dataclass(frozen=True)
class Run:
    step: str
    name: str
    #: As JSON.
    settings: str
    fingerprint: str
    seed: int | None = None
    parent_run_id: int | None = None


def record(workspace: Workspace, run: Run, frames: Mapping[str, pl.DataFrame]) -> int:
    """Store a run with its frames, by the names of their views in `result`. Gives its id."""
    with writer.writing(workspace.database) as connection:
        run_id = writer.next_id(connection, "result.all_runs", "run_id")
        row = asdict(run) | {"run_id": run_id, "version": __version__, "ran_at": writer.now()}
        connection.execute(
            f"INSERT INTO result.all_runs ({', '.join(row)}, outdated, batch_ids) "
            f"SELECT {', '.join('?' * len(row))}, false, list(batch_id ORDER BY batch_id) "
            "FROM raw.batches WHERE status = 'current'",
            list(row.values()),
        )
        for name, frame in frames.items():
            if frame.height:
                writer.insert(connection, f"result.all_{name}", frame.with_columns(run_id=run_id))
    return run_id


def latest(workspace: Workspace, step: str, name: str) -> dict[str, Any] | None:
    """The row of `result.runs`."""
    rows = workspace.sql("FROM result.runs WHERE latest AND step = ? AND name = ?", step, name)
    return rows.row(0, named=True) if rows.height else None


def mark_outdated(workspace: Workspace, step: str, expected: Callable[[str], str | None]) -> None:
    """Compare each run of a step with the fingerprint that a run of that name would have now."""
    rows = workspace.sql("FROM result.all_runs WHERE step = ?", step)
    current = {name: expected(name) for name in set(rows["name"])}
    changed = [
        row["run_id"]
        for row in rows.iter_rows(named=True)
        if row["outdated"] == (row["fingerprint"] == current[row["name"]])
    ]
    if changed:
        with writer.writing(workspace.database) as connection:
            connection.execute(
                "UPDATE result.all_runs SET outdated = NOT outdated WHERE list_contains(?, run_id)",
                [changed],
            )
