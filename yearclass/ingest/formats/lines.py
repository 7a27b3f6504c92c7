"""A text file as numbered lines."""

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest import limits
from yearclass.ingest.cells import LINE, located

TEXT = "__text__"
#: How far into a file its header may be.
HEAD_LINES = 100


def numbered_lines(text: bytes, file: str) -> pl.DataFrame:
    _refuse_long_lines(text, file)
    limits.enforce(file, text.count(b"\n"), limits.MAX_LINES, "lines")
    if not text or text.isspace():
        raise DataError(f"{file} is empty. Give it a header and rows, or remove its source.")
    # The first line feed keeps polars from taking the text for a compressed file.
    lines = pl.read_lines(b"\n" + text, name=TEXT, row_index_name=LINE)[1:]
    return lines.with_columns(pl.col(LINE).cast(pl.Int64))


def head(lines: pl.DataFrame) -> list[tuple[int, str]]:
    """The first lines that are not blank, with their numbers."""
    first = lines.head(100 * HEAD_LINES).filter(pl.col(TEXT).str.contains(r"\S"))
    return list(first.head(HEAD_LINES).select(LINE, TEXT).iter_rows())


def _refuse_long_lines(text: bytes, file: str) -> None:
    start = 0
    while len(text) - start > limits.MAX_LINE_BYTES:
        end = text.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1)
        if end < 0:
            raise located(
                file,
                text.count(b"\n", 0, start) + 1,
                f"it is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. Check that the "
                "file is a table, with a row on each line.",
            )
        start = end + 1
