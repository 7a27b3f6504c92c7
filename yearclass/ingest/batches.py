"""Brings the raw tables into line with the files, in one transaction."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.reader import Rows, read_bytes, read_rows
from yearclass.ingest.source import Source
from yearclass.schema import writer
from yearclass.schema.connection import Connection, reading
from yearclass.schema.definition import identifier, literal
from yearclass.schema.kinds import KINDS


@dataclass(frozen=True)
class Version:
    """A file's bytes under a source's settings. Each version is loaded once, as one batch."""

    kind: str
    path: str
    sha256: str
    source: str


@dataclass
class Changes:
    loaded: dict[Version, Rows] = field(default_factory=dict)
    superseded: list[Version] = field(default_factory=list)
    #: Files that are gone. Their rows stay unless they are pruned.
    vanished: list[Version] = field(default_factory=list)


def ingest(
    directory: Path,
    database: Path,
    sources: Sequence[Source],
    *,
    prune: bool,
    progress: Callable[[str], None],
) -> Changes:
    with reading(database) as connection:
        current = _current(connection)
    changes, wanted = Changes(), set()
    for source in sources:
        for path in _files(directory, source, list(current)):
            content = read_bytes(directory / path, path)
            settings = source.model_dump_json(exclude={"path"}, exclude_defaults=True)
            version = Version(source.kind, path, hashlib.sha256(content).hexdigest(), settings)
            wanted.add(version)
            if version not in current:
                progress(f"Reading {path}")
                changes.loaded[version] = read_rows(content, path, source)
    for version in (version for version in current if version not in wanted):
        named = any(_names(source, version) for source in sources)
        gone = named and not (directory / version.path).exists()
        (changes.vanished if gone else changes.superseded).append(version)
    retired = dict.fromkeys(changes.superseded, "superseded")
    retired |= dict.fromkeys(changes.vanished if prune else (), "pruned")
    if changes.loaded or retired:
        with writer.writing(database) as connection:
            for version, status in retired.items():
                connection.execute(
                    "UPDATE raw.batches SET status = ?, retired_at = ? WHERE batch_id = ?",
                    [status, writer.now(), current[version]],
                )
            for version, rows in changes.loaded.items():
                _append(connection, version, rows)
            for kind in {version.kind for version in [*changes.loaded, *retired]}:
                writer.refresh_raw_view(connection, kind)
                _refuse_overlap(connection, kind)
    return changes


def _current(connection: Connection) -> dict[Version, int]:
    rows = connection.execute(
        "SELECT batch_id, kind, path, sha256, source FROM raw.batches WHERE status = 'current'"
    ).fetchall()
    return {Version(*version): batch_id for batch_id, *version in rows}


def _files(directory: Path, source: Source, known: Sequence[Version]) -> list[str]:
    pattern = Path(source.path.replace("\\", "/"))
    if (directory / pattern).is_file():
        return [pattern.as_posix()]
    root = Path(pattern.anchor) if pattern.is_absolute() else directory
    found = sorted(root.glob(pattern.as_posix().removeprefix(pattern.anchor)))
    if not found and not any(_names(source, version) for version in known):
        raise DataError(
            f"No file matches '{source.path}', the path of a {source.kind} source. Paths start "
            f"from {directory}."
        )
    return [
        (path if pattern.is_absolute() else path.relative_to(root)).as_posix() for path in found
    ]


def _names(source: Source, version: Version) -> bool:
    pattern = Path(source.path.replace("\\", "/")).as_posix()
    return source.kind == version.kind and fnmatch(version.path, pattern)


def _append(connection: Connection, version: Version, rows: Rows) -> None:
    batch_id = writer.next_id(connection, "raw.batches", "batch_id")
    batch = {
        "batch_id": batch_id,
        **vars(version),
        "status": "current",
        "loaded_at": writer.now(),
        "rows_read": rows.frame.height + rows.n_filtered,
        "rows_kept": rows.frame.height,
        "rows_set_aside": 0,
        "rows_filtered": rows.n_filtered,
        "extra_columns": rows.extra_columns,
    }
    overrides = {"extra_columns": pl.List(pl.String)}
    writer.insert(connection, "raw.batches", pl.DataFrame([batch], schema_overrides=overrides))
    known = ", ".join(map(identifier, [*KINDS[version.kind].names, "flag", "line"]))
    cells = ", ".join(f"{literal(name)}: {identifier(name)}" for name in rows.extra_columns)
    with writer.registered(connection, rows.frame) as incoming:
        connection.execute(
            f"INSERT INTO raw.all_{version.kind} BY NAME SELECT {known}, {batch_id} AS batch_id, "
            f"{f'MAP {{{cells}}}' if cells else 'NULL'} AS extra FROM {incoming}"
        )


def _refuse_overlap(connection: Connection, kind: str) -> None:
    ground = KINDS[kind].ground
    names = ", ".join(map(identifier, ground))
    shared = connection.execute(
        f"SELECT list(path ORDER BY path), {names} "
        f"FROM (SELECT DISTINCT batch_id, {names} FROM raw.{identifier(kind)}) "
        'JOIN raw.batches USING (batch_id) WHERE NOT contains(source, \'"overlap":"add"\') '
        f"GROUP BY {names} HAVING count(*) > 1 ORDER BY {names} LIMIT 1"
    ).fetchall()
    for (first, second, *_), *values in shared:
        place = ", ".join(f"{k} {v}" for k, v in zip(ground, values, strict=True) if v is not None)
        raise DataError(
            f"{first} and {second} both have {kind} for {place}. Remove one, or set "
            'overlap = "add" in its source if both count. Nothing was changed.'
        )
