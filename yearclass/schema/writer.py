"""Changes to a database: each is one transaction, checkpointed before the file is let go."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import polars as pl

from yearclass.schema import definition, failures, migrations
from yearclass.schema.connection import (
    Connection,
    check_format,
    connect,
    log_of,
    reading,
)


def prepare(path: Path) -> Path | None:
    """Create the database, or bring it up to this release. Gives the old file, if one is kept."""
    if not path.exists():
        _create(path)
        return None
    with reading(path) as connection:
        is_old = migrations.is_old(connection, path)
        is_defined = not is_old and migrations.is_defined(connection)
    if is_old:
        return migrations.upgrade(path)
    # A log is left only by a write that was cut short, and the next checkpoint takes it in.
    if not is_defined or log_of(path).exists():
        with writing(path) as connection:
            definition.define(connection)
    return None


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """A transaction. Whatever interrupts it, the database keeps its old contents whole."""
    with connect(path, read_only=False) as connection:
        check_format(connection, path)
        # Left to itself, a large commit also checkpoints, and a failure would not say which failed.
        connection.execute("SET checkpoint_threshold = '1TB'")
        connection.begin()
        yield connection
        connection.commit()
        try:
            # A copy of the file made without its log would otherwise silently lack rows.
            connection.execute("CHECKPOINT")
        except failures.STORAGE_ERRORS as error:
            if failures.is_damage(error):
                raise
            raise failures.not_checkpointed(path, error) from error


def insert(connection: Connection, table: str, frame: pl.DataFrame) -> None:
    """Append rows by column name. NaN and infinities are stored as null."""
    if frame.is_empty():
        return
    floats = pl.col(pl.Float64, pl.Float32)
    frame = frame.with_columns(
        pl.when(floats.is_finite()).then(floats).name.keep(), pl.col(pl.Null).cast(pl.String)
    )
    with registered(connection, frame) as name:
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM {name}")


@contextmanager
def registered(connection: Connection, frame: pl.DataFrame) -> Iterator[str]:
    """The name under which SQL can read a frame."""
    connection.register("incoming", _ArrowStream(frame))
    yield "incoming"
    connection.unregister("incoming")


def next_id(connection: Connection, table: str, column: str) -> int:
    ((last,),) = connection.execute(f"SELECT coalesce(max({column}), 0) FROM {table}").fetchall()
    return int(last) + 1


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def refresh_raw_view(connection: Connection, kind: str) -> None:
    """Show the extra columns of the kind's current batches."""
    names = definition.extra_columns(connection).get(kind, [])
    definition.create_view(connection, definition.raw_view(kind, names))


class _ArrowStream:
    """Hides that a frame is polars, which DuckDB would read through pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._frame.__arrow_c_stream__(requested_schema)


def _create(path: Path) -> None:
    """Written aside and then renamed, so that a database that exists is always complete."""
    draft = migrations.draft_of(path)
    try:
        with draft.open("wb") as file:
            file.write(definition.empty_database())
            file.flush()
            os.fsync(file.fileno())
        if not path.exists():
            # The log of a database that was moved away must not be replayed on this one.
            if log_of(path).exists():
                log_of(path).rename(migrations.unused_name(path, "orphan", ".wal"))
            draft.rename(path)
    except OSError as error:
        raise failures.cannot_write(path, error) from error
    finally:
        draft.unlink(missing_ok=True)
