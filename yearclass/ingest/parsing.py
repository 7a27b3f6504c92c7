"""Strict parsing of text cells: a cell gives its value, is missing, or is a fault."""

from dataclasses import dataclass, field

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import HEADER, LINE, REJECTED, Cells, shown, some, squashed
from yearclass.ingest.dates import AmbiguousDateError, read_dates
from yearclass.ingest.headers import Matches
from yearclass.ingest.numbers import Marks, ambiguous, read_numbers, settle_marks
from yearclass.ingest.source import Source
from yearclass.ingest.texts import among, present, read_texts, recoded, respelled, spelled
from yearclass.ingest.vocabulary import (
    MISSING_NUMBER,
    MISSING_TEXT,
    MONTHS,
    QUARTERS,
    STAGES,
    TRUTHS,
)
from yearclass.ingest.wide import measure_of
from yearclass.schema.fields import Field
from yearclass.schema.kinds import KINDS

_PLUS = r"(?i)\s*(\+|_?plus)$"
_WORDS = {"month": MONTHS, "quarter": QUARTERS, "maturity_stage": STAGES}
_DAY_OF_YEAR = Field("day_of_year", "integer", "Day of the year", low=1, high=366)
_TYPES = {"integer": pl.Int64, "number": pl.Float64, "text": pl.String, "boolean": pl.Boolean}
_FAULTS = pl.Schema([("row", pl.UInt32()), ("field", pl.String()), *REJECTED.items()])


@dataclass(frozen=True)
class Parsed:
    #: A row for each row of the cells: the kind's columns in the file's units, and `line`.
    values: pl.DataFrame
    #: A row for each cell that could not be read, with its `row` and canonical `field`.
    faults: pl.DataFrame
    notes: list[str]


def parse_cells(cells: Cells, matches: Matches, source: Source) -> Parsed:
    kind, parser = KINDS[source.kind], _Parser(cells, matches, source)
    given = {x.name: parser.column(x) for x in kind.fields if x.name in matches}
    constants = {x.name: _constant(x, cells, source) for x in kind.fields if x.name in source.set}
    values = cells.frame.select(line=LINE).with_columns(**given, **constants)
    values = values.with_columns(
        value.alias(name)
        for name, value in parser.implied(values).items()
        if name in kind.names and name not in values.columns
    )
    absent = {x.name: pl.lit(None, _TYPES[x.type]) for x in kind.fields if x.name not in values}
    return Parsed(values.with_columns(**absent), pl.concat(parser.faults), parser.lost_plus())


@dataclass
class _Parser:
    cells: Cells
    matches: Matches
    source: Source
    faults: list[pl.DataFrame] = field(default_factory=lambda: [_FAULTS.to_frame()])

    def __post_init__(self) -> None:
        types = {each.name: each.type for each in KINDS[self.source.kind].fields}
        self.texts = {
            name: [self._text(name, header, types.get(name) == "text") for header in headers]
            for name, headers in self.matches.items()
        }
        numeric = [name for name in self.texts if types.get(name) in ("integer", "number")]
        numbers = [text for name in numeric for text in self.texts[name]]
        self.marks = settle_marks(numbers, self.cells, self.source.decimal)

    def column(self, field: Field) -> pl.Series:
        texts = self.texts[field.name]
        if field.type == "text":
            texts = [_joined(texts)]
        first, *others = (self._values(text, field) for text in texts)
        return sum(others, first)

    def implied(self, values: pl.DataFrame) -> dict[str, pl.Series]:
        """Columns that follow from others, for a file that lacks them."""
        implied, dates = {}, self._dates(values)
        if dates is not None:
            parts = {"year": dates.dt.year(), "month": dates.dt.month(), "day": dates.dt.day()}
            implied = {name: part.cast(pl.Int64) for name, part in parts.items()}
        month = values["month"] if "month" in values else implied.get("month")
        if month is not None and "quarter" in KINDS[self.source.kind].names:
            implied["quarter"] = ((month + 2) // 3).set(~month.is_between(1, 12), None)
        if "age" in self.texts and "plus_group" in KINDS[self.source.kind].names:
            implied["plus_group"] = self.texts["age"][0].str.contains(_PLUS)
        return implied

    def lost_plus(self) -> list[str]:
        """A warning for an age such as 10+ in a kind that cannot mark it."""
        if "age" not in self.texts or "plus_group" in KINDS[self.source.kind].names:
            return []
        ages = self.texts["age"][0].drop_nulls().unique().sort()
        if (plus := ages.filter(ages.str.contains(_PLUS))).is_empty():
            return []
        remedy = (
            "set plus_group = true under [index.NAME]"
            if self.source.kind == "index"
            else "those fish will count as too young"
        )
        return [f"Age {some(plus)} was read without its +. If the stock has older ages, {remedy}."]

    def _text(self, name: str, header: str, is_text: bool) -> pl.Series:
        text = recoded(self.cells.frame[header], self.source.codes.get(name, {}))
        missing = self.source.missing
        if own := missing.get(name, []) if isinstance(missing, dict) else missing:
            text = text.set(among(text, own), None)
        return present(text, MISSING_TEXT if is_text else MISSING_NUMBER)

    def _values(self, text: pl.Series, field: Field) -> pl.Series:
        values = _read(text, field, self.marks)
        if field.type in ("integer", "number") and values.null_count() > text.null_count():
            unread = text.set(values.is_not_null(), None)
            unsettled = ambiguous(unread) & read_numbers(unread, self.marks).is_null()
            for row in unsettled.arg_true().head(1):
                raise self._ambiguity(
                    text,
                    row,
                    "could be a decimal or thousands, and the file does not settle it. Set "
                    'decimal = "," or decimal = "." in its source, or write it without the mark.',
                )
        self._record(text, values, field.name, _expectation(field), required=field.required)
        return values

    def _dates(self, values: pl.DataFrame) -> pl.Series | None:
        kind = KINDS[self.source.kind]
        if "date" in self.texts:
            text = _joined(self.texts["date"])
            try:
                dates = read_dates(text, self.source.date_order, year_only="day" not in kind.names)
            except AmbiguousDateError as error:
                raise self._ambiguity(
                    text,
                    error.row,
                    "is ambiguous: the file does not settle the order of day, month and year. "
                    'Set date_order = "dmy" or "mdy" in its source.',
                ) from None
            self._record(text, dates, "date", "a date", required="year" not in values)
            return dates
        if "day_of_year" not in self.texts or "year" not in values:
            return None
        day = pl.lit(self.column(_DAY_OF_YEAR))
        date = pl.date("year", 1, 1) + pl.duration(days=day - 1)
        dates = values.select(pl.when(date.dt.year() == pl.col("year")).then(date)).to_series()
        self._record(self.texts["day_of_year"][0], dates, "day_of_year", "a day of that year")
        return dates

    def _record(
        self, text: pl.Series, values: pl.Series, name: str, expected: str, required: bool = False
    ) -> None:
        if values.null_count() == (0 if required else text.null_count()):
            return
        rows = (values.is_null() & (text.is_not_null() | required)).arg_true()
        reason = (
            pl.when(pl.col("value").is_null())
            .then(pl.lit(f"is empty, but every row needs its {name}"))
            .otherwise(pl.lit(f"is not {expected}"))
        )
        faults = pl.DataFrame({"row": rows, "value": text.gather(rows)}).with_columns(
            field=pl.lit(name),
            line=self.cells.frame[LINE].gather(rows),
            column_name=self._headers(text, rows),
            reason=reason,
        )
        self.faults.append(faults.select(_FAULTS.names()))

    def _headers(self, text: pl.Series, rows: pl.Series) -> pl.Series:
        if HEADER in self.cells.frame and text.name == measure_of(self.source.kind):
            return self.cells.frame[HEADER].gather(rows)
        return pl.repeat(text.name, len(rows), dtype=pl.String, eager=True)

    def _ambiguity(self, text: pl.Series, row: int, problem: str) -> DataError:
        """A doubt about the whole file, so its rows cannot be set aside."""
        header = shown(self._headers(text, pl.Series([row]))[0])
        place = f"{self.cells.file}, line {self.cells.frame[LINE][row]}, column '{header}'"
        return DataError(f"{place}: '{shown(text[row])}' {problem}")


def _joined(texts: list[pl.Series]) -> pl.Series:
    if len(texts) == 1:
        return texts[0]
    parts = [pl.lit(text) for text in texts]
    joined = pl.concat_str([part.fill_null("") for part in parts], separator="-")
    has_any = pl.coalesce(parts).is_not_null()
    return pl.select(pl.when(has_any).then(joined).alias(texts[0].name)).to_series()


def _constant(field: Field, cells: Cells, source: Source) -> pl.Expr:
    text = spelled(source.set[field.name])
    (value,) = _read(pl.Series([text or None], dtype=pl.String), field, Marks())
    if value is None and (text or field.required):
        raise DataError(
            f"The source of {cells.file} sets {field.name} to '{text}', which is not "
            f"{_expectation(field)}. Correct it."
        )
    return pl.lit(value, _TYPES[field.type])


def _read(text: pl.Series, field: Field, marks: Marks) -> pl.Series:
    """The value of each cell, or null where it has none that the field can hold."""
    if field.type == "text":
        return read_texts(text, field.name)
    if field.type == "boolean":
        words = respelled(text, lambda cell: squashed(cell.removesuffix(".0")) or cell)
        return words.replace_strict(TRUTHS, default=None, return_dtype=pl.Boolean)
    if field.type == "integer" and _are_whole(
        whole := text.cast(pl.Int64, strict=False), text, field
    ):
        return whole
    if field.name == "age":
        text = text.str.replace(_PLUS, "")
    if names := _WORDS.get(field.name):
        text = respelled(text, lambda cell: str(names.get(squashed(cell), cell)))
    number = pl.col("number")
    valid = number.is_finite()
    if field.low is not None:
        valid &= number >= field.low
    if field.high is not None:
        valid &= number <= field.high
    if field.type == "integer":
        valid &= number == number.floor()
    value = pl.when(valid).then(number).cast(_TYPES[field.type], strict=False)
    return read_numbers(text, marks).to_frame("number").select(value).to_series()


def _are_whole(values: pl.Series, text: pl.Series, field: Field) -> bool:
    """Whether a column was plain digits within its bounds, and so needs no closer look."""
    low, high = field.low or 0, 2**53 if field.high is None else field.high
    return values.null_count() == text.null_count() and values.is_between(low, high).all()


def _expectation(field: Field) -> str:
    """What a cell of the field must be, to follow "is not"."""
    noun = {"integer": "a whole number", "number": "a number", "boolean": "true or false"}
    low = "" if field.low is None else f" from {field.low:g}"
    high = "" if field.high is None else f" to {field.high:g}"
    return noun.get(field.type, "text") + low + high
