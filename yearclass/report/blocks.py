"""What a section is made of. All text is plain; the template escapes it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from yearclass.errors import spans
from yearclass.report.language import MISSING, Words
from yearclass.report.plot import Plot

MAX_ROWS = 400
#: More characters than a cell holds on one line.
_PROSE = 24


@dataclass(frozen=True)
class Text:
    text: str
    role: Literal["plain", "headline", "heading", "warning", "note"] = "plain"


@dataclass(frozen=True)
class Chart:
    #: The stem of its file. It may hold a user's text.
    name: str
    caption: str
    plot: Plot
    #: The table or view that it is drawn from.
    source: str


@dataclass(frozen=True)
class Table:
    caption: str
    headers: Sequence[str]
    #: Each column's class in the style sheet.
    styles: Sequence[str]
    rows: Sequence[Sequence[str]]
    source: str


@dataclass(frozen=True)
class Listing:
    """Text that is shown as it was written, and folded away until it is asked for."""

    title: str
    text: str
    printed: bool = True


Block = Text | Chart | Table | Listing
Blocks = Iterator[Block]


def table(
    words: Words,
    caption: str,
    frame: pl.DataFrame,
    source: str,
    formats: Mapping[str, str],
    max_rows: int = MAX_ROWS,
    headers: Mapping[str, str] | None = None,
) -> Blocks:
    """The columns that `formats` names, less those that are empty. No rows give no table.

    A format is one of `Words`, or `interval`, or for text `code` or `number`, which align it.
    """
    if frame.is_empty():
        return
    shown = {name: spec for name, spec in formats.items() if frame[name].is_not_null().any()}
    if frame.height > max_rows:
        caption += " " + words("page.first_rows", shown=max_rows, n=frame.height)
    columns = [
        [_cell(words, value, spec) for value in frame[name].head(max_rows).to_list()]
        for name, spec in shown.items()
    ]
    kinds = ["number" if frame[name].dtype.is_numeric() else spec for name, spec in shown.items()]
    styles = list(map(_style, kinds, columns))
    titles = [(headers or {}).get(name) or words.label(name) for name in shown]
    yield Table(caption, titles, styles, list(zip(*columns, strict=True)), source)


def interval(lower: str = "lower", upper: str = "upper") -> pl.Expr:
    """A column for the format `interval`."""
    return pl.when(pl.col(lower) < pl.col(upper)).then(pl.concat_list(lower, upper))


def as_spans(column: str) -> pl.Expr:
    """A list of years or batches as a short text."""
    return pl.col(column).map_elements(lambda numbers: spans(numbers) or None, pl.String)


def translated(words: Words, group: str, column: str) -> pl.Expr:
    return pl.col(column).map_elements(lambda name: words.name(group, name), pl.String)


def _style(kind: str, cells: Sequence[str]) -> str:
    """Only a column with very long words may break within them."""
    if kind in ("number", "interval"):
        return "number"
    longest_word = max((len(word) for cell in cells for word in cell.split()), default=0)
    style = "code" if kind == "code" else "prose" if max(map(len, cells)) > _PROSE else "text"
    return f"{style} unbroken" if longest_word > _PROSE else style


def _cell(words: Words, value: object, spec: str) -> str:
    if not isinstance(value, list):
        return words.format_field(value, spec)
    if spec == "interval":
        return words("word.range", low=value[0], high=value[1])
    return "\n".join(words.format_field(each, spec) for each in value) or MISSING
