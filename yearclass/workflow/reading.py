"""`yearclass read`: one file as it is understood, without a project."""

import tomllib
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from yearclass.errors import SettingsError
from yearclass.ingest.reader import read_bytes, read_rows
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
    source = validated(Source, {**values, "kind": kind, "path": str(path)}, "source")
    rows = read_rows(read_bytes(path, str(path)), str(path), source)
    return rows.frame.drop("flag", "line"), []
