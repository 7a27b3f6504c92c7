"""One file, read into the canonical columns of its kind."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import HEADER, LINE, Cells, located, simplified
from yearclass.ingest.decoding import decode
from yearclass.ingest.delimited import read_delimited
from yearclass.ingest.flags import flag
from yearclass.ingest.headers import find_header, lengthened, match_headers
from yearclass.ingest.lowestoft import is_lowestoft, read_lowestoft
from yearclass.ingest.parsing import PLUS, expectation, parse, present
from yearclass.ingest.source import Source
from yearclass.schema.fields import Field
from yearclass.schema.kinds import KINDS, Kind

_BOOKKEEPING = ("flag", "batch_id", "line", "extra")


@dataclass(frozen=True)
class Rows:
    #: The kind's columns, then `flag` and `line`, then `extra_columns` as text.
    frame: pl.DataFrame
    extra_columns: list[str]
    n_filtered: int


def read_bytes(path: Path, file: str) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise DataError(
            f"Cannot read {file}: {error.strerror}. Check the path, and close it in other programs."
        ) from error


def read_rows(content: bytes, file: str, source: Source) -> Rows:
    kind, text = KINDS[source.kind], decode(content, file)
    if source.format == "lowestoft" or (source.format is None and is_lowestoft(text)):
        cells = read_lowestoft(text, file, kind)
    else:
        cells = lengthened(read_delimited(text, file), source)
    headers = match_headers(cells, source)
    frame = cells.frame.filter(_wanted(cells, headers, source))
    texts = {name: present(pl.col(header)) for name, header in headers.items()}
    texts |= {name: pl.lit(str(value)) for name, value in source.set.items()}
    if "plus_group" in kind.names and "age" in texts:
        texts.setdefault("plus_group", texts["age"].str.contains(PLUS).cast(pl.String))
    factors, columns = source.factors(), {}
    for field in kind.fields:
        cell = texts.get(field.name, pl.lit(None, pl.String))
        value = parse(cell, field, decimal_comma=cells.decimal_comma)
        _refuse_unread(frame, file, headers.get(field.name, field.name), field, cell, value)
        columns[field.name] = value * factors[field.name] if field.name in factors else value
    unused = [header for header in cells.headers if header not in headers.values()]
    extras = {_extra_name(header, kind): present(pl.col(header)) for header in unused}
    rows = frame.select(**columns, line=pl.col(LINE), **extras).with_columns(flag=flag(kind))
    _refuse_repeats(rows, file, kind)
    ordered = rows.select(*kind.names, "flag", "line", *extras)
    return Rows(ordered, list(extras), cells.frame.height - frame.height)


def _wanted(cells: Cells, headers: dict[str, str], source: Source) -> pl.Expr:
    wanted = pl.lit(True)
    for name, values in source.where.items():
        texts = [str(value).lower() for value in (values if isinstance(values, list) else [values])]
        column = pl.col(headers.get(name) or find_header(cells, name))
        wanted &= column.str.to_lowercase().is_in(texts)
    return wanted


def _refuse_unread(
    frame: pl.DataFrame, file: str, header: str, field: Field, cell: pl.Expr, value: pl.Expr
) -> None:
    unread = frame.filter(value.is_null() & (cell.is_not_null() | field.required))
    if unread.is_empty():
        return
    row = unread.with_columns(__cell__=cell).row(0, named=True)
    column = row.get(HEADER, header) if field.name == "value" else header
    problem = (
        f"it is empty, but every row needs a {field.name}. Fill it in."
        if row["__cell__"] is None
        else f"'{row['__cell__']}' is not {expectation(field)}. Correct it."
    )
    more = f" {unread.height - 1} more cells are like it." if unread.height > 1 else ""
    raise DataError(f"{file}, line {row[LINE]}, column '{column}': {problem}{more}")


def _refuse_repeats(rows: pl.DataFrame, file: str, kind: Kind) -> None:
    repeats = rows.filter(~pl.struct(kind.ground).is_first_distinct()) if kind.unique else rows[:0]
    if not repeats.is_empty():
        row = repeats.row(0, named=True)
        place = ", ".join(f"{name} {row[name]}" for name in kind.ground if row[name] is not None)
        raise located(file, row["line"], f"{place} is given twice. Remove one, or use `where`.")


def _extra_name(header: str, kind: Kind) -> str:
    name = simplified(header) or header
    return f"file_{name}" if name in (*kind.names, *_BOOKKEEPING) else name
