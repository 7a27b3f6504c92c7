"""Text with a header, and cells separated by commas, semicolons, tabs, bars or spaces.

polars cuts the lines that plainly have the header's columns, which is nearly all of them. Python's
csv module takes the rest one by one, so that each keeps its line number and its own fault.
"""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from yearclass.ingest import limits
from yearclass.ingest.cells import BLANKS, LINE, REJECTED, Cells, counted, located, some, trimmed
from yearclass.ingest.formats.lines import TEXT, head
from yearclass.ingest.formats.table import (
    Header,
    NumberedRow,
    column_names,
    find_header,
    refuse_rows_above,
    tidied,
)
from yearclass.ingest.source import Source

_SEPARATORS = ",;\t|"
#: A spreadsheet's errors, such as #N/A, are cells.
_COMMENT = re.compile(r"\s*(#(?![A-Z]+[/!?])|```)")
_LINES_AT_ONCE = 500_000


def read_delimited(lines: pl.DataFrame, file: str, source: Source) -> Cells:
    separator, header = _dialect(head(lines), file, source)
    body = lines[header.line :]
    limits.enforce_shape(file, body.height, len(header.names))
    names = column_names(header.names)
    if separator == " ":
        body = body.with_columns(_single_spaced(pl.col(TEXT)))
    elif body.height and body[TEXT][0].count(separator) >= len(names):
        body = body.with_columns(_without_surplus(pl.col(TEXT), separator, len(names)))
    plain = _is_plain(body[TEXT], separator, len(names))
    odd = _OddLines(file, separator, len(names))
    odd.read(body, plain)
    if odd.continued:
        plain = plain.scatter(odd.continued, False)
    frame = _cut(body if plain.all() else body.filter(plain), separator, names)
    if odd.rows:
        rows = pl.DataFrame(odd.rows, schema=frame.schema, orient="row")
        frame = pl.concat([frame, rows.with_columns(trimmed(pl.exclude(LINE)))]).sort(LINE)
    broken = pl.DataFrame(odd.broken, schema=REJECTED, orient="row")
    cells = Cells(file, "delimited", frame, separator, broken=broken, n_skipped=len(odd.comments))
    if odd.comments:
        count = counted(len(odd.comments), "line")
        cells = cells.noting(f"Skipped {count} with a comment (line {some(odd.comments)}).")
    return tidied(cells, header)


def _dialect(first: list[tuple[int, str]], file: str, source: Source) -> tuple[str, Header]:
    """The separator under which a line looks most like the kind's header."""
    if not first:
        raise located(file, 1, "the file begins with nothing but blank lines. Remove them.")
    found: dict[str, tuple[Header, list[NumberedRow]]] = {}
    for separator in _SEPARATORS + " ":
        used = any(separator in text for _, text in first)
        # Any title can be cut at its spaces, so they are tried last.
        settled = separator == " " and any(len(x.names) > 1 and x.score for x, _ in found.values())
        if (used and not settled) or separator == ",":
            rows = [(line, _cells(text, separator)) for line, text in first]
            widest = max(len(row) for _, row in rows)
            if widest > limits.MAX_COLUMNS and separator != " ":
                limits.enforce_shape(file, 1, widest)
            found[separator] = find_header(rows, source), rows
    separator = max(found, key=lambda each: found[each][0].rank)
    header, rows = found[separator]
    if not header.names:
        raise located(file, first[0][0], "the file has no header. Name its columns.")
    refuse_rows_above(file, rows, header)
    return separator, header


def _cells(text: str, separator: str) -> list[str]:
    text = text.strip(BLANKS) if separator == " " else text
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def _single_spaced(text: pl.Expr) -> pl.Expr:
    return text.str.extract_all(r'"[^"]*"|\S+').list.join(" ")


def _without_surplus(text: pl.Expr, separator: str, width: int) -> pl.Expr:
    """Spreadsheets may end every line with empty cells, which would all take the slow way."""
    surplus = text.str.count_matches(separator, literal=True).cast(pl.Int64) - (width - 1)
    length = text.str.len_chars().cast(pl.Int64)
    empty = length - text.str.strip_chars_end(separator).str.len_chars()
    cut = ~text.str.contains('"', literal=True) & (surplus > 0) & (surplus <= empty)
    return pl.when(cut).then(text.str.head(length - surplus)).otherwise(text)


def _is_plain(text: pl.Series, separator: str, width: int) -> pl.Series:
    """Whether a line has the header's cells, with quotation marks only around whole ones."""
    plain = text != ""
    if text.str.contains('"', literal=True).any():
        mark = f"\\x{ord(separator):02x}"
        cell = f'(?:"(?:[^"]|"")*"|[^"{mark}]*)'
        plain &= text.str.contains(f"^{cell}(?:{mark}{cell})*$")
        text = text.str.replace_all('"[^"]*"', "")
    return plain & (text.str.count_matches(separator, literal=True) == width - 1)


def _cut(lines: pl.DataFrame, separator: str, names: list[str]) -> pl.DataFrame:
    schema = pl.Schema(dict.fromkeys(names, pl.String))
    parts = [schema.to_frame()]
    for some_lines in lines.iter_slices(_LINES_AT_ONCE):
        text = io.BytesIO()
        some_lines.select(TEXT).write_csv(text, quote_style="never")
        content = text.getvalue()
        cells = pl.read_csv(
            content, has_header=False, skip_lines=1, separator=separator, schema=schema
        )
        blanks = {x for x in BLANKS + '"' if x.isascii()} - {"\n", separator}
        needs_trimming = not content.isascii() or any(x.encode() in content for x in blanks)
        parts.append(cells.select(trimmed(pl.all())) if needs_trimming else cells)
    return pl.concat(parts).with_columns(lines[LINE])


@dataclass
class _OddLines:
    file: str
    separator: str
    width: int
    rows: list[tuple[str | int, ...]] = field(default_factory=list)
    broken: list[tuple[int, None, str, str]] = field(default_factory=list)
    comments: list[int] = field(default_factory=list)
    #: The positions of lines that continue a quoted cell.
    continued: list[int] = field(default_factory=list)

    def read(self, body: pl.DataFrame, plain: pl.Series) -> None:
        odd = body.with_row_index().filter(~plain).filter(pl.col(TEXT).str.contains(r"\S"))
        for position, line, text in odd.select("index", LINE, TEXT).iter_rows():
            if self.continued and position <= self.continued[-1]:
                continue
            if _COMMENT.match(text) and len(_cells(text, self.separator)) != self.width:
                self.comments.append(line)
            else:
                self._add(line, text, self._record(body[TEXT], position, line))

    def _record(self, texts: pl.Series, start: int, line: int) -> list[str]:
        def following() -> Iterator[str]:
            for position in range(start, len(texts)):
                if position > start:
                    self.continued.append(position)
                # A space may follow a closing quotation mark.
                yield re.sub(f'" +(?=[{self.separator}]|$)', '"', texts[position]) + "\n"

        reader = csv.reader(
            following(), delimiter=self.separator, skipinitialspace=True, strict=True
        )
        try:
            return next(reader)
        except csv.Error as error:
            problem = f"a quotation mark is not closed where its cell ends ({error}). Correct it."
            raise located(self.file, line, problem) from error

    def _add(self, line: int, text: str, cells: list[str]) -> None:
        if not any(cell.strip(BLANKS) for cell in cells):
            return
        if len(cells) < self.width or any(cell.strip(BLANKS) for cell in cells[self.width :]):
            reason = f"has {counted(len(cells), 'cell')}, but the header has {self.width}"
            self.broken.append((line, None, text, reason))
        else:
            self.rows.append((*cells[: self.width], line))
