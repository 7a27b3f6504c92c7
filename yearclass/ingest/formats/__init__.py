"""One small reader for each format. Each gives text cells, and all parsing comes after."""

from dataclasses import replace

from yearclass.errors import DataError
from yearclass.ingest.cells import Cells
from yearclass.ingest.decoding import as_utf8
from yearclass.ingest.formats import fixed_width, layouts
from yearclass.ingest.formats.delimited import read_delimited
from yearclass.ingest.formats.lines import head, numbered_lines
from yearclass.ingest.formats.lowestoft import is_lowestoft, read_lowestoft
from yearclass.ingest.formats.parquet import read_parquet
from yearclass.ingest.formats.workbook import read_workbook
from yearclass.ingest.source import Source
from yearclass.ingest.wide import lengthened
from yearclass.schema.kinds import KINDS

_SIGNATURES = {b"PK\x03\x04": "xlsx", b"PAR1": "parquet"}
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected workbook. Save it as plain .xlsx.",
    b"\x1f\x8b": "compressed, or R's own format. Unpack it, or save it as CSV.",
    b"%PDF": "a PDF. Save its table as CSV.",
}


def read_cells(content: bytes, file: str, source: Source) -> Cells:
    for signature, problem in _UNREADABLE.items():
        if content.startswith(signature):
            raise DataError(f"{file} is {problem}")
    container = _SIGNATURES.get(content[:4], "text")
    _refuse_mismatch(container, file, source)
    if container == "xlsx":
        cells = read_workbook(content, file, source)
    elif container == "parquet":
        cells = read_parquet(content, file)
    else:
        lines = numbered_lines(as_utf8(content, file, source.encoding), file)
        first = head(lines)
        if source.format == "lowestoft" or (not source.format and is_lowestoft(first)):
            return read_lowestoft(lines, file, KINDS[source.kind])
        name = source.format or fixed_width.recognise([text for _, text in first])
        if name in fixed_width.FORMATS:
            return fixed_width.read_fixed_width(lines, file, name, source.kind)
        cells = read_delimited(lines, file, source)
    if layout := layouts.layout_of(cells, source):
        return replace(layout.convert(cells), format=layout.name)
    return lengthened(cells, source)


def _refuse_mismatch(container: str, file: str, source: Source) -> None:
    if source.sheet is not None and container != "xlsx":
        raise DataError(f"{file} is not a workbook, but its source names a sheet. Remove `sheet`.")
    expected = source.format if source.format in _SIGNATURES.values() else "text"
    if source.format and source.format not in layouts.LAYOUTS and container != expected:
        raise DataError(
            f'{file} is {container}, but its source has format = "{source.format}". Remove it.'
        )
