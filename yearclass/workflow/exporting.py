"""`yearclass export`: tables and views as files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.schema import definition, failures
from yearclass.schema.connection import Connection, has_rows, literal, qualified, reading
from yearclass.workflow import export_sheets
from yearclass.workflow.deriving import stale_steps
from yearclass.workflow.export_lowestoft import write_lowestoft
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

FORMATS = ("csv", "parquet", "xlsx", "lowestoft")
WORKBOOK = "stock.xlsx"


@dataclass(frozen=True)
class _Request:
    connection: Connection
    #: Each table or view, with whether it was asked for by its own name.
    relations: dict[str, bool]
    folder: Path


def export(workspace: Workspace, tables: Sequence[str], format: str, folder: Path) -> Summary:
    """The files are written aside and then moved, so that a failure leaves earlier ones whole."""
    if format not in FORMATS:
        raise SettingsError(f"There is no format '{format}'. {did_you_mean(format, FORMATS)}")
    if format == "lowestoft" and set(tables) - {"model"}:
        raise SettingsError("A Lowestoft set always holds the model.* views. Name no tables.")
    with reading(workspace.database) as connection:
        request = _Request(connection, _relations(tables), folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(prefix=".export-", dir=folder) as draft:
                notes = _write(request, format, Path(draft))
                names = _move(workspace, Path(draft), folder)
        except OSError as error:
            raise DataError(
                f"Cannot export to {folder}: {error}. Close its files in other programs, check "
                "its permissions and the space on the disk, or choose another with --to."
            ) from error
    count = names[0] if len(names) == 1 else f"{len(names)} files"
    headline = f"Wrote {count} in {folder}." if names else "Nothing to export: no table has rows."
    return Summary((headline, *notes, *_staleness(workspace)))


def _relations(names: Sequence[str]) -> dict[str, bool]:
    """A schema stands for its current rows: its `all_*` tables must be named."""
    known = sorted([*definition.tables(), *definition.views()])
    relations: dict[str, bool] = {}
    for name in map(str.lower, names or definition.SCHEMAS):
        if name in definition.SCHEMAS:
            members = (x for x in known if x.startswith(f"{name}.") and ".all_" not in x)
            relations = relations | dict.fromkeys(members, False) | relations
        elif name in known:
            relations[name] = True
        else:
            nearest = did_you_mean(name, [*definition.SCHEMAS, *known])
            raise SettingsError(f"There is no table, view or schema '{name}'. {nearest}")
    return relations


def _write(request: _Request, format: str, draft: Path) -> list[str]:
    connection = request.connection
    if format == "lowestoft":
        return write_lowestoft(connection, draft)
    names = [name for name in request.relations if _is_wanted(request, name, format)]
    if format == "xlsx":
        return _write_workbook(request, names, draft / WORKBOOK)
    for name in names:
        path = draft / f"{name}.{format}"
        if format == "csv":
            export_sheets.write_csv(export_sheets.flat_rows(connection, name), path)
        else:
            _write_parquet(connection, name, path)
    return []


def _is_wanted(request: _Request, name: str, format: str) -> bool:
    """An empty table is written if it is named, or if an earlier export of it would mislead."""
    earlier = request.folder / f"{name}.{format}"
    return request.relations[name] or earlier.exists() or has_rows(request.connection, name)


def _write_parquet(connection: Connection, name: str, path: Path) -> None:
    options = "FORMAT parquet, COMPRESSION zstd"
    try:
        connection.execute(f"COPY {qualified(name)} TO {literal(str(path.resolve()))} ({options})")
    except duckdb.IOException as error:
        if failures.is_damage(error):
            raise
        raise OSError(str(error)) from error


def _write_workbook(request: _Request, names: Sequence[str], path: Path) -> list[str]:
    frames, notes = {}, []
    for name in names:
        rows = export_sheets.flat_rows(request.connection, name, export_sheets.MAX_ROWS + 1)
        if (excess := export_sheets.too_large(rows)) is None:
            frames[name] = rows
        elif request.relations[name]:
            raise DataError(f"{name} has {excess}. Export it as csv or parquet.")
        else:
            notes.append(f"Left out {name}, which has {excess}. Export it as csv or parquet.")
    if frames:
        export_sheets.write_workbook(frames, _comments(request.connection), path)
    return notes


def _comments(connection: Connection) -> dict[tuple[str, str | None], str]:
    rows = connection.execute(
        "SELECT schema_name || '.' || table_name, column_name, comment FROM duckdb_columns() "
        "UNION ALL SELECT schema_name || '.' || table_name, NULL, comment FROM duckdb_tables() "
        "UNION ALL SELECT schema_name || '.' || view_name, NULL, comment FROM duckdb_views()"
    )
    return {(name, column): comment for name, column, comment in rows.fetchall()}


def _move(workspace: Workspace, draft: Path, folder: Path) -> list[str]:
    names = sorted(file.name for file in draft.iterdir())
    loaded = workspace.sql("SELECT path FROM raw.batches")["path"]
    paths = [*loaded, *(source.path for source in workspace.settings.file.source)]
    sources = {(workspace.directory / path).resolve() for path in paths}
    for target in (folder / name for name in names if (folder / name).exists()):
        if target.resolve() in sources:
            raise DataError(
                f"The export would overwrite {target}, a source of this project. Choose another "
                "folder with --to."
            )
        # A file that Excel holds is found now, before any other is replaced.
        target.open("ab").close()
    for name in names:
        (draft / name).replace(folder / name)
    return names


def _staleness(workspace: Workspace) -> list[str]:
    runs = workspace.sql("SELECT DISTINCT step FROM result.runs WHERE latest AND stale ORDER BY 1")
    stale = [*(f"derive {name}" for name in stale_steps(workspace)), *runs["step"]]
    return [f"Out of date in the database: {', '.join(stale)}."] if stale else []
