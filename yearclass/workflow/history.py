"""`yearclass history`: the batches and runs, and what changed between two of them."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from yearclass.errors import SettingsError, spans
from yearclass.ingest.batches import Batch, rows_of
from yearclass.ingest.comparison import changes_by_year
from yearclass.schema.connection import reading
from yearclass.schema.kinds import KINDS
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

Part = str | pl.DataFrame
Record = dict[str, Any]

_BATCHES = """
    SELECT batch_id AS batch, kind, path, status, supersedes, loaded_at AS loaded_utc, rows_kept,
        rows_flagged, rows_set_aside, rows_filtered, left(sha256, 8) AS sha256
    FROM raw.batches ORDER BY batch_id
"""
_RUNS = """
    SELECT run_id AS run, step, name, latest, stale, ran_at AS ran_utc, version
    FROM result.runs ORDER BY run_id
"""
_FITS = """
    SELECT run_id AS run, model, converged, neg_log_lik, n_parameters, n_observations
    FROM result.all_fits WHERE run_id IN ($1, $2) ORDER BY run_id = $2
"""
_ESTIMATES = """
    WITH pairs AS (
        SELECT year, quantity,
            any_value(estimate) FILTER (run_id = $1) AS old,
            any_value(estimate) FILTER (run_id = $2) AS new
        FROM result.all_estimates WHERE run_id IN ($1, $2) AND age IS NULL GROUP BY ALL
    ),
    changes AS (SELECT *, round(100 * (new / nullif(old, 0) - 1), 1) AS pct FROM pairs)
    SELECT year,
        round(any_value(old) FILTER (quantity = 'ssb_t')) AS ssb_t_before,
        round(any_value(new) FILTER (quantity = 'ssb_t')) AS ssb_t_after,
        any_value(pct) FILTER (quantity = 'ssb_t') AS ssb_change_pct,
        any_value(pct) FILTER (quantity = 'recruits_thousands') AS recruits_change_pct,
        any_value(pct) FILTER (quantity = 'f_mean') AS f_change_pct
    FROM changes WHERE year IS NOT NULL GROUP BY year ORDER BY year
"""


def history(workspace: Workspace, between: Sequence[int], *, runs: bool) -> Summary:
    """One number is compared with its predecessor, and two with each other."""
    if len(between) > 2:
        raise SettingsError("Give at most two numbers to compare, as in `yearclass history 3 7`.")
    if not between:
        return Summary(tuple(_listing(workspace, runs)))
    compare = _between_runs if runs else _between_batches
    return Summary(tuple(compare(workspace, between)))


def _listing(workspace: Workspace, only_runs: bool) -> Iterator[Part]:
    if not only_runs:
        batches = workspace.sql(_BATCHES)
        yield from ("Batches:", batches) if batches.height else ("No file has been ingested yet.",)
    runs = workspace.sql(_RUNS)
    yield from ("Runs:", runs) if runs.height else ("No model has been run yet.",)


def _between_batches(workspace: Workspace, numbers: Sequence[int]) -> Iterator[Part]:
    records = workspace.sql("FROM raw.batches")
    *before, after = (_numbered(records, "batch", number) for number in numbers)
    if not before and after["supersedes"] is not None:
        before = [_numbered(records, "batch", after["supersedes"])]
    if before and before[0]["kind"] != after["kind"]:
        raise SettingsError(
            f"Batch {numbers[0]} has {before[0]['kind']} and batch {numbers[1]} has "
            f"{after['kind']}. Compare two of one kind, or add --runs if the numbers are runs."
        )
    with reading(workspace.database) as connection:
        new = rows_of(connection, _batch(after))
        old = rows_of(connection, _batch(before[0])) if before else new.clear()
    start = _label(before[0]) if before else "nothing"
    yield f"From {start} to {_label(after)}, {after['kind']}:"
    if before:
        yield from _setting_changes(before[0]["source"], after["source"])
    changes = changes_by_year(KINDS[after["kind"]], old, new)
    yield changes if changes.height else "Their canonical columns have the same values."


def _between_runs(workspace: Workspace, numbers: Sequence[int]) -> Iterator[Part]:
    records = workspace.sql("FROM result.runs")
    *given, after = (_numbered(records, "run", number) for number in numbers)
    before = given[0] if given else _previous_run(records, after)
    ids = before["run_id"], after["run_id"]
    yield "From {} to {}:".format(
        *(f"run {run['run_id']} ({run['step']} {run['name']})" for run in (before, after))
    )
    differences: list[Part] = [
        *(
            f"The {key} went from {before[key]} to {after[key]}."
            for key in ("version", "seed")
            if before[key] != after[key]
        ),
        *_setting_changes(before["settings"], after["settings"]),
        *_batch_changes(workspace, before["batch_ids"] or [], after["batch_ids"] or []),
    ]
    yield from differences or ["They have the same settings, seed, version and batches."]
    for query in (_FITS, _ESTIMATES):
        if (table := workspace.sql(query, *ids)).height:
            yield table


def _previous_run(records: pl.DataFrame, run: Record) -> Record:
    earlier = records.filter(pl.col("run_id") < run["run_id"], step=run["step"], name=run["name"])
    if earlier.is_empty():
        raise SettingsError(
            f"Run {run['run_id']} is the first {run['step']} of {run['name']}. Name another run "
            "to compare it with."
        )
    return earlier.sort("run_id").row(-1, named=True)


def _batch_changes(workspace: Workspace, before: list[int], after: list[int]) -> Iterator[Part]:
    batches = workspace.sql(
        "SELECT batch_id AS batch, kind, path, supersedes FROM raw.batches ORDER BY kind, path, 1"
    )
    was, now = pl.col("batch").is_in(before), pl.col("batch").is_in(after)
    change = pl.when(now).then(pl.lit("added")).otherwise(pl.lit("dropped"))
    if (changed := batches.filter(was != now).with_columns(change=change)).height:
        yield changed


def _setting_changes(before: str, after: str) -> Iterator[str]:
    old, new = dict(_flattened(json.loads(before))), dict(_flattened(json.loads(after)))
    for key in sorted(old.keys() | new.keys()):
        if old.get(key) != new.get(key):
            yield f"{key} went from {old.get(key, 'unset')} to {new.get(key, 'unset')}."


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}".lstrip("."))
    elif value is not None:
        yield key or "settings", json.dumps(value, ensure_ascii=False)


def _numbered(records: pl.DataFrame, noun: str, number: int) -> Record:
    numbers = records[f"{noun}_id"].to_list()
    if number not in numbers:
        known = f"Choose from {spans(numbers)}." if numbers else "There are none yet."
        raise SettingsError(f"There is no {noun} {number}. {known}")
    return records.row(numbers.index(number), named=True)


def _batch(record: Record) -> Batch:
    return Batch(*(record[name] for name in ("batch_id", "kind", "path", "sha256", "source")))


def _label(batch: Record) -> str:
    return f"batch {batch['batch_id']} ({batch['path']}, {batch['loaded_at']:%Y-%m-%d})"
