"""Short connections to a project's database.

DuckDB allows one writer or many readers, so no connection outlives the statement or transaction
that it serves. This module imports nothing heavy, so that `yearclass sql` starts at once.
"""

from __future__ import annotations

import operator
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import duckdb

from yearclass.errors import DatabaseError
from yearclass.schema import failures

if TYPE_CHECKING:
    import polars as pl

Connection: TypeAlias = duckdb.DuckDBPyConnection
Parameter: TypeAlias = "str | int | datetime | Sequence[Parameter] | None"

DATABASE_FILE = "stock.duckdb"
FORMAT_VERSION = 1
LOCK_WAIT_SECONDS = 3.0
#: DuckDB 1.x clients, such as R's and DBeaver's, cannot open the files that later ones make.
_STORAGE_VERSION = "v1.0.0"
_OWN_CONFIG: dict[str, Any] = {
    "storage_compatibility_version": _STORAGE_VERSION,
    "autoinstall_known_extensions": False,
}
#: For users' SQL. A read-only connection could otherwise still COPY over the database's file.
CONFIG: dict[str, Any] = _OWN_CONFIG | {"enable_external_access": False}

#: Starting DuckDB costs more than opening a file, so engines that hold no file are kept.
_idle_engines: list[Connection] = []
_being_read: ContextVar[tuple[Path, Connection] | None] = ContextVar("being_read", default=None)


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """Opening the file costs more than most queries, so a reading within another shares it."""
    if (outer := _being_read.get()) and outer[0] == path:
        with failures.explained(path), _cursor(outer[1]) as connection:
            connection.execute("USE stock")
            yield connection
        return
    with _reading(path, keep_engine=True) as connection:
        token = _being_read.set((path, connection))
        try:
            yield connection
        finally:
            _being_read.reset(token)


@contextmanager
def connect(path: Path, *, read_only: bool, keep_engine: bool = True) -> Iterator[Connection]:
    """The file, as the catalogue `stock`. Failures of the file itself become `DatabaseError`."""
    engine = _engine()
    try:
        with failures.explained(path), _cursor(engine) as connection:
            attach(connection, path, "stock", read_only=read_only)
            connection.execute("USE stock")
            yield connection
        if keep_engine:
            engine.execute("DETACH stock")
    except BaseException:
        engine.close()
        raise
    if keep_engine:
        _idle_engines.append(engine)
    else:
        engine.close()


def attach(connection: Connection, path: Path, name: str, *, read_only: bool) -> None:
    """Open a file, after waiting briefly for whoever holds it."""
    mode = "READ_ONLY" if read_only else f"STORAGE_VERSION '{_STORAGE_VERSION}'"
    statement = f"ATTACH {literal(str(path.resolve()))} AS {name} (TYPE duckdb, {mode})"
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute(statement)
            return
        except (duckdb.Error, UnicodeDecodeError) as error:
            if failures.lock_holder(error) is None or time.monotonic() > deadline:
                raise failures.cannot_open(path, error) from error
            time.sleep(0.1)


def check_format(connection: Connection, path: Path) -> int:
    """The database's format version, which this release must know."""
    try:
        ((version,),) = connection.execute("SELECT format_version FROM main.yearclass").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException, ValueError) as error:
        raise DatabaseError(
            f"{path} is not a yearclass database. Move it away, then use `yearclass run`."
        ) from error
    if version > FORMAT_VERSION:
        raise DatabaseError(
            f"{path} has format version {version}, newer than this yearclass knows "
            f"({FORMAT_VERSION}). Upgrade yearclass to open it. Nothing was changed."
        )
    return int(version)


def fetch(connection: Connection, query: str, parameters: Sequence[Parameter] = ()) -> pl.DataFrame:
    import polars as pl

    with failures.unwrapped():
        return pl.DataFrame(connection.sql(bound(query, parameters) if parameters else query))


def has_rows(connection: Connection, name: str) -> bool:
    return bool(connection.execute(f"SELECT 1 FROM {qualified(name)} LIMIT 1").fetchall())


@contextmanager
def user_query(path: Path, query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """The result of one statement that only reads, and reaches no other file."""
    with _reading(path, keep_engine=False) as connection:
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            if not _only_reads(connection.extract_statements(query)):
                raise DatabaseError(
                    "Give one query that only reads, such as SELECT, DESCRIBE or SHOW ALL TABLES. "
                    "To change data, change the files and use `yearclass ingest`."
                )
            with failures.unwrapped():
                result = connection.sql(query)
                # A projection tells repeated names apart, as cv and cv_1, which a frame needs.
                repeats = len(set(result.columns)) < len(result.columns)
                yield result.project("*") if repeats else result
        except duckdb.PermissionException as error:
            raise DatabaseError(
                "A query can read only the project's database. To query another file, make it a "
                "[[source]] and use `yearclass ingest`."
            ) from error
        except duckdb.Error as error:
            if failures.is_damage(error):
                raise
            raise DatabaseError(f"The query failed. {error}") from error


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def qualified(name: str) -> str:
    """`schema.name`, quoted."""
    return ".".join(map(identifier, name.split(".", 1)))


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def bound(query: str, parameters: Sequence[Parameter]) -> str:
    """With values in place of `?` or `$1`. DuckDB's own binding imports pandas, which is slow.

    >>> bound("SELECT ?, ?, ?, $2", ["l'an?", -2, [None, 7]])
    "SELECT 'l''an?', (-2), [NULL, (7)], (-2)"
    """
    numbers = count(1)
    return re.sub(
        r"\?|\$(\d+)", lambda mark: _constant(parameters[int(mark[1] or next(numbers)) - 1]), query
    )


def _constant(value: Parameter) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, str | datetime):
        return literal(str(value)).replace("\0", "' || chr(0) || '")
    if isinstance(value, Sequence):
        return f"[{', '.join(map(_constant, value))}]"
    return f"({operator.index(value)})"


def log_of(path: Path) -> Path:
    """Where DuckDB keeps the changes that are committed but not yet in the file."""
    return path.with_name(path.name + ".wal")


@contextmanager
def _reading(path: Path, *, keep_engine: bool) -> Iterator[Connection]:
    if not path.exists():
        raise DatabaseError(f"There is no database at {path}. Run `yearclass ingest` to make it.")
    with connect(path, read_only=True, keep_engine=keep_engine) as connection:
        check_format(connection, path)
        yield connection


@contextmanager
def _cursor(engine: Connection) -> Iterator[Connection]:
    with engine.cursor() as connection:
        try:
            yield connection
        except BaseException:
            # After Ctrl-C the query may go on in another thread, and closing would wait for it.
            with suppress(duckdb.Error):
                connection.interrupt()
            raise


def _engine() -> Connection:
    try:
        return _idle_engines.pop()
    except IndexError:
        return duckdb.connect(config=_OWN_CONFIG)


def _only_reads(statements: Sequence[duckdb.Statement]) -> bool:
    # PIVOT is parsed as a CREATE of a temporary type, which has no text, and then a SELECT.
    types = [part.type.name for part in statements if part.query or part.type.name != "CREATE"]
    return types in (["SELECT"], ["EXPLAIN"])
