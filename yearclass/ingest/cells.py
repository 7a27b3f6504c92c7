"""A file as text cells, each of which knows its line."""

import re
import unicodedata
from dataclasses import dataclass

import polars as pl

from yearclass.errors import DataError

LINE = "__line__"
#: In a table that had a column for each age, the column that the cell came from.
HEADER = "__header__"


@dataclass(frozen=True)
class Cells:
    """Text columns under the file's own headers, and the integer column `LINE`."""

    file: str
    frame: pl.DataFrame
    decimal_comma: bool = False

    @property
    def headers(self) -> list[str]:
        return [name for name in self.frame.columns if name not in (LINE, HEADER)]


def located(file: str, line: int, problem: str) -> DataError:
    return DataError(f"{file}, line {line}: {problem}")


def simplified(header: str) -> str:
    """A header without case, accents or punctuation.

    >>> simplified(" Année de capture ")
    'annee_de_capture'
    """
    letters = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode()
    return re.sub(r"[^a-z0-9+]+", "_", letters.lower()).strip("_")
