"""Files that cover the same ground: refused, added, or replaced by the one with the later name."""

from collections.abc import Collection, Sequence
from itertools import combinations
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from yearclass.errors import DataError, spans
from yearclass.ingest.batches import Batch
from yearclass.ingest.cells import shown
from yearclass.schema.kinds import Kind


def replacements(
    kind: Kind, batches: Sequence[Batch], ground: pl.DataFrame, vanished: Collection[Batch]
) -> pl.DataFrame:
    """The rows of `ground` on which a batch gives way, each with the winner as `replaced_by`."""
    by_id = {batch.batch_id: batch for batch in batches}
    # Codes match whatever their case. The constant serves kinds that one file covers whole.
    texts = [name for name in kind.ground if ground.schema[name] == pl.String]
    keys = [pl.col(x).str.to_lowercase() if x in texts else pl.col(x) for x in kind.ground]
    place = pl.struct(*keys, kind=pl.lit(kind.name))
    sharers = pl.col("batch_id").unique().sort().implode().over(place)
    shared = ground.with_columns(sharers=sharers).filter(pl.col("sharers").list.len() > 1)
    found = [ground.clear().with_columns(replaced_by=pl.lit(None, pl.Int64))]
    for rows in shared.sort(*kind.ground, "batch_id").partition_by("sharers"):
        ordered = sorted((by_id[each] for each in rows["sharers"][0]), key=_order)
        winners = {}
        for earlier, later in combinations(ordered, 2):
            if _replaces(earlier, later, kind, rows.row(0, named=True), vanished):
                winners[earlier.batch_id] = later.batch_id
        losers = rows.drop("sharers").filter(pl.col("batch_id").is_in(list(winners)))
        if losers.height:
            found.append(losers.with_columns(replaced_by=pl.col("batch_id").replace(winners)))
    return pl.concat(found)


def doubts(kind: Kind, batches: Sequence[Batch], ground: pl.DataFrame) -> list[str]:
    """Landings with no fleet are often the total, of which another file's fleet is a part."""
    if kind.name != "landings":
        return []
    paths = {batch.batch_id: batch.path for batch in batches if batch.overlap != "add"}
    ground = ground.filter(pl.col("batch_id").is_in(list(paths)))
    whole, part = (ground.filter(pl.col("fleet").is_null() == each) for each in (True, False))
    both = whole.join(part, on="year").filter(pl.col("batch_id") != pl.col("batch_id_right"))
    pairs = both.group_by("batch_id", "batch_id_right").agg("year").sort(pl.nth(0, 1))
    return [
        f"Warning: {paths[first]} has landings with no fleet for {spans(years)}, and "
        f"{paths[second]} has them by fleet. Both count. If one holds the other, use `where`."
        for first, second, years in pairs.iter_rows()
    ]


def _order(batch: Batch) -> tuple[str, str]:
    return PurePosixPath(batch.path).name.casefold(), batch.path


def _replaces(
    earlier: Batch, later: Batch, kind: Kind, row: dict[str, Any], vanished: Collection[Batch]
) -> bool:
    """Either source may allow the overlap, and where both do the later file's rule holds."""
    rule = earlier.overlap if later.overlap == "refuse" else later.overlap
    is_copy = earlier.is_copy_of(later)
    if (rule == "add" and not is_copy) or (rule == "replace" and earlier.path != later.path):
        return rule == "replace"
    place = ", ".join(f"{x} {shown(row[x])}" for x in kind.ground if row[x] is not None)
    add = "" if kind.unique else '"add" in its source if both count, or '
    remedy = f'Remove one, or set overlap = {add}"replace" to let {later.path} win.'
    if gone := [batch.path for batch in (earlier, later) if batch in vanished]:
        remedy = f"{gone[0]} has vanished: use `yearclass ingest --prune` to drop its rows."
    elif earlier.path == later.path:
        remedy = "Two sources read the file: tell their rows apart with `where` or `set`."
    elif is_copy:
        remedy = "They are copies of one file. Remove one."
    raise DataError(
        f"{earlier.path} and {later.path} both have {kind.name}{place and ' for '}{place}. "
        f"{remedy} Nothing was changed."
    )
