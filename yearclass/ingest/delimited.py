"""Text with a header, and cells separated by commas, semicolons or tabs."""

import csv
import io

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import LINE, Cells, located


def read_delimited(text: str, file: str) -> Cells:
    first_line = text.lstrip().partition("\n")[0]
    separator = max(",;\t", key=first_line.count)
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True)
    try:
        rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise located(file, reader.line_num, f"{error}. Check its quotation marks.") from error
    rows = [(line, row) for line, row in rows if any(row)]
    if not rows:
        raise DataError(f"{file} is empty. Give it a header and rows, or remove its source.")
    (header_line, header), *rows = rows
    header = [name or f"column_{index + 1}" for index, name in enumerate(header)]
    if repeated := [name for name in header if header.count(name) > 1]:
        raise located(file, header_line, f"two columns are named '{repeated[0]}'. Rename one.")
    for line, row in rows:
        if len(row) < len(header) or any(row[len(header) :]):
            raise located(
                file,
                line,
                f"it has {len(row)} cells but the header has {len(header)}. Add or remove "
                f"'{separator}', or put quotation marks around a cell that holds one.",
            )
    columns = {name: [row[index] for _, row in rows] for index, name in enumerate(header)}
    frame = pl.DataFrame(columns, schema=dict.fromkeys(header, pl.String))
    lines = pl.Series(LINE, [line for line, _ in rows], dtype=pl.Int64)
    return Cells(file, frame.with_columns(lines), decimal_comma=separator == ";")
