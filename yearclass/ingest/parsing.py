"""Strict parsing of text cells: a cell gives its value, is missing, or is an error."""

import polars as pl

from yearclass.schema.fields import Field

_MISSING = ["", "na", "n/a", "nan", "null"]
_TRUTHS = dict.fromkeys(["true", "yes", "oui", "vrai", "1"], True) | dict.fromkeys(
    ["false", "no", "non", "faux", "0"], False
)
PLUS = r"(?i)\s*(\+|_?plus)$"


def present(text: pl.Expr) -> pl.Expr:
    """The cell, or null if it says that it is missing."""
    return pl.when(~text.str.to_lowercase().is_in(_MISSING)).then(text)


def parse(text: pl.Expr, field: Field, *, decimal_comma: bool) -> pl.Expr:
    """The value of each cell, or null where it has none that the field can hold."""
    if field.type == "text":
        return text
    if field.type == "boolean":
        return text.str.to_lowercase().replace_strict(_TRUTHS, default=None)
    if field.name == "age":
        text = text.str.replace(PLUS, "")
    number = (text.str.replace(",", ".") if decimal_comma else text).cast(pl.Float64, strict=False)
    valid = number.is_finite()
    if field.low is not None:
        valid &= number >= field.low
    if field.high is not None:
        valid &= number <= field.high
    if field.type == "integer":
        return pl.when(valid & (number % 1 == 0)).then(number).cast(pl.Int64, strict=False)
    return pl.when(valid).then(number)


def expectation(field: Field) -> str:
    """What a cell of the field must be, to follow "is not"."""
    noun = {"integer": "a whole number", "number": "a number", "boolean": "true or false"}
    low = "" if field.low is None else f" from {field.low:g}"
    high = "" if field.high is None else f" to {field.high:g}"
    return noun.get(field.type, "text") + low + high
