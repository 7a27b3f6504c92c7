"""Tables with a column for each age, year, month or length, turned into a row for each."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import HEADER, LINE, Cells, shown, simplified
from yearclass.ingest.headers import recognised
from yearclass.ingest.limits import enforce_shape
from yearclass.ingest.source import Source
from yearclass.ingest.vocabulary import MONTHS
from yearclass.schema.kinds import KINDS

_AGE = re.compile(r"(?:ages?_?|a|x)?(\d{1,3})(?:_?ans?)?(_?\+|_?(?:et_)?plus)?")


def _words(header: str) -> str:
    """A spreadsheet may have given a header the format of the numbers below it."""
    is_number = re.fullmatch(r"\d+([.,]\d+)?([eE]\+\d\d?)?", header)
    return simplified(f"{float(header.replace(',', '.')):g}" if is_number else header)


def _age(header: str) -> str | None:
    found = _AGE.fullmatch(_words(header))
    is_plus = found and (found[2] or header.startswith((">=", "≥")))
    return found and found[1] + ("+" if is_plus else "")


def _year(header: str) -> str | None:
    found = re.fullmatch(r"[xy]?((?:1[89]|2[01])\d\d)", _words(header))
    return found and found[1]


def _month(header: str) -> str | None:
    return header if simplified(header) in MONTHS else None


def _length(header: str) -> str | None:
    found = re.fullmatch(r"(?i)(?:l|len|x)?_?(\d{1,4}(?:[.,]\d\d?)?)", header)
    return found and found[1]


_LABELS: dict[str, Callable[[str], str | None]] = {
    "age": _age,
    "year": _year,
    "month": _month,
    "length_mm": _length,
}
#: For each kind, the column that a wide table's cells hold, and what its headers may stand for.
_SPREADS = {
    **{name: ("value", ("age", "year")) for name, kind in KINDS.items() if "value" in kind.names},
    "landings": ("weight_t", ("month", "year")),
    "length_frequencies": ("count", ("length_mm",)),
    "egg_tows": ("density_per_m2", ("year",)),
}


def measure_of(kind: str) -> str | None:
    return _SPREADS[kind][0] if kind in _SPREADS else None


def spread(headers: Sequence[str], source: Source) -> tuple[str, str, dict[str, str]] | None:
    """The column that the cells hold, the one that the headers stand for, and each one's label."""
    measure, dimensions = _SPREADS.get(source.kind, ("", ()))
    have = recognised(headers, source) | {*source.columns, *source.set}
    for dimension in dimensions if measure not in have else ():
        labels = {header: label for header in headers if (label := _LABELS[dimension](header))}
        if labels and dimension not in have:
            return measure, dimension, labels
    return None


def lengthened(cells: Cells, source: Source) -> Cells:
    if cells.known or not (found := spread(cells.headers, source)):
        return cells
    measure, dimension, labels = found
    for header in cells.headers:
        if header not in labels and re.match(r"(ages?_?)?\d", simplified(header)):
            raise DataError(
                f"{cells.file} has a column for each {dimension}, but '{shown(header)}' is not a "
                f"single {dimension}, or is given twice. Rename or remove it."
            )
    known = {measure: measure, dimension: dimension}
    # R and spreadsheets leave the corner above the years empty.
    if dimension == "age" and cells.headers[0] == "column_1" and "year" not in source.set:
        corner = cells.frame["column_1"].str.contains(r"^(1[89]|2[01])\d\d$").all()
        known |= {"year": "column_1"} if corner else {}
    return replace(cells, frame=unpivoted(cells, labels, dimension, measure), known=known)


def unpivoted(cells: Cells, labels: dict[str, str], dimension: str, measure: str) -> pl.DataFrame:
    """A row for each cell under `labels`, in the order of the file."""
    frame = cells.frame.rename(
        {name: f"file_{name}" for name in (dimension, measure)}, strict=False
    )
    others = [name for name in frame.columns if name not in labels]
    enforce_shape(cells.file, frame.height * len(labels), len(others) + 2)
    long = frame.unpivot(list(labels), index=others, variable_name=HEADER, value_name=measure)
    label = pl.col(HEADER).replace_strict(labels, return_dtype=pl.String).alias(dimension)
    return long.with_columns(label).sort(LINE, maintain_order=True)
