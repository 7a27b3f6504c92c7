"""Tables as CSV and xlsx. No text in them can run as a formula."""

import codecs
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import chain, count
from math import isfinite
from pathlib import Path
from typing import Any

import polars as pl

from yearclass.schema.connection import Connection, fetch, identifier, qualified

#: Excel's own limits. The header takes a row.
MAX_ROWS = 1_048_575
_MAX_CELL_CHARACTERS = 32_767
_MAX_SHEET_NAME = 31
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"
_NUMBER = r"^[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?$"
_CONTENTS = ("sheet", "table", "column", "meaning")


def flat_rows(connection: Connection, name: str, limit: int | None = None) -> pl.DataFrame:
    """A table or view, with its lists and maps as JSON."""
    relation = connection.sql(f"FROM {qualified(name)}")
    columns = (
        f"to_json({column})::TEXT AS {column}" if type.id in ("list", "map", "struct") else column
        for column, type in zip(map(identifier, relation.columns), relation.types, strict=True)
    )
    query = f"SELECT {', '.join(columns)} FROM {qualified(name)}"
    return fetch(connection, query if limit is None else f"{query} LIMIT {limit}")


def write_csv(rows: pl.DataFrame, path: Path) -> None:
    header = pl.DataFrame([list(rows.columns)], orient="row")
    parts = [_defused(header), _defused(rows)]
    with path.open("wb") as file:
        # Excel takes a file for UTF-8 only if it has the mark, which trips some other programs.
        if any(_any_text(part, pl.col(pl.String).str.contains(r"[^\x00-\x7f]")) for part in parts):
            file.write(codecs.BOM_UTF8)
            file.flush()
        for part in parts:
            part.write_csv(file, include_header=False, datetime_format="%Y-%m-%d %H:%M:%S")


def too_large(rows: pl.DataFrame) -> str | None:
    """What a sheet cannot hold, if anything. Excel would cut it off without a word."""
    if rows.height > MAX_ROWS:
        return f"more than the {MAX_ROWS:,} rows of a sheet"
    if _any_text(rows, pl.col(pl.String).str.len_chars() > _MAX_CELL_CHARACTERS):
        return f"a cell longer than Excel's {_MAX_CELL_CHARACTERS:,} characters"
    return None


def write_workbook(
    frames: Mapping[str, pl.DataFrame], comments: Mapping[tuple[str, str | None], str], path: Path
) -> None:
    """A sheet for each table, after one that says what each table and column holds."""
    import xlsxwriter

    sheets = _sheet_names(frames)
    contents = (
        (sheets[name], name, column, comments.get((name, column)))
        for name, rows in frames.items()
        for column in (None, *rows.columns)
    )
    # Zipped in memory, since xlsxwriter leaves a file open when the disk fails it.
    content = io.BytesIO()
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    try:
        with xlsxwriter.Workbook(content, options | {"tmpdir": path.parent}) as book:
            _add_sheet(book, "contents", _CONTENTS, contents, width=30)
            for name, rows in frames.items():
                _add_sheet(book, sheets[name], rows.columns, rows.iter_rows(), width=18)
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise OSError(str(error)) from error
    path.write_bytes(content.getbuffer())


def _any_text(rows: pl.DataFrame, test: pl.Expr) -> bool:
    return any(column.any() for column in rows.select(test))


def _defused(rows: pl.DataFrame) -> pl.DataFrame:
    """Text that a spreadsheet would run gets the apostrophe that marks it as text."""
    text = pl.col(pl.String)
    runs = text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)
    return rows.with_columns(pl.when(runs).then("'" + text).otherwise(text).name.keep())


def _sheet_names(names: Iterable[str]) -> dict[str, str]:
    sheets: dict[str, str] = {}
    for name in names:
        ends = ("" if number == 1 else f"~{number}" for number in count(1))
        candidates = (name[: _MAX_SHEET_NAME - len(end)] + end for end in ends)
        sheets[name] = next(text for text in candidates if text not in sheets.values())
    return sheets


def _add_sheet(
    book: Any, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]], width: int
) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(header) - 1, width)
    sheet.set_row(0, None, bold)
    for row, cells in enumerate(chain([header], rows)):
        for column, cell in enumerate(cells):
            if cell is not None:
                _write_cell(sheet, row, column, cell)


def _write_cell(sheet: Any, row: int, column: int, cell: Any) -> None:
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, date):
        sheet.write_datetime(row, column, cell)
    elif not isinstance(cell, str):
        if isfinite(cell):
            sheet.write_number(row, column, cell)
        else:
            sheet.write_string(row, column, str(cell))
    elif cell.startswith("<r>") and cell.endswith("</r>"):
        # xlsxwriter would copy such a text into the sheet as XML.
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:])
    else:
        sheet.write_string(row, column, cell)
