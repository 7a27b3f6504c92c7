"""Upgrades of a database that an earlier release made.

DuckDB cannot add a check to a table, and a renamed column breaks views silently. So an upgrade
builds a new file, checks it and swaps it in. The old file is kept.
"""

import os
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from yearclass.errors import DatabaseError
from yearclass.schema import definition, failures
from yearclass.schema.connection import (
    FORMAT_VERSION,
    Connection,
    attach,
    check_format,
    connect,
    identifier,
    log_of,
    qualified,
)


@dataclass(frozen=True)
class Migration:
    """From one format to the next. New tables, optional columns, checks and views need no SQL."""

    #: Old name of a table = its new name, in the same schema.
    renamed: Mapping[str, str] = field(default_factory=dict)
    #: Run after the renaming, such as to rename, convert or fill a column. They keep every row.
    statements: tuple[str, ...] = ()


#: By the format version that each one starts from.
MIGRATIONS: dict[int, Migration] = {}

_CHANGED_TABLES = """
    SELECT schema_name || '.' || table_name
    FROM (
        SELECT database_name, schema_name, table_name,
            (t.sql, t.comment, list(c.comment ORDER BY column_index)) AS declaration
        FROM duckdb_tables() AS t
        JOIN duckdb_columns() AS c USING (database_name, schema_name, table_name)
        WHERE database_name IN ('draft', 'declared')
        GROUP BY database_name, schema_name, table_name, t.sql, t.comment
    )
    GROUP BY ALL HAVING count(DISTINCT declaration) = 2 ORDER BY ALL
"""


def is_defined(connection: Connection) -> bool:
    """Whether it was last given exactly this release's tables and views."""
    stored = connection.execute("SELECT definition FROM main.yearclass").fetchall()
    return stored == [(definition.definition_hash(),)]


def is_old(connection: Connection, path: Path) -> bool:
    """Whether it needs more than new tables and views."""
    if check_format(connection, path) < FORMAT_VERSION:
        return True
    if is_defined(connection):
        return False
    stored = definition.stored_columns(connection)
    declared = {name: table.columns.keys() for name, table in definition.tables().items()}
    return any(stored[name] != declared[name] for name in stored.keys() & declared.keys())


def upgrade(path: Path) -> Path:
    """Rebuild the database in the current format, and give the place of the old file."""
    draft = draft_of(path)
    try:
        # Held for writing, so that nobody changes it meanwhile.
        with connect(path, read_only=False) as connection:
            version = check_format(connection, path)
            connection.execute("CHECKPOINT")
            _remove(draft)
            _build(connection, path, draft, version)
        kept = unused_name(path, f"format-{version}", path.suffix)
        _swap(path, draft, kept)
    except OSError as error:
        raise failures.cannot_write(path, error) from error
    finally:
        _remove(draft)
    return kept


def draft_of(path: Path) -> Path:
    """Where this process builds a file that is to take the place of `path`."""
    return path.with_name(f"{path.name}.{os.getpid()}.new")


def unused_name(path: Path, label: str, suffix: str) -> Path:
    labels = (label if number == 1 else f"{label}-{number}" for number in count(1))
    candidates = (path.with_name(f"{path.stem}.{text}{suffix}") for text in labels)
    return next(candidate for candidate in candidates if not candidate.exists())


def _build(connection: Connection, path: Path, draft: Path, version: int) -> None:
    """A whole copy is changed, so that users' own tables and views come along."""
    expected = _row_counts(connection)
    attach(connection, draft, "draft", read_only=False)
    try:
        connection.execute("COPY FROM DATABASE stock TO draft; USE draft")
        for start in range(version, FORMAT_VERSION):
            migration = MIGRATIONS[start]
            _migrate(connection, migration)
            expected = {migration.renamed.get(name, name): n for name, n in expected.items()}
        changed, stored = _changed_tables(connection), definition.stored_columns(connection)
        connection.begin()
        for name in changed:
            _redeclare(connection, name, stored[name])
        definition.define(connection)
        connection.commit()
        _check(connection, expected)
    except failures.STORAGE_ERRORS:
        raise
    except (duckdb.Error, DatabaseError) as error:
        raise DatabaseError(
            f"Cannot upgrade {path}, so it was left as it is: {error}\nOpen it with the release "
            "that made it, or move it away and use `yearclass run` to build a new one."
        ) from error
    connection.execute("CHECKPOINT draft; USE stock; DETACH draft")


def _migrate(connection: Connection, migration: Migration) -> None:
    for old, new in migration.renamed.items():
        bare = identifier(new.partition(".")[2])
        connection.execute(f"ALTER TABLE {qualified(old)} RENAME TO {bare}")
    for statement in migration.statements:
        connection.execute(statement)


def _changed_tables(connection: Connection) -> list[str]:
    """Those of the draft whose columns, checks or comments differ from a new database's."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "declared.duckdb")
        path.write_bytes(definition.empty_database())
        attach(connection, path, "declared", read_only=True)
        try:
            return [name for (name,) in connection.execute(_CHANGED_TABLES).fetchall()]
        finally:
            connection.execute("DETACH declared")


def _redeclare(connection: Connection, name: str, columns: list[str]) -> None:
    """Give a table its declared types, checks and comments, and keep its rows in order."""
    table, target = definition.tables()[name], qualified(name)
    if lost := [column for column in columns if column not in table.columns]:
        raise DatabaseError(f"this release has no place for the column {lost[0]} of {name}.")
    connection.execute(f"CREATE TEMP TABLE earlier AS FROM {target}; DROP TABLE {target}")
    definition.create_table(connection, table)
    connection.execute(f"INSERT INTO {target} BY NAME FROM earlier")
    # A cast can round without complaint.
    kept = f"SELECT {', '.join(map(identifier, columns))} FROM {target}"
    if connection.execute(f"FROM earlier EXCEPT ALL {kept} LIMIT 1").fetchall():
        raise DatabaseError(f"values of {name} would change.")
    connection.execute("DROP TABLE earlier")


def _check(connection: Connection, expected: Mapping[str, int]) -> None:
    found = _row_counts(connection)
    for name, rows in expected.items():
        if found.get(name) != rows:
            raise DatabaseError(f"{name} has {rows:,} rows, and would have {found.get(name, 0):,}.")
    for name in definition.views():
        connection.execute(f"SELECT count(COLUMNS(*)) FROM {qualified(name)}").fetchall()


def _row_counts(connection: Connection) -> dict[str, int]:
    return {
        name: connection.execute(f"SELECT count(*) FROM {qualified(name)}").fetchall()[0][0]
        for name in definition.stored_columns(connection)
    }


def _swap(path: Path, draft: Path, kept: Path) -> None:
    """At every moment `path` is a whole database, old or new."""
    try:
        shutil.copy2(path, kept)
        shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        if draft.exists():
            kept.unlink(missing_ok=True)


def _remove(draft: Path) -> None:
    for file in (draft, log_of(draft)):
        file.unlink(missing_ok=True)
