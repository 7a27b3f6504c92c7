"""Cells that stay text, and the comparison of cells with the values in a source's settings."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence

import polars as pl

from yearclass.ingest.cells import squashed
from yearclass.ingest.source import Constant
from yearclass.ingest.vocabulary import SEXES

#: Codes that are stored in capitals, so that 4t and 4T are one division in every file.
_CODES = ("area", "gear")
#: Names that keep their case. Within a file, the commonest spelling stands for the others.
_NAMES = ("fleet", "series", "tag_type", "experiment", "stratum", "reward", "fate")


def respelled(text: pl.Series, spell: Callable[[str], str | None]) -> pl.Series:
    """Applies a function once to each distinct cell."""
    changes = {old: new for old in text.drop_nulls().unique() if (new := spell(old)) != old}
    return text.replace(changes) if changes else text


def read_code(text: pl.Series) -> pl.Series:
    return respelled(text, _code)


def read_texts(text: pl.Series, name: str) -> pl.Series:
    text = _restored(text)
    if name in _CODES:
        return read_code(text)
    if name == "sex":
        return respelled(text, lambda cell: SEXES.get(squashed(cell), _code(cell)))
    if name not in _NAMES:
        return text.str.normalize("NFKC")
    counts = text.drop_nulls().rename("cell").value_counts().sort("count", "cell")
    commonest = {_code(cell): unicodedata.normalize("NFKC", cell) for cell in counts["cell"]}
    return respelled(text, lambda cell: commonest[_code(cell)])


def _restored(text: pl.Series) -> pl.Series:
    """Identifiers that were saved as numbers: 17.0 for sample 17, or 3,2 for station 3.2."""
    for shape, old, new in ((r"^\d+\.0$", r"\.0$", ""), (r"^\d+(,\d+)?$", ",", ".")):
        if all(part.str.contains(shape).all() for part in (text.head(100), text)):
            return text.str.replace(old, new)
    return text


def present(text: pl.Series, spellings: Iterable[str]) -> pl.Series:
    """The cell, or null if it says that it is missing."""
    cases = {case(word) for word in spellings for case in (str, str.upper, str.title)}
    missing = text.is_in(list(cases))
    return text.set(missing, None) if missing.any() else text


def among(cells: pl.Series, values: Sequence[Constant]) -> pl.Series:
    """Text matches whatever its case. A number matches its other spellings too, such as 007."""
    words = {_code(spelled(value)) for value in values}
    numbers = [float(value) for value in values if not isinstance(value, str)]
    distinct = cells.drop_nulls().unique()
    text = distinct.cast(pl.String)
    same = pl.Series([_code(cell) in words for cell in text], dtype=pl.Boolean)
    same |= text.str.replace(",", ".").cast(pl.Float64, strict=False).is_in(numbers)
    return cells.is_in(distinct.filter(same).implode()).fill_null("" in values)


def recoded(text: pl.Series, codes: Mapping[str, Constant]) -> pl.Series:
    meanings = {_code(code): spelled(meaning) or None for code, meaning in codes.items()}
    return respelled(text, lambda cell: meanings.get(_code(cell), cell)) if codes else text


def spelled(value: Constant) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value).strip()


def _code(cell: str) -> str:
    plain = " ".join(unicodedata.normalize("NFKC", cell).upper().split())
    return re.sub(r"(?<=\w)\.$", "", plain)
