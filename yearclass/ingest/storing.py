"""Carries out a plan, in one transaction."""

from pathlib import Path

import polars as pl

from yearclass.errors import DatabaseError
from yearclass.ingest.batches import Batch, current_batches, next_batch_id
from yearclass.ingest.planning import Plan
from yearclass.ingest.reader import Rows
from yearclass.schema import writer
from yearclass.schema.connection import Connection, bound, identifier, literal
from yearclass.schema.kinds import KINDS

_ROW_GROUP = 122_880


def store(database: Path, plan: Plan) -> None:
    if not plan.kinds:
        return
    with writer.writing(database) as connection:
        taken = any(batch.batch_id < next_batch_id(connection) for batch in plan.loaded)
        if taken or current_batches(connection) != plan.before:
            raise DatabaseError(
                f"Another ingest changed {database} while this one read its files. Run it again."
            )
        for status, batches in (("superseded", plan.superseded), ("pruned", plan.pruned)):
            if ids := [batch.batch_id for batch in batches]:
                update = "UPDATE raw.batches SET status = ?, retired_at = ? WHERE batch_id IN ?"
                connection.execute(bound(update, [status, writer.now(), ids]))
        for batch, rows in plan.loaded.items():
            _record(connection, batch, rows, plan.predecessor(batch))
            _append(connection, batch, rows)
        for kind in plan.kinds:
            if kind in plan.replacements or any(batch.kind == kind for batch in plan.before):
                _mark_replaced(connection, kind, plan.replacements.get(kind))
            writer.refresh_raw_view(connection, kind)


def _record(connection: Connection, batch: Batch, rows: Rows, predecessor: Batch | None) -> None:
    record = {
        **vars(batch),
        "format": rows.format,
        "status": "current",
        "supersedes": predecessor and predecessor.batch_id,
        "loaded_at": writer.now(),
        "rows_read": rows.n_read,
        "rows_kept": rows.frame.height,
        "rows_set_aside": rows.rejected.height,
        "rows_filtered": rows.n_filtered,
        "rows_flagged": rows.frame["flag"].count(),
        "lines_skipped": rows.n_skipped,
        "extra_columns": rows.extra_columns,
        "notes": rows.notes,
    }
    lists = dict.fromkeys(("extra_columns", "notes"), pl.List(pl.String))
    writer.insert(connection, "raw.batches", pl.DataFrame([record], schema_overrides=lists))
    writer.insert(
        connection, "raw.all_rejected", rows.rejected.with_columns(batch_id=batch.batch_id)
    )


def _append(connection: Connection, batch: Batch, rows: Rows) -> None:
    filled = [x for x in (*KINDS[batch.kind].names, "flag", "line") if rows.frame[x].count()]
    if not filled:
        return
    columns = [*map(identifier, filled), f"{batch.batch_id} AS batch_id"]
    if rows.extra_columns:
        cells = (f"{literal(name)}: {identifier(name)}" for name in rows.extra_columns)
        columns.append(f"MAP {{{', '.join(cells)}}} AS extra")
    # DuckDB gives each piece of a frame to one thread.
    pieces = pl.concat(
        rows.frame[filled + rows.extra_columns].iter_slices(_ROW_GROUP), rechunk=False
    )
    with writer.registered(connection, pieces) as incoming:
        connection.execute(
            f"INSERT INTO raw.all_{batch.kind} BY NAME SELECT {', '.join(columns)} FROM {incoming}"
        )


def _mark_replaced(connection: Connection, kind: str, replacements: pl.DataFrame | None) -> None:
    """Worked out afresh each time, so that rows come back when the file that replaced them goes."""
    table = f"raw.all_{kind}"
    connection.execute(
        f"UPDATE {table} SET replaced_by = NULL WHERE replaced_by IS NOT NULL "
        "AND batch_id IN (SELECT batch_id FROM raw.batches WHERE status = 'current')"
    )
    if replacements is None or replacements.is_empty():
        return
    names = map(identifier, ["batch_id", *KINDS[kind].ground])
    same = " AND ".join(f"stored.{name} IS NOT DISTINCT FROM lost.{name}" for name in names)
    with writer.registered(connection, replacements) as incoming:
        connection.execute(
            f"UPDATE {table} AS stored SET replaced_by = lost.replaced_by "
            f"FROM {incoming} AS lost WHERE {same}"
        )
