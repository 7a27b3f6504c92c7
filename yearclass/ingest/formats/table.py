"""Finds the table in a sheet or a text: its header, and the lines that are not rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from yearclass.ingest.cells import BLANKS, HEADER, LINE, Cells, counted, located, some
from yearclass.ingest.formats import layouts, statlant
from yearclass.ingest.headers import lacking, recognised
from yearclass.ingest.source import Source
from yearclass.ingest.units import is_unit
from yearclass.ingest.wide import spread

_TOTAL = r"(?i)^(grand |sous[- ]|sub-?)?(totals?|totaux|sum|somme)( général| \d{4})?\s*:?$"
_YEAR = re.compile(r"\b(1[89]|20)\d\d\b")
_NUMERAL = re.compile(r"[-+]?\d[\d\s.,/:eE+-]*")
NumberedRow = tuple[int, list[str]]


@dataclass(frozen=True)
class Header:
    names: list[str]
    #: The rows begin after this line.
    line: int
    #: Whether it has all the columns that the kind needs.
    complete: bool
    #: How many columns it gives.
    score: int

    @property
    def rank(self) -> tuple[bool, int, bool]:
        return self.complete, self.score, len(self.names) > 1


def find_header(rows: Sequence[NumberedRow], source: Source) -> Header:
    """The first of the rows that look most like the kind's header."""
    best = Header([], 0, False, -1)
    for line, row in rows:
        names = [cell.strip(BLANKS) for cell in row]
        while names and not names[-1]:
            names.pop()
        # Below a whole header, only a row of words can be a better one.
        if names and not (best.complete and any(map(_NUMERAL.fullmatch, names))):
            best = max(best, _as_header(names, line, source), key=lambda header: header.rank)
    may_be_bare = source.kind == "landings" and source.format in (None, "statlant_21a")
    start = may_be_bare and statlant.bare_21a_start(rows, stated=bool(source.format))
    width = len(statlant.BARE_21A)
    if start and not best.complete and len(dict(rows)[start]) >= width:
        return Header(list(statlant.BARE_21A), start - 1, True, width)
    return best


def _as_header(names: list[str], line: int, source: Source) -> Header:
    if any(layout.fits(names, source) for layout in layouts.LAYOUTS.values()):
        return Header(names, line, True, len(names))
    found = recognised(names, source)
    if (wide := spread(names, source)) and (found or _is_sequence(list(wide[2].values()))):
        found |= set(wide[:2])
    return Header(names, line, not lacking(found | source.set.keys(), source.kind), len(found))


def _is_sequence(labels: list[str]) -> bool:
    """Ages or years count up by one, and a row of numbers seldom does."""
    numbers = [int(label.rstrip("+")) for label in labels if label.rstrip("+").isdecimal()]
    return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(labels)))


def refuse_rows_above(file: str, rows: Sequence[NumberedRow], header: Header) -> None:
    """A title may be passed over, but not what looks like data."""
    for line, row in rows:
        numerals = sum(bool(_NUMERAL.fullmatch(cell.strip())) for cell in row)
        full = sum(bool(cell.strip()) for cell in row) > len(header.names) / 2
        if header.complete and line < header.line and full and numerals > 1:
            raise located(
                file, line, f"this row lies above the header, on line {header.line}. Move it below."
            )


def column_names(header: Sequence[str]) -> list[str]:
    """A distinct name for each column, which polars cannot take for a pattern."""
    seen: Counter[str] = Counter((LINE, HEADER))
    names: list[str] = []
    for position, cell in enumerate(header, start=1):
        name = " ".join(cell.split()).lstrip("^*") or f"column_{position}"
        seen[name] += 1
        while (distinct := f"{name} ({seen[name]})" if seen[name] > 1 else name) in names:
            seen[name] += 1
        names.append(distinct)
    return names


def tidied(cells: Cells, header: Header) -> Cells:
    """Without empty rows, nameless empty columns, repeated headers, units and totals."""
    frame, labels = cells.frame, dict(zip(cells.headers, header.names, strict=False))
    empty = [name for name in cells.headers if not labels.get(name) and not frame[name].count()]
    frame = frame.drop(empty)
    if all(column.has_nulls() for column in frame.drop(LINE)):
        frame = frame.filter(pl.any_horizontal(pl.exclude(LINE).is_not_null()))
    cells = replace(cells, frame=frame)
    if frame.is_empty():
        return cells
    cells = _skipping(cells, _repeated_headers(frame, labels), "the header again")
    cells = _with_units(cells)
    return _skipping(cells, _totals(cells), "a total")


def _skipping(cells: Cells, lines: Sequence[int], what: str) -> Cells:
    if not lines:
        return cells
    frame = cells.frame.filter(~pl.col(LINE).is_in(lines))
    note = f"Skipped {counted(len(lines), 'line')} with {what} (line {some(lines)})."
    return replace(cells, frame=frame, n_skipped=cells.n_skipped + len(lines)).noting(note)


def _repeated_headers(frame: pl.DataFrame, labels: dict[str, str]) -> list[int]:
    for name, label in labels.items():
        if label:
            frame = frame.filter(pl.col(name).is_in([label, label.lower(), label.upper()]))
    return frame[LINE].to_list()


def _with_units(cells: Cells) -> Cells:
    for row in cells.frame.head(1).iter_rows(named=True):
        units = {name: row[name] for name in cells.headers if row[name]}
        marks = [is_unit(x) or bool(re.fullmatch(r"[(\[].*[)\]]|-", x)) for x in units.values()]
        wordy = not any(map(_NUMERAL.fullmatch, units.values()))
        # A single letter may as well be a code, such as M for male.
        if wordy and (all(marks) or any(len(x) > 1 and is_unit(x) for x in units.values())):
            return _skipping(replace(cells, units=units), [row[LINE]], "units")
    return cells


def _totals(cells: Cells) -> list[int]:
    """Rows labelled as totals, unless they have a year and so may be data, such as of a fleet."""
    frame, first = cells.frame, cells.headers[0]
    if frame.height < 2:
        return []
    in_numbers = bool(_NUMERAL.fullmatch(frame[first][0] or ""))
    labelled = frame.filter(pl.col(first).str.contains(_TOTAL))
    last = frame.row(-1, named=True)
    for name in cells.headers[1:]:
        if None in last.values() and re.match(_TOTAL, last[name] or ""):
            alone = frame[name].str.contains(_TOTAL).sum() == 1
            labelled = pl.concat([labelled, frame.tail(int(alone))])
    return [
        line
        for line, *row in labelled.select(LINE, *cells.headers).iter_rows()
        if (in_numbers and re.match(_TOTAL, row[0] or ""))
        or not any(_YEAR.search(cell or "") for cell in row)
    ]
