"""Everything that a database holds, as SQL: the declared tables, and the views over them.

A view is a file `views/SCHEMA.NAME.sql`. Its first line is its comment, and the next ones,
`-- column: comment`, describe the columns that no table or view that it reads already does.
"""

import hashlib
import importlib
import pkgutil
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from yearclass.schema import tables as table_modules
from yearclass.schema.connection import (
    DATABASE_FILE,
    FORMAT_VERSION,
    Connection,
    connect,
    qualified,
)
from yearclass.schema.connection import identifier as identifier
from yearclass.schema.connection import literal as literal
from yearclass.schema.fields import metadata
from yearclass.schema.kinds import KINDS

SCHEMAS = ("raw", "derived", "model", "result")


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    query: str
    columns: Mapping[str, str] = field(default_factory=dict)

    @property
    def reads(self) -> list[str]:
        """What it selects from. A file's column may have a name that looks like a table's."""
        kind = self.name.removeprefix("raw.")
        return [f"raw.all_{kind}", "raw.batches"] if kind in KINDS else relations_in(self.query)


@cache
def tables() -> Mapping[str, sa.Table]:
    for module in pkgutil.iter_modules(table_modules.__path__):
        importlib.import_module(f"{table_modules.__name__}.{module.name}")
    return metadata.tables


@cache
def views() -> Mapping[str, View]:
    """Every view, after those that it reads."""
    folder = files("yearclass.schema") / "views"
    scripts = (file for file in folder.iterdir() if file.name.endswith(".sql"))
    found = [
        *(raw_view(kind) for kind in KINDS),
        *(_latest_view(table) for table in tables().values() if "latest" in table.info),
        *(_parsed(file.name, file.read_text("utf-8")) for file in scripts),
    ]
    by_name = {view.name: view for view in sorted(found, key=lambda view: view.name)}
    needs = {name: view.reads for name, view in by_name.items()}
    order = TopologicalSorter(needs).static_order()
    return {name: by_name[name] for name in order if name in by_name}


@cache
def definition_hash() -> str:
    declared = [
        (name, table.comment, [column.info["field"] for column in table.columns])
        for name, table in sorted(tables().items())
    ]
    return hashlib.sha256(repr((declared, views())).encode()).hexdigest()


def relations_in(query: str) -> list[str]:
    """The tables and views that a query names."""
    names = re.findall(rf'\b({"|".join(SCHEMAS)})\."?(\w+)', query)
    return sorted({f"{schema}.{name}" for schema, name in names})


def raw_view(kind: str, extra_names: Sequence[str] = ()) -> View:
    """The current rows of a kind, with the files' own columns after the canonical ones."""
    columns = _distinct(extra_names, tables()[f"raw.all_{kind}"].columns.keys())
    extras = "".join(
        f", map_extract(extra, {literal(name)})[1] AS {identifier(column)}"
        for column, name in columns.items()
    )
    query = (
        f"SELECT * EXCLUDE (extra, replaced_by){extras} FROM raw.all_{kind} "
        "WHERE replaced_by IS NULL "
        "AND batch_id IN (SELECT batch_id FROM raw.batches WHERE status = 'current')"
    )
    comments = dict.fromkeys(columns, "A column of the file, kept as text")
    return View(f"raw.{kind}", f"{KINDS[kind].comment}. The current rows", query, comments)


@cache
def empty_database() -> bytes:
    """A new database's file. Built once, since copying it is far quicker than declaring it."""
    with TemporaryDirectory() as folder:
        path = Path(folder, DATABASE_FILE)
        with connect(path, read_only=False) as connection:
            connection.begin()
            define(connection)
            connection.commit()
            connection.execute("CHECKPOINT")
        return path.read_bytes()


def define(connection: Connection) -> None:
    """Add the tables that a database lacks, renew every view, and record the format."""
    for schema in SCHEMAS:
        connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    present = stored_columns(connection)
    for name, table in tables().items():
        if name not in present:
            create_table(connection, table)
    extras = extra_columns(connection)
    for name, view in views().items():
        kind = name.removeprefix("raw.")
        create_view(connection, raw_view(kind, extras[kind]) if kind in extras else view)
    connection.execute(
        "DELETE FROM main.yearclass;"
        f"INSERT INTO main.yearclass VALUES ({FORMAT_VERSION}, '{definition_hash()}')"
    )


def stored_columns(connection: Connection) -> dict[str, list[str]]:
    """The tables that a database has, with their columns."""
    rows = connection.execute(
        "SELECT schema_name || '.' || table_name, list(column_name ORDER BY column_index) "
        "FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (database_name, table_oid) "
        "WHERE database_name = current_database() GROUP BY ALL"
    )
    return dict(rows.fetchall())


def extra_columns(connection: Connection) -> dict[str, list[str]]:
    """For each kind, the files' own columns in its current batches."""
    rows = connection.execute(
        "SELECT kind, list(DISTINCT name ORDER BY name) FROM (SELECT kind, "
        "unnest(extra_columns) AS name FROM raw.batches WHERE status = 'current') GROUP BY kind"
    )
    return dict(rows.fetchall())


def create_table(connection: Connection, table: sa.Table) -> None:
    from duckdb_sqlalchemy import Dialect

    connection.execute(str(sa.schema.CreateTable(table).compile(dialect=Dialect())))
    comments = {column.name: column.comment or "" for column in table.columns}
    _comment(connection, "TABLE", table.fullname, table.comment or "", comments)


def create_view(connection: Connection, view: View) -> None:
    connection.execute(f"CREATE OR REPLACE VIEW {qualified(view.name)} AS {view.query}")
    known = column_comments(view)
    columns = connection.sql(f"FROM {qualified(view.name)}").columns
    if bare := [name for name in columns if name not in known]:
        raise LookupError(f"The view {view.name} needs a line `-- {bare[0]}: comment`.")
    _comment(connection, "VIEW", view.name, view.comment, {name: known[name] for name in columns})


def column_comments(view: View) -> dict[str, str]:
    comments: dict[str, str] = {}
    for name in reversed(view.reads):
        if name in tables():
            comments |= {column.name: column.comment or "" for column in tables()[name].columns}
        elif name in views():
            comments |= column_comments(views()[name])
    return comments | dict(view.columns)


def _distinct(names: Sequence[str], taken: Sequence[str]) -> dict[str, str]:
    """Each name by its column, which SQL must tell from the others whatever their case."""
    columns, used = {}, {name.lower() for name in taken if name != "extra"}
    for name in names:
        candidates = chain([name], (f"{name}_{number}" for number in count(2)))
        column = next(text for text in candidates if text.lower() not in used)
        used.add(column.lower())
        columns[column] = name
    return columns


def _comment(
    connection: Connection, what: str, name: str, comment: str, columns: Mapping[str, str]
) -> None:
    statements = [f"COMMENT ON {what} {qualified(name)} IS {literal(comment)}"] + [
        f"COMMENT ON COLUMN {qualified(name)}.{identifier(column)} IS {literal(text)}"
        for column, text in columns.items()
    ]
    connection.execute(";".join(statements))


def _latest_view(table: sa.Table) -> View:
    name, comment = table.info["latest"]
    query = (
        f"SELECT item.* EXCLUDE (run_id), run_id, run.stale FROM {table.fullname} AS item "
        "JOIN result.runs AS run USING (run_id) WHERE run.latest ORDER BY item.rowid"
    )
    return View(f"result.{name}", f"{comment}. The latest runs", query)


def _parsed(file_name: str, text: str) -> View:
    lines = text.splitlines()
    n_header = next(index for index, line in enumerate(lines) if not line.startswith("--"))
    comment, *described = (line.removeprefix("--").strip() for line in lines[:n_header])
    columns = {name: rest for name, _, rest in (line.partition(": ") for line in described)}
    return View(file_name.removesuffix(".sql"), comment, "\n".join(lines[n_header:]), columns)
