"""A file as text cells, each of which knows its line."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import polars as pl

from yearclass.errors import DataError

LINE = "__line__"
#: In a table that had a column for each age, year or month, the column that the cell came from.
HEADER = "__header__"
#: What is trimmed from a cell: spaces of every width, and byte-order marks of joined files.
BLANKS = " \t\r\n\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u202f\u3000\ufeff"
REJECTED = pl.Schema(
    {"line": pl.Int64, "column_name": pl.String, "value": pl.String, "reason": pl.String}
)


@dataclass(frozen=True)
class Cells:
    """Trimmed text columns under the file's own headers, and the integer column `LINE`."""

    file: str
    format: str
    frame: pl.DataFrame
    #: Only delimited text has one. It hints at the decimal mark.
    separator: str | None = None
    #: The header of each canonical column, where the format settles it.
    known: Mapping[str, str] = field(default_factory=dict)
    #: Units that the file gives outside its header, by header.
    units: Mapping[str, str] = field(default_factory=dict)
    #: Names that `where` may use, each with the columns in which it looks.
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Lines that could not be cut into the header's columns.
    broken: pl.DataFrame = field(default_factory=REJECTED.to_frame)
    #: Rows that the format itself leaves out, such as effort among catches.
    n_filtered: int = 0
    #: Lines that are not rows: repeated headers, units, totals and comments.
    n_skipped: int = 0
    notes: tuple[str, ...] = ()

    @property
    def headers(self) -> list[str]:
        return [name for name in self.frame.columns if name not in (LINE, HEADER)]

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=self.notes + notes)


def located(file: str, line: int, problem: str) -> DataError:
    return DataError(f"{file}, line {line}: {problem}")


def trimmed(text: pl.Expr) -> pl.Expr:
    """Without blanks at either end, and null if nothing else is left."""
    return text.str.strip_chars(BLANKS).replace("", None)


def simplified(header: str) -> str:
    """A header without case, accents or punctuation.

    >>> simplified(" Année de capture "), simplified("Œufs (%)")
    ('annee_de_capture', 'oeufs_pct')
    """
    letters = unicodedata.normalize("NFKD", header.casefold().replace("œ", "oe"))
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"(?:[^\w+]|_)+", "_", plain.replace("%", " pct ")).strip("_")


def squashed(header: str) -> str:
    """What headers are compared by, so that `GearCode` is `gear code`."""
    return simplified(header).replace("_", "")


def shown(text: object) -> str:
    """A cell's text for a message: short, and without characters that a terminal would obey."""
    printable = "".join(x if x.isprintable() else repr(x)[1:-1] for x in str(text)[:81])
    return printable if len(printable) <= 80 else printable[:77] + "..."


def some(values: Iterable[object], most: int = 5) -> str:
    """The first few values, for a message.

    >>> some(range(9), most=3)
    '0, 1, 2 and 6 more'
    """
    every = list(values)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(shown, every[:most])) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
