"""Dates as people write them. The order of day and month is settled by the file, or refused."""

import re
import unicodedata
from datetime import date, timedelta

import polars as pl

from yearclass.ingest.cells import simplified
from yearclass.ingest.vocabulary import MONTHS

_TIME = r"[T ]+\d{1,2}[:h]\d\d(:\d\d([.,]\d+)?)? ?([AaPp][Mm])? ?(Z|UTC|[+-]\d\d:?(\d\d)?)?$"
_SPREADSHEET_EPOCH = date(1899, 12, 30)
#: A year of two digits is taken to lie in the century that begins here.
_FIRST_SHORT_YEAR = 1950


class AmbiguousDateError(ValueError):
    def __init__(self, row: int) -> None:
        self.row = row


def read_dates(text: pl.Series, order: str | None, *, year_only: bool = False) -> pl.Series:
    """The date of each cell, or null where it is not one."""
    days = text.str.replace(_TIME, "")
    spellings = days.drop_nulls().unique(maintain_order=True).to_list()
    # 23-Apr-20 always has its day first, unless the source says otherwise.
    has_names = any(letter.isalpha() for spelling in spellings for letter in spelling)
    orders = [order] if order else ["dmy", "mdy"] if has_names else ["dmy", "mdy", "ymd"]
    readings = {each: [read_date(spelling, each) for spelling in spellings] for each in orders}
    # An order is possible if it reads every cell that any order reads; else each cell could be
    # right in its own way, and none can be trusted.
    legible = [any(row) for row in zip(*readings.values(), strict=True)]
    whole = [dates for dates in readings.values() if list(map(bool, dates)) == legible]
    possible = whole or list(readings.values())
    for spelling, *row in zip(spellings, *possible, strict=True):
        if len({day and (day.year if year_only else day) for day in row}) > 1:
            raise AmbiguousDateError(days.index_of(spelling) or 0)
    return days.replace_strict(spellings, pl.Series(possible[0], dtype=pl.Date), default=None)


def read_date(spelling: str, order: str) -> date | None:
    """`order` matters only where the spelling leaves it open.

    >>> read_date("1er août 2020", "mdy"), read_date("43894", "dmy")
    (datetime.date(2020, 8, 1), datetime.date(2020, 3, 4))
    """
    spelling = unicodedata.normalize("NFKC", spelling)
    if re.fullmatch(r"[1-6]\d{4}([.,]\d+)?", spelling):
        return _SPREADSHEET_EPOCH + timedelta(int(spelling[:5]))
    if packed := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", spelling):
        return _date(*packed.groups())
    plain = re.sub(r"(?<=\d)(er|st|nd|rd|th)(?![a-z])", "", simplified(spelling))
    parts = re.findall(r"\d+|[^\d_]+", plain)
    if len(parts) != 3:
        return None
    first, second, third = parts
    if first in MONTHS:
        return _date(third, first, second)
    if len(first) == 4 and first.isdecimal():
        return _date(first, second, third)
    if second in MONTHS:
        short = order == "ymd" and len(third) < 4
        return _date(first, second, third) if short else _date(third, second, first)
    return _date(*(parts[order.index(part)] for part in "ymd"))


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        full = int(year) if len(year) == 4 else _FIRST_SHORT_YEAR + (int(year) + 50) % 100
        return date(full, MONTHS.get(month) or int(month), int(day))
    except (ValueError, OverflowError):
        return None
