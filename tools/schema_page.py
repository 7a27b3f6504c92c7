"""`docs/schema.md`, from the comments of a new database."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tools.markdown import link, table
from yearclass.schema import definition, writer
from yearclass.schema.connection import reading
from yearclass.schema.kinds import KINDS

#: Name, type and comment.
Column = tuple[str, str, str]

_INTRODUCTION = """\
# SQL schema

Every table and view of `stock.duckdb`. [The database](database.md) has queries, and says how to
connect. The same descriptions are in the file, as the `comment` of `duckdb_tables()`,
`duckdb_views()` and `duckdb_columns()`."""
_SCHEMAS = {
    "raw": "What the files say, in canonical columns and units. `raw.KIND` shows the current rows, "
    "followed by the files' own columns as text. `raw.all_KIND` keeps every batch.",
    "derived": "What `yearclass derive` computes. A step replaces its tables each time it runs.",
    "model": "Exactly what the models are given, for the stock's years and ages.",
    "result": "Fits, diagnostics and advice. `result.NAME` shows the latest runs, and "
    "`result.all_NAME`, where it exists, keeps the earlier ones too.",
    "main": "The format of the file.",
}
_TYPES = {"BIGINT": "integer", "INTEGER": "integer", "DOUBLE": "number", "VARCHAR": "text"}
_HEADER = ("Column", "Type", "Meaning")


def schema_page() -> Iterator[str]:
    columns = _stored_columns()
    shown = [name for name in sorted(columns) if ".all_" not in name]
    members = {schema: [x for x in shown if x.startswith(f"{schema}.")] for schema in _SCHEMAS}
    yield _INTRODUCTION
    yield table(
        ("Schema", "Tables and views"),
        (
            (link(schema, schema), ", ".join(link(x.partition(".")[2], x) for x in names))
            for schema, names in members.items()
        ),
    )
    for schema, names in members.items():
        yield f"## {schema}"
        yield _SCHEMAS[schema]
        yield from _schema(names, columns)


def _schema(names: list[str], columns: dict[str, list[Column]]) -> Iterator[str]:
    """Columns that keep the books are described once, where many views share them."""
    family = [name for name in names if _is_current_view(name)]
    common = [
        column
        for column in (columns[family[0]] if family else [])
        if all(column in columns[name] for name in family)
    ]
    if common:
        yield "Those marked † also have these columns:"
        yield table(_HEADER, map(_row, common))
    for name in names:
        own = [x for x in columns[name] if name not in family or x not in common]
        declared = definition.views().get(name) or definition.tables()[name]
        comment = declared.comment or ""
        yield f"### {name}"
        if name in family:
            comment = comment.rpartition(". ")[0]
        yield comment.rstrip(".") + "." + (" †" if name in family else "")
        yield table(_HEADER, map(_row, own))


def _is_current_view(name: str) -> bool:
    history = definition.tables().get(name.replace(".", ".all_"))
    return name.removeprefix("raw.") in KINDS or (history is not None and "latest" in history.info)


def _row(column: Column) -> tuple[str, str, str]:
    name, type, comment = column
    item = type.removesuffix("[]")
    word = _TYPES.get(item, item.lower())
    return f"`{name}`", word if item == type else f"{word} list", comment


def _stored_columns() -> dict[str, list[Column]]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "stock.duckdb")
        writer.prepare(path)
        with reading(path) as connection:
            rows = connection.execute(
                "SELECT schema_name || '.' || table_name, "
                "list((column_name, data_type, comment) ORDER BY column_index) "
                "FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
            )
            return dict(rows.fetchall())
