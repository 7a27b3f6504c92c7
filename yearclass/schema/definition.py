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

import sqlalchemy as sa
from duckdb_sqlalchemy import Dialect

from yearclass.schema import tables as table_modules
from yearclass.schema.connection import Connection
from yearclass.schema.fields import metadata
from yearclass.schema.kinds import KINDS

SCHEMAS = ("raw", "derived", "model", "result")


@dataclass(frozen=True)
class View:
    name: str
    comment: str
    query: str
    columns: Mapping[str, str] = field(default_factory=dict)


@cache
def tables() -> Mapping[str, sa.Table]:
    for module in pkgutil.iter_modules(table_modules.__path__):
        importlib.import_module(f"{table_modules.__name__}.{module.name}")
    return metadata.tables


@cache
def views() -> Mapping[str, View]:
    """Every view, after those that it reads."""
    folder = files("yearclass.schema") / "views"
    found = [
        *(raw_view(kind) for kind in KINDS),
        *(_latest_view(table) for table in tables().values() if "latest" in table.info),
        *(_parsed(file.name, file.read_text("utf-8")) for file in folder.iterdir()),
    ]
    by_name = {view.name: view for view in sorted(found, key=lambda view: view.name)}
    needs = {name: relations_in(view.query) for name, view in by_name.items()}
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


def raw_view(kind: str, extra_columns: Sequence[str] = ()) -> View:
    """The current rows of a kind, with the files' own columns after the canonical ones."""
    extras = "".join(
        f", map_extract(extra, {literal(name)})[1] AS {identifier(name)}" for name in extra_columns
    )
    query = (
        f"SELECT * EXCLUDE (extra){extras} FROM raw.all_{kind} "
        "WHERE batch_id IN (SELECT batch_id FROM raw.batches WHERE status = 'current')"
    )
    comments = dict.fromkeys(extra_columns, "A column of the file, kept as text")
    return View(f"raw.{kind}", f"{KINDS[kind].comment}. The current rows", query, comments)


def create_table(connection: Connection, table: sa.Table) -> None:
    connection.execute(str(sa.schema.CreateTable(table).compile(dialect=Dialect())))
    comments = {column.name: column.comment or "" for column in table.columns}
    _comment(connection, "TABLE", table.fullname, table.comment or "", comments)


def create_view(connection: Connection, view: View) -> None:
    connection.execute(f"CREATE OR REPLACE VIEW {_qualified(view.name)} AS {view.query}")
    known = _column_comments(view)
    columns = connection.sql(f"FROM {_qualified(view.name)}").columns
    _comment(connection, "VIEW", view.name, view.comment, {name: known[name] for name in columns})


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _qualified(name: str) -> str:
    return ".".join(map(identifier, name.split(".")))


def _column_comments(view: View) -> dict[str, str]:
    comments: dict[str, str] = {}
    for name in reversed(relations_in(view.query)):
        if name in tables():
            comments |= {column.name: column.comment or "" for column in tables()[name].columns}
        elif name in views():
            comments |= _column_comments(views()[name])
    return comments | dict(view.columns)


def _comment(
    connection: Connection, what: str, name: str, comment: str, columns: Mapping[str, str]
) -> None:
    statements = [f"COMMENT ON {what} {_qualified(name)} IS {literal(comment)}"] + [
        f"COMMENT ON COLUMN {_qualified(name)}.{identifier(column)} IS {literal(text)}"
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
