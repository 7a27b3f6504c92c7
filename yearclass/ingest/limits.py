"""How large an input may be. Each limit is checked before the memory that it guards is taken."""

from yearclass.errors import DataError

MAX_FILE_BYTES = 2 * 1024**3
MAX_LINE_BYTES = 128 * 1024
MAX_LINES = 50_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
#: A workbook is held whole while it is read, at several times the size of its cells.
MAX_WORKBOOK_BYTES = 1024**3
MAX_SHEET_CELLS = 30_000_000


def enforce(place: str, count: int, limit: int, what: str, remedy: str = "Split it.") -> None:
    if count > limit:
        raise DataError(f"{place} has {count:,} {what}, and the limit is {limit:,}. {remedy}")


def enforce_shape(place: str, rows: int, columns: int, cells: int = MAX_CELLS) -> None:
    enforce(place, columns, MAX_COLUMNS, "columns", "Remove those that are not needed.")
    enforce(place, rows, MAX_LINES, "rows")
    enforce(place, rows * columns, cells, "cells", "Split it, or remove stray cells and columns.")
