"""`yearclass read`: one file as it is understood, without a project."""

import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path

import polars as pl

from yearclass.errors import SettingsError
from yearclass.ingest.cells import counted, some
from yearclass.ingest.reader import Rows, read_bytes, read_rows
from yearclass.ingest.source import Source
from yearclass.workflow.validation import validated


def read_file(kind: str, path: Path, keys: Sequence[str] = ()) -> tuple[pl.DataFrame, list[str]]:
    """The rows, and notes about them. `keys` are lines of a `[[source]]`."""
    try:
        values = tomllib.loads("\n".join(keys))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"--with takes a line of TOML, such as 'unit = \"kg\"': {error}"
        ) from error
    values |= {"kind": kind, "path": str(path)}
    source = validated(Source, values, "source", origin="yearclass read")
    rows = read_rows(read_bytes(path, str(path)), str(path), source)
    return rows.frame.drop("flag", "line"), list(remarks(rows))


def remarks(rows: Rows) -> Iterator[str]:
    """All that happened to a file's rows, other than being read as they stand."""
    if rows.n_filtered:
        yield f"Filtered out {counted(rows.n_filtered, 'row')} of the {rows.n_read:,} read."
    if lines := rows.rejected["line"].to_list():
        yield f"Set aside {counted(len(lines), 'row')} that could not be read (line {some(lines)})."
    flagged = rows.frame.select("flag", "line").drop_nulls()
    for reason, lines in flagged.group_by("flag").agg("line").sort("flag").iter_rows():
        yield f"Kept and flagged {counted(len(lines), 'row')}: {reason} (line {some(lines)})."
    if rows.extra_columns:
        yield f"Columns kept as text: {some(rows.extra_columns, 12)}."
    yield from rows.notes
