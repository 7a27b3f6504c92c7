"""What an ingest would change: the files compared with the batches, without writing anything."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest import overlap
from yearclass.ingest.batches import Batch, current_batches, ground_of, next_batch_id
from yearclass.ingest.reader import Rows, read_bytes, read_rows
from yearclass.ingest.source import Source
from yearclass.schema.connection import reading
from yearclass.schema.kinds import KINDS

#: What Office, macOS and editors leave beside an open file.
_LITTER = ("~$", ".")


@dataclass
class Plan:
    #: The batches that were current when the plan was made.
    before: list[Batch]
    loaded: dict[Batch, Rows] = field(default_factory=dict)
    #: Batches whose file or source has changed, or that no source names any more.
    superseded: list[Batch] = field(default_factory=list)
    #: Batches whose file is gone. Their rows stay unless they are pruned.
    vanished: list[Batch] = field(default_factory=list)
    pruned: list[Batch] = field(default_factory=list)
    #: For each kind that changes, the ground on which one batch gives way to another.
    replacements: dict[str, pl.DataFrame] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def after(self) -> list[Batch]:
        retired = self.superseded + self.pruned
        return [batch for batch in self.before if batch not in retired] + list(self.loaded)

    @property
    def kinds(self) -> list[str]:
        """The kinds whose rows change."""
        return sorted({batch.kind for batch in [*self.loaded, *self.superseded, *self.pruned]})

    def predecessor(self, batch: Batch) -> Batch | None:
        """The batch that a loaded one revises or renames. One file may serve several sources."""
        earlier = [x for x in self.superseded if (x.kind, x.path) == (batch.kind, batch.path)]
        same = [each for each in earlier if each.source == batch.source] or earlier
        same = same or [each for each in self.superseded if each.is_copy_of(batch)]
        return same[0] if len(same) == 1 else None


def make_plan(
    directory: Path,
    database: Path,
    sources: Sequence[Source],
    *,
    prune: bool,
    progress: Callable[[str], None],
) -> Plan:
    plan, next_id = Plan([]), 1
    if database.exists():
        with reading(database) as connection:
            plan, next_id = Plan(current_batches(connection)), next_batch_id(connection)
    wanted: set[Batch] = set()
    for source in sources:
        for path in _files(directory, source, plan.before):
            content = read_bytes(directory / path, path)
            digest = hashlib.sha256(content).hexdigest()
            batch = Batch(next_id + len(plan.loaded), source.kind, path, digest, _settings(source))
            if batch not in plan.before and batch not in wanted:
                progress(f"Reading {path}")
                plan.loaded[batch] = read_rows(content, path, source)
            wanted.add(batch)
    for batch in (batch for batch in plan.before if batch not in wanted):
        named = any(_names(source, batch) for source in sources)
        gone = named and not (directory / batch.path).is_file()
        gone = gone and not any(batch.is_copy_of(other) for other in plan.loaded)
        ((plan.pruned if prune else plan.vanished) if gone else plan.superseded).append(batch)
    for kind in plan.kinds:
        _settle_overlap(plan, kind, database)
    return plan


def _settle_overlap(plan: Plan, kind: str, database: Path) -> None:
    batches = [batch for batch in plan.after if batch.kind == kind]
    if len(batches) < 2:
        return
    names = KINDS[kind].ground
    grounds = [
        plan.loaded[batch].frame.group_by(*names, batch_id=pl.lit(batch.batch_id, pl.Int64)).len()
        for batch in batches
        if batch in plan.loaded
    ]
    if stored := [batch for batch in batches if batch not in plan.loaded]:
        with reading(database) as connection:
            grounds += [ground_of(connection, batch) for batch in stored]
    ground = pl.concat(grounds, how="vertical_relaxed")
    plan.replacements[kind] = overlap.replacements(KINDS[kind], batches, ground, plan.vanished)
    plan.warnings += overlap.doubts(KINDS[kind], batches, ground)


def _settings(source: Source) -> str:
    values = source.model_dump(mode="json", exclude={"path"}, exclude_defaults=True)
    return json.dumps(values, sort_keys=True, ensure_ascii=False)


def _pattern(source: Source) -> str:
    return PurePosixPath(source.path.replace("\\", "/")).as_posix()


def _files(directory: Path, source: Source, known: Sequence[Batch]) -> list[str]:
    pattern = Path(_pattern(source))
    if (directory / pattern).is_file():
        return [pattern.as_posix()]
    if (directory / pattern).is_dir():
        raise DataError(
            f"'{source.path}' is a folder. Name its files, as '{pattern.as_posix()}/*'."
        )
    root = Path(pattern.anchor) if pattern.is_absolute() else directory
    try:
        matched = list(root.glob(Path(*pattern.parts[bool(pattern.anchor) :]).as_posix()))
    except ValueError as error:
        raise DataError(f"'{source.path}' is not a path or a glob: {error}.") from error
    found = [path for path in matched if path.is_file() and not path.name.startswith(_LITTER)]
    if not found and not any(_names(source, batch) for batch in known):
        raise DataError(
            f"No file matches '{source.path}', the path of a {source.kind} source. Paths start "
            f"from {directory}."
        )
    return sorted((x if pattern.is_absolute() else x.relative_to(root)).as_posix() for x in found)


def _names(source: Source, batch: Batch) -> bool:
    pattern = _pattern(source)
    matches = batch.path == pattern or fnmatch(batch.path, pattern.replace("**/", "*"))
    return source.kind == batch.kind and matches
