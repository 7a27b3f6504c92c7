"""Excel workbooks. Every cell is read as text, so that a late `12,5` cannot turn into a null."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

from yearclass.errors import DataError, did_you_mean
from yearclass.ingest.cells import LINE, Cells, shown, some, trimmed
from yearclass.ingest.formats.lines import HEAD_LINES
from yearclass.ingest.formats.table import (
    Header,
    NumberedRow,
    column_names,
    find_header,
    refuse_rows_above,
    tidied,
)
from yearclass.ingest.formats.workbook_parts import Parts, SheetSurvey
from yearclass.ingest.source import Source

if TYPE_CHECKING:
    from fastexcel import ExcelReader


@dataclass(frozen=True)
class _Sheet:
    name: str
    visible: bool
    grid: pl.DataFrame
    first: list[NumberedRow]
    header: Header
    survey: SheetSurvey


def read_workbook(content: bytes, file: str, source: Source) -> Cells:
    import fastexcel

    damage = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ValueError, RuntimeError)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise DataError(
                    f"{file} is an archive, or a workbook other than .xlsx. Unpack it, or save it "
                    "as .xlsx or CSV."
                )
            parts = Parts(archive, file)
            surveys = {name: parts.survey(name) for name in _named(parts, file, source)}
        reader = fastexcel.read_excel(content)
        sheets = [_load(reader, name, survey, source) for name, survey in surveys.items()]
    except (*damage, fastexcel.FastExcelError) as error:
        raise DataError(f"{file} is a damaged workbook ({shown(error)}). Save it again.") from error
    return _table(_chosen(sheets, file), file)


def _named(parts: Parts, file: str, source: Source) -> list[str]:
    names = [name for name, path in parts.sheets.items() if "chartsheets" not in path]
    if source.sheet is None:
        return names
    same = [name for name in names if name.strip().lower() == str(source.sheet).strip().lower()]
    if not same and isinstance(source.sheet, int):
        same = names[source.sheet - 1 :]
    if not same:
        offer = did_you_mean(str(source.sheet), names)
        raise DataError(f"{file} has no sheet '{source.sheet}'. {offer}")
    return same[:1]


def _load(reader: "ExcelReader", name: str, survey: SheetSurvey, source: Source) -> _Sheet:
    sheet = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    numbers = reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float")
    columns = {
        info.absolute_index + 1: _exact(text, number)
        for info, text, number in zip(
            sheet.selected_columns, pl.DataFrame(sheet), pl.DataFrame(numbers), strict=True
        )
    }
    for (column, row), text in survey.unreadable.items():
        if column in columns and row <= len(columns[column]):
            columns[column].scatter(row - 1, text)
    grid = pl.DataFrame({str(position): text for position, text in columns.items()})
    grid = grid.select(trimmed(pl.all()))
    first = [
        (line, [cell or "" for cell in row])
        for line, row in enumerate(grid.head(HEAD_LINES).iter_rows(), start=1)
    ]
    header = find_header(first, source)
    return _Sheet(name, sheet.visible == "visible", grid, first, header, survey)


def _exact(text: pl.Series, number: pl.Series) -> pl.Series:
    """The reader's text has only nine decimals, so a number with more is written out again."""
    rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return number.cast(pl.String).zip_with(rounded, text)


def _chosen(sheets: list[_Sheet], file: str) -> _Sheet:
    filled = [sheet for sheet in sheets if sheet.header.names]
    if not filled:
        raise DataError(f"{file} is empty. Give it a header and rows, or remove its source.")
    complete = [sheet for sheet in filled if sheet.header.complete]
    complete = [sheet for sheet in complete if sheet.visible] or complete
    if len(complete) > 1:
        raise DataError(
            f"{file} has several sheets that could hold the data: "
            f'{some(sheet.name for sheet in complete)}. Choose with sheet = "..." in its source.'
        )
    return complete[0] if complete else max(filled, key=lambda sheet: sheet.header.rank)


def _table(sheet: _Sheet, file: str) -> Cells:
    header, grid = sheet.header, sheet.grid
    refuse_rows_above(file, sheet.first, header)
    names = column_names([*header.names, *[""] * (grid.width - len(header.names))])
    frame = grid.rename(dict(zip(grid.columns, names, strict=True)))
    frame = frame.with_columns(pl.int_range(1, pl.len() + 1).alias(LINE))[header.line :]
    cells = Cells(file, "xlsx", frame)
    if merged := [name for name, last in sheet.survey.merged.items() if last > header.line + 1]:
        cells = cells.noting(f"Warning: merged cells fill only their first row: {some(merged)}.")
    return tidied(cells, header)
