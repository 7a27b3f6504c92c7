"""Changes to a database: each is one transaction, checkpointed before the file is let go."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from yearclass.errors import DatabaseError
from yearclass.schema import definition
from yearclass.schema.connection import FORMAT_VERSION, Connection, check_format, connect, reading
from yearclass.schema.kinds import KINDS


def prepare(path: Path) -> None:
    """Create the database, or give it the tables and views that this release has added."""
    if not path.exists():
        _create(path)
        return
    with reading(path) as connection:
        stored = connection.execute("SELECT definition FROM main.yearclass").fetchall()
    if stored != [(definition.definition_hash(),)]:
        with writing(path) as connection:
            _define(connection)


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """A transaction. Whatever interrupts it, the database keeps its old contents whole."""
    with connect(path, read_only=False) as connection:
        check_format(connection, path)
        try:
            connection.begin()
            yield connection
            connection.commit()
            # A copy of the file made without its log would otherwise silently lack rows.
            connection.execute("CHECKPOINT")
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise DatabaseError(
                f"Cannot write to {path}: {error}\nCheck the free space on the disk and the "
                "file's permissions, then try again."
            ) from error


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
    names = connection.execute(
        "SELECT DISTINCT unnest(extra_columns) FROM raw.batches "
        "WHERE kind = ? AND status = 'current' ORDER BY 1",
        [kind],
    ).fetchall()
    definition.create_view(connection, definition.raw_view(kind, [name for (name,) in names]))


class _ArrowStream:
    """Hides that a frame is polars, which DuckDB would read through pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any:
        return self._frame.__arrow_c_stream__(requested_schema)


def _create(path: Path) -> None:
    """Built aside and then renamed, so that a database that exists is always complete."""
    draft = path.with_name(path.name + ".new")
    for leftover in (draft, draft.with_name(draft.name + ".wal")):
        leftover.unlink(missing_ok=True)
    with connect(draft, read_only=False) as connection:
        connection.begin()
        _define(connection)
        connection.commit()
        connection.execute("CHECKPOINT")
    draft.replace(path)


def _define(connection: Connection) -> None:
    for schema in definition.SCHEMAS:
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    existing = connection.execute("SELECT schema_name || '.' || table_name FROM duckdb_tables()")
    present = {name for (name,) in existing.fetchall()}
    for name, table in definition.tables().items():
        if name not in present:
            definition.create_table(connection, table)
    for name, view in definition.views().items():
        schema, _, bare = name.partition(".")
        if schema == "raw" and bare in KINDS:
            refresh_raw_view(connection, bare)
        else:
            definition.create_view(connection, view)
    connection.execute("DELETE FROM main.yearclass")
    connection.execute(
        "INSERT INTO main.yearclass VALUES (?, ?)", [FORMAT_VERSION, definition.definition_hash()]
    )
