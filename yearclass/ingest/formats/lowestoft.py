"""The Lowestoft (ICES) text files of tables at age and of surveys. A negative value is missing."""

import math
import re
from collections.abc import Iterator
from itertools import islice, product

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import HEADER, LINE, Cells, located, shown
from yearclass.ingest.formats.lines import TEXT
from yearclass.ingest.limits import enforce
from yearclass.schema.kinds import Kind
from yearclass.sections import MAX_AGES, MAX_YEARS

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_YEARS = re.compile(r"\s*\d{4}\s+\d{4}(\s|$)")
_MAX_LINES = 100_000
_MAX_VALUES = 500_000
Row = dict[str, str | int | None]


class _Lines:
    """The lines after the title and its codes, as words."""

    def __init__(self, lines: pl.DataFrame, file: str) -> None:
        filled = lines[1:].filter(pl.col(TEXT).str.contains(r"[^\s\x1a]"))[1:].reverse()
        self.remaining: list[tuple[int, list[str]]] = [
            (line, text.split()) for line, text in filled.select(LINE, TEXT).rows()
        ]
        self.file, self.number = file, 2

    def words(self, count: int, what: str) -> list[str]:
        if not self.remaining:
            raise located(self.file, self.number, f"the file ends before {what}. Add it.")
        self.number, words = self.remaining.pop()
        if len(words) < count:
            raise self.error(f"{what} needs {count} values, and has {len(words)}. Add the rest.")
        return words

    def numbers(self, count: int, what: str) -> list[float | None]:
        """The first `count` values of the next line, with None for NA."""
        words = self.words(count, what)[:count]
        for column, word in enumerate(words, start=1):
            if word.upper() != "NA" and not _NUMBER.fullmatch(word):
                raise DataError(
                    f"{self.file}, line {self.number}, column {column}: '{shown(word)}' in {what} "
                    "is not a number. Correct it, or write NA if it is missing."
                )
        return [None if word.upper() == "NA" else float(word) for word in words]

    def span(self, what: str, longest: int) -> range:
        first, last = self.numbers(2, f"the first and last {what}")
        if (
            first is None
            or last is None
            or not math.isfinite(first + last)
            or first % 1
            or last % 1
            or not 0 <= last - first < longest
        ):
            raise self.error(f"give the first and last {what} as whole numbers, in that order.")
        return range(int(first), int(last) + 1)

    def error(self, problem: str) -> DataError:
        return located(self.file, self.number, problem)


def is_lowestoft(first: list[tuple[int, str]]) -> bool:
    """A title, a line of codes, then a pair of years, perhaps after a fleet's name."""
    codes, *rest = [text for line, text in first if line > 1][:3] or [""]
    has_codes = re.match(r"\s*\d{1,3}(\s+\d{1,3})?(\s|$)(?!\s*\d{4})", codes)
    return bool(has_codes) and any(map(_YEARS.match, rest))


def read_lowestoft(text: pl.DataFrame, file: str, kind: Kind) -> Cells:
    enforce(file, text.height, _MAX_LINES, "lines", "Save it as a table with a header.")
    lines = _Lines(text, file)
    is_table = lines.remaining and _YEARS.match(" ".join(lines.remaining[-1][1]))
    is_survey = "series" in kind.names and not is_table
    rows = list(islice(_surveys(lines) if is_survey else _table(lines, kind), _MAX_VALUES + 1))
    enforce(file, len(rows), _MAX_VALUES, "values or more", "Save it as a table with a header.")
    if not rows:
        raise lines.error("the file ends before its first fleet. Add one.")
    schema = {name: pl.Int64 if name == LINE else pl.String for name in rows[0]}
    return Cells(file, "lowestoft", pl.DataFrame(rows, schema=schema))


def _table(lines: _Lines, kind: Kind) -> Iterator[Row]:
    years, ages = lines.span("year", MAX_YEARS), lines.span("age", MAX_AGES)
    (layout,) = lines.numbers(1, "the layout code")
    allowed = {"catch_bounds": (6,), "landings": (5,)}.get(kind.name, (1, 2, 3, 5))
    if layout not in allowed:
        codes = ", ".join(map(str, allowed))
        raise lines.error(
            f"layout code {layout or 0:g} does not suit {kind.name}, which takes {codes}."
        )
    for row_years in [years] if layout in (2, 3) else [[year] for year in years]:
        what = f"the row for {row_years[0]}"
        if kind.name in ("catch_bounds", "landings"):
            names = ["lower_t", "upper_t"] if layout == 6 else ["weight_t"]
            values = dict(zip(names, map(_cell, lines.numbers(len(names), what)), strict=True))
            yield {"year": str(row_years[0]), **values, LINE: lines.number}
            continue
        row = (
            lines.numbers(len(ages), what)
            if layout in (1, 2)
            else lines.numbers(1, what) * len(ages)
        )
        for year, (age, value) in product(row_years, zip(ages, row, strict=True)):
            yield _at_age(lines, year, age, value)
    if lines.remaining and _NUMBER.fullmatch(lines.words(1, "")[0]):
        raise lines.error(f"there are more rows than {years[0]}-{years[-1]} and layout need.")


def _surveys(lines: _Lines) -> Iterator[Row]:
    while lines.remaining:
        name = " ".join(lines.words(1, "a fleet's name"))
        years = lines.span(f"year of {name}", MAX_YEARS)
        *_, start, end = lines.numbers(4, f"the codes and timing of {name}")
        time = None if start is None or end is None else _cell((start + end) / 2)
        ages = lines.span(f"age of {name}", MAX_AGES)
        for year in years:
            effort, *catches = lines.numbers(1 + len(ages), f"the row for {year} of {name}")
            for age, catch in zip(ages, catches, strict=True):
                value = catch / effort if catch is not None and effort and effort > 0 else None
                yield {"series": name, **_at_age(lines, year, age, value), "time": time}


def _at_age(lines: _Lines, year: int, age: int, value: float | None) -> Row:
    cells = {"year": str(year), "age": str(age) if age >= 0 else None, "value": _cell(value)}
    return {**cells, LINE: lines.number, HEADER: f"age {age}"}


def _cell(value: float | None) -> str | None:
    return None if value is None or value < 0 else repr(value)
