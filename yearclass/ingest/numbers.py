"""Numbers as people write them. What has two readings is settled by the file, or refused."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from yearclass.ingest.cells import Cells

#: 1,234 and 1.234: a decimal, or thousands.
_AMBIGUOUS = {mark: rf"^[+-]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$" for mark in ",."}
_DECIMAL = {mark: rf"^[+-]?(\d*|\d{{1,3}}( \d{{3}})+)[{mark}]\d+([eE][+-]?\d+)?$" for mark in ",."}
_GROUPED = {
    mark: rf"^[+-]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d+)?$" for mark, other in (",.", ".,")
}
_SPACED = r"^[+-]?\d{1,3}( \d{3})+$"


@dataclass(frozen=True)
class Marks:
    """Whether the mark in 1,234 and in 1.234 is the decimal one. None where nothing settles it."""

    comma: bool | None = None
    point: bool | None = True


def settle_marks(columns: Sequence[pl.Series], cells: Cells, stated: str | None) -> Marks:
    """What the file's other numbers, and its separator, show."""
    hinted = stated == "," or cells.separator == ";" or cells.format == "xlsx"
    if not hinted and all(_cast(text).null_count() == text.null_count() for text in columns):
        return Marks()
    spellings = [_plain(text.filter(text.str.contains("[,.]")).unique()) for text in columns]
    every = pl.concat([pl.Series(dtype=pl.String), *spellings])
    clear = every.filter(~every.str.contains("|".join(_AMBIGUOUS.values())))
    decimal = {mark: bool(clear.str.contains(_DECIMAL[mark]).any()) for mark in ",."}
    grouped = {mark: bool(clear.str.contains(_GROUPED[mark]).any()) for mark in ",."}
    # The true numbers of a workbook show points, whatever its owner types in a text.
    is_typed = cells.separator is None
    for_comma = decimal[","] or grouped["."]
    for_point = (decimal["."] and not is_typed) or grouped[","]
    if stated:
        comma: bool | None = stated == ","
    elif cells.separator == ";" and not grouped[","]:
        comma = None if for_point else True
    else:
        comma = for_comma if for_comma != for_point else None
    if stated == ".":
        return Marks(comma)
    if is_typed:
        typed_in = cells.format == "xlsx" and any(map(_has_typed_thousands, spellings))
        return Marks(comma, None if grouped["."] or typed_in else True)
    if comma:
        # Where commas are decimal, 1.234 is thousands only if the file groups by points elsewhere.
        return Marks(comma, False if stated or grouped["."] else None)
    return Marks(comma, None if grouped["."] else True)


def _has_typed_thousands(spellings: pl.Series) -> bool:
    """A true number is never shown as 2.500, so that was typed."""
    pointed = spellings.filter(spellings.str.contains(".", literal=True))
    return bool(pointed.str.contains(_AMBIGUOUS["."]).all() and pointed.str.ends_with("0").any())


def read_numbers(text: pl.Series, marks: Marks) -> pl.Series:
    """The value of each cell, or null where it is not a number.

    >>> read_numbers(pl.Series(["1 231,5", "1,231.5", "4e+05", "12 5"]), Marks()).to_list()
    [1231.5, 1231.5, 400000.0, None]
    """
    values = _cast(text)
    if marks.point and values.null_count() == text.null_count():
        return values
    cell = pl.col("cell")
    without = {mark: cell.str.replace_all(f"[{mark} ]", "").str.replace(",", ".") for mark in ",."}
    pointed = cell.str.replace_all(" ", "").str.replace(",", ".")
    settled = {
        mark: pl.lit(None, pl.String) if decimal is None else pointed if decimal else without[mark]
        for mark, decimal in ((",", marks.comma), (".", marks.point))
    }
    spelled = (
        pl.when(cell.str.contains(_AMBIGUOUS[","]))
        .then(settled[","])
        .when(cell.str.contains(_AMBIGUOUS["."]))
        .then(settled["."])
        .when(cell.str.contains(f"{_DECIMAL[',']}|{_DECIMAL['.']}|{_SPACED}"))
        .then(pointed)
        .when(cell.str.contains(_GROUPED[","]))
        .then(without[","])
        .when(cell.str.contains(_GROUPED["."]))
        .then(without["."])
        .otherwise(cell)
    )
    return _cast(_plain(text).to_frame("cell").select(spelled).to_series())


def ambiguous(text: pl.Series) -> pl.Series:
    return _plain(text).str.contains("|".join(_AMBIGUOUS.values()))


def _cast(text: pl.Series) -> pl.Series:
    return text.cast(pl.Float64, strict=False)


def _plain(text: pl.Series) -> pl.Series:
    """With ordinary digits, spaces and minus signs."""
    wide = {chr(0xFEE0 + ord(sign)): sign for sign in "0123456789+-.,"}
    return text.str.replace_many(wide | dict.fromkeys("\xa0\u2007\u2009\u202f'’", " ") | {"−": "-"})
