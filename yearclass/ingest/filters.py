"""A source's `where`: which rows of a file are wanted."""

import polars as pl

from yearclass.ingest.cells import Cells, squashed
from yearclass.ingest.headers import find_header
from yearclass.ingest.numbers import Marks, read_numbers
from yearclass.ingest.parsing import Parsed
from yearclass.ingest.source import CALENDAR, Condition, Constant, Source
from yearclass.ingest.texts import among, present
from yearclass.ingest.vocabulary import MISSING_TEXT


def wanted(cells: Cells, parsed: Parsed, source: Source) -> pl.Series:
    """A cell that cannot be read does not rule its row out, so that the fault is still told."""
    keep = pl.repeat(True, cells.frame.height, eager=True)
    for name, condition in source.where.items():
        columns = _columns(cells, parsed, name)
        meets = _meets(columns, condition)
        behind = [name, *(CALENDAR if name in ("year", "quarter", "month", "day") else ())]
        unread = parsed.faults.filter(pl.col("field").is_in(behind))["row"]
        keep &= meets.scatter(unread.unique().sort(), True) if len(unread) else meets
    return keep


def _columns(cells: Cells, parsed: Parsed, name: str) -> list[pl.Series]:
    """A canonical column as it was understood, or else the file's own text."""
    values = parsed.values
    has_own = any(squashed(header) == squashed(name) for header in cells.headers)
    if name in values and name != "line" and (values[name].count() or not has_own):
        return [values[name]]
    headers = cells.aliases.get(squashed(name)) or [find_header(cells, name)]
    return [present(cells.frame[header], MISSING_TEXT) for header in headers]


def _meets(columns: list[pl.Series], condition: Condition) -> pl.Series:
    if not isinstance(condition, dict):
        return _has(columns, condition)
    meets = ~_has(columns, condition.get("not", []))
    numbers = columns[0]
    if not numbers.dtype.is_numeric():
        numbers = read_numbers(numbers.cast(pl.String), Marks(comma=True))
    if "min" in condition:
        meets &= numbers >= condition["min"]
    if "max" in condition:
        meets &= numbers <= condition["max"]
    return meets.fill_null(False)


def _has(columns: list[pl.Series], values: Constant | list[Constant]) -> pl.Series:
    found = [among(column, values if isinstance(values, list) else [values]) for column in columns]
    return pl.select(pl.any_horizontal(pl.lit(each) for each in found)).to_series()
