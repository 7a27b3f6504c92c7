"""One file, read into the canonical columns of its kind."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest import limits
from yearclass.ingest.cell_units import without_units
from yearclass.ingest.cells import REJECTED, Cells, counted, located, shown, simplified, some
from yearclass.ingest.filters import wanted
from yearclass.ingest.flags import flagged, with_totals_flagged
from yearclass.ingest.formats import read_cells
from yearclass.ingest.headers import Matches, match_headers
from yearclass.ingest.parsing import parse_cells
from yearclass.ingest.scaling import in_canonical_units
from yearclass.ingest.source import Source
from yearclass.ingest.texts import present
from yearclass.ingest.vocabulary import MISSING_TEXT, SEXES
from yearclass.schema.kinds import KINDS, Kind

_BOOKKEEPING = ("flag", "batch_id", "line", "extra", "replaced_by", "rowid")


@dataclass(frozen=True)
class Rows:
    #: The kind's columns, then `flag` and `line`, then `extra_columns` as text.
    frame: pl.DataFrame
    extra_columns: list[str]
    #: The rows that were set aside, each with its first fault.
    rejected: pl.DataFrame
    n_filtered: int
    n_skipped: int
    format: str
    notes: list[str]

    @property
    def n_read(self) -> int:
        return self.frame.height + self.rejected.height + self.n_filtered


def read_bytes(path: Path, file: str) -> bytes:
    try:
        size = path.stat().st_size
        limits.enforce(file, size, limits.MAX_FILE_BYTES, "bytes")
        with path.open("rb") as stream:
            # A pipe has no size, so the limit is kept while reading.
            content = stream.read() if size else stream.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise DataError(
            f"Cannot read {file}: {error.strerror}. Check the path, and close it in other programs."
        ) from error
    limits.enforce(file, len(content), limits.MAX_FILE_BYTES, "bytes")
    return content


def read_rows(content: bytes, file: str, source: Source) -> Rows:
    kind, cells = KINDS[source.kind], read_cells(content, file, source)
    matches = match_headers(cells, source)
    cells = without_units(cells, matches, source)
    parsed = parse_cells(cells, matches, source)
    keep = wanted(cells, parsed, source)
    n_filtered = len(keep) - int(keep.sum())
    faults = parsed.faults.filter(keep.gather(parsed.faults["row"]))
    faults = faults.sort("row", maintain_order=True).unique(
        "row", keep="first", maintain_order=True
    )
    rejected = pl.concat([cells.broken, faults.select(REJECTED.names())]).sort("line")
    if rejected.height and source.on_error == "stop":
        raise _first_fault(file, rejected)
    if faults.height:
        keep = keep.scatter(faults["row"], False)
    rows = parsed.values
    if not keep.all():
        rows, cells = rows.filter(keep), replace(cells, frame=cells.frame.filter(keep))
    extras = _extras(cells, matches, kind)
    rows = rows.with_columns(text.alias(name) for name, text in extras.items())
    rows, assumptions = in_canonical_units(rows, cells, matches, source)
    rows = flagged(rows, kind)
    rows = with_totals_flagged(rows) if kind.name == "landings" else rows
    _refuse_repeats(rows, file, kind)
    return Rows(
        rows.select(*kind.names, "flag", "line", *map(pl.selectors.by_name, extras)),
        list(extras),
        rejected,
        n_filtered + cells.n_filtered,
        cells.n_skipped,
        cells.format,
        [*cells.notes, *parsed.notes, *assumptions, *_doubts(rows, n_filtered, source)],
    )


def _first_fault(file: str, rejected: pl.DataFrame) -> DataError:
    line, column, value, reason = rejected.row(0)
    place = f"{file}, line {line}" + (f", column '{shown(column)}'" if column else "")
    subject = "it" if value is None else f"'{shown(value)}'"
    others = rejected["line"][1:]
    more = f" {counted(len(others), 'more row')} cannot be read (line {some(others)})."
    return DataError(
        f"{place}: {subject} {reason}.{more if len(others) else ''} Correct the file, or use "
        '`missing`, `codes` or on_error = "set_aside" in its source.'
    )


def _refuse_repeats(rows: pl.DataFrame, file: str, kind: Kind) -> None:
    repeats = rows.filter(~pl.struct(kind.ground).is_first_distinct()) if kind.unique else rows[:0]
    for row in repeats.head(1).iter_rows(named=True):
        place = ", ".join(f"{x} {shown(row[x])}" for x in kind.ground if row[x] is not None)
        raise located(file, row["line"], f"{place} is given twice. Remove one, or use `where`.")


def _extras(cells: Cells, matches: Matches, kind: Kind) -> dict[str, pl.Series]:
    """The columns that the kind does not know, or that were summed or joined, by SQL name."""
    used = {headers[0] for headers in matches.values() if len(headers) == 1}
    extras: dict[str, pl.Series] = {}
    for header in (header for header in cells.headers if header not in used):
        name = simplified(header).replace("+", "_plus").replace("__", "_").strip("_") or "column"
        name = f"file_{name}" if name in (*kind.names, *_BOOKKEEPING) else name
        while name in extras:
            name += "_2"
        text = present(cells.frame[header], MISSING_TEXT).str.normalize("NFC")
        # So that SQL can cast them, a French file's numbers get points like those of any other.
        if cells.separator != "," and text.str.contains(r"^-?\d+(,\d+)?$").all():
            is_decimal = cells.separator == ";" or text.str.contains(r",(\d\d?|\d{4,})$").any()
            text = text.str.replace(",", ".", literal=True) if is_decimal else text
        extras[name] = text
    return dict(sorted(extras.items()))


def _doubts(rows: pl.DataFrame, n_filtered: int, source: Source) -> Iterator[str]:
    """What was read without fault, but may not be what the user meant."""
    if rows.is_empty():
        yield "No row meets its source's `where`." if n_filtered else "It has no rows."
    if "sex" in KINDS[source.kind].names:
        unknown = sorted(set(rows["sex"].drop_nulls().unique()) - set(SEXES.values()))
        if unknown:
            yield f"These codes of sex are not M, F, I or U: {some(unknown)}. `codes` can say so."
    for name in {"species", "espece"} & set(rows.columns):
        if len(species := rows[name].drop_nulls().unique().sort()) > 1:
            yield (
                f"Warning: its rows are of {len(species)} species ({some(species)}), and all will "
                f'count as this stock. Choose with where = {{ {name} = "..." }} in its source.'
            )
