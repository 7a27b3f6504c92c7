"""Short connections to a project's database.

DuckDB allows one writer or many readers, so no connection outlives the statement or transaction
that it serves. This module imports nothing heavy, so that `yearclass sql` starts at once.
"""

from __future__ import annotations

import re
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import duckdb

from yearclass.errors import DatabaseError

if TYPE_CHECKING:
    import polars as pl

Connection: TypeAlias = duckdb.DuckDBPyConnection

DATABASE_FILE = "stock.duckdb"
FORMAT_VERSION = 1
_LOCK_WAIT_SECONDS = 3.0
#: DuckDB 1.x clients, such as R's and DBeaver's, cannot open the files that later ones make.
CONFIG: dict[str, Any] = {
    "storage_compatibility_version": "v1.0.0",
    "autoinstall_known_extensions": False,
}


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    if not path.exists():
        raise DatabaseError(f"There is no database at {path}. Run `yearclass ingest` to make it.")
    with connect(path, read_only=True) as connection:
        check_format(connection, path)
        yield connection


def connect(path: Path, *, read_only: bool) -> Connection:
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while True:
        try:
            return duckdb.connect(str(path), read_only=read_only, config=CONFIG)
        except duckdb.Error as error:
            holder = _lock_holder(error)
            if holder is None:
                raise DatabaseError(
                    f"Cannot open {path}: {error}\nRestore it from a backup, or move it away and "
                    "use `yearclass run` to build a new one from the files."
                ) from error
            if time.monotonic() > deadline:
                raise DatabaseError(
                    f"{path} is held open by {holder}. Close it there (in R: "
                    "dbDisconnect(con, shutdown = TRUE)) and try again. Nothing was changed."
                ) from error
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


def fetch(connection: Connection, query: str, parameters: Sequence[Any] = ()) -> pl.DataFrame:
    import polars as pl

    return pl.DataFrame(connection.sql(query, params=list(parameters) or None))


@contextmanager
def user_query(path: Path, query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """The result of one statement that only reads."""
    with reading(path) as connection:
        try:
            statements = connection.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise DatabaseError(
                    "Give one query that only reads, such as SELECT, DESCRIBE or SHOW ALL TABLES. "
                    "To change data, change the files and use `yearclass ingest`."
                )
            yield connection.sql(query)
        except duckdb.Error as error:
            raise DatabaseError(f"The query failed. {error}") from error


def _lock_holder(error: duckdb.Error) -> str | None:
    text = str(error)
    if named := re.search(r"(?:lock is held in|already open in)\s+(.+?\(PID \d+\))", text, re.S):
        return named[1]
    if re.search(r"different configuration|file handle conflict", text):
        return "another connection of this program"
    return "another program" if re.search(r"set lock|used by another process", text) else None
