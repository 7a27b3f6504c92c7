"""`[[source]]`: a file or files of one kind, and how to read them."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from yearclass.errors import did_you_mean
from yearclass.ingest.units import factor, main_columns
from yearclass.schema.kinds import KINDS, Kind
from yearclass.sections import Section

Constant = bool | int | float | str
Format = Literal[
    "delimited",
    "xlsx",
    "parquet",
    "lowestoft",
    "statlant_21a",
    "statlant_21b",
    "ziff",
    "dfodata",
    "dfo_lengths",
    "dfo_mackerel",
    "dfo_cod",
]
#: Columns of a file that stand for parts of the canonical year, month and day.
CALENDAR = ("date", "day_of_year")
Bound = Literal["min", "max", "not"]
Condition = Constant | list[Constant] | dict[Bound, Constant | list[Constant]]


class Source(Section):
    """`[[source]]`."""

    kind: str
    """The kind of data."""
    path: str = Field(min_length=1)
    """The file, from the project's folder. A glob is allowed."""
    format: Format | None = None
    """Default: recognised from the content."""
    sheet: str | Annotated[int, Field(ge=1)] | None = None
    """A workbook's sheet, by name or from 1. Default: the one that has the kind's columns."""
    encoding: str | None = None
    """The code page of a text file. Default: Unicode or Windows-1252, as the bytes show."""
    columns: dict[str, str | Annotated[list[str], Field(min_length=1)]] = Field(
        default_factory=dict
    )
    """Canonical name = the file's. Several columns are summed, or if text joined with "-"."""
    set: dict[str, Constant] = Field(default_factory=dict)
    """Canonical columns that have one value in every row."""
    codes: dict[str, dict[str, Constant]] = Field(default_factory=dict)
    """For a canonical column, the file's spelling = what it stands for."""
    missing: list[Constant] | dict[str, list[Constant]] = Field(default_factory=list)
    """More spellings of a missing value, such as -999: for every column, or by canonical name."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where the file does not settle what 1,234 or 1.234 is."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the file does not settle what 03/04/2020 is."""
    unit: str | None = None
    """The unit of the kind's main column."""
    units: dict[str, str] = Field(default_factory=dict)
    """Canonical name = the file's unit."""
    scale: float = Field(default=1.0, gt=0)
    """Multiplies the kind's main column."""
    where: dict[str, Condition] = Field(default_factory=dict)
    """Keep the rows where each column has a value, one of a list, or meets min, max and not."""
    overlap: Literal["refuse", "add", "replace"] = "refuse"
    """When another file covers the same ground: refuse, count both, or let the later name win."""
    on_error: Literal["stop", "set_aside"] = "stop"
    """When a cell cannot be read: stop, or put its row in raw.rejected."""

    @field_validator("format", mode="before")
    @classmethod
    def _by_its_usual_name(cls, format: object) -> object:
        return "delimited" if format in ("csv", "tsv") else format

    @field_validator("where", mode="before")
    @classmethod
    def _is_table(cls, where: object) -> object:
        if not isinstance(where, dict):
            raise ValueError('write a table, such as { area = "4T", year = { min = 2000 } }')
        return where

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind not in KINDS:
            raise ValueError(f"there is no kind '{self.kind}'. {did_you_mean(self.kind, KINDS)}")
        self._check_names()
        self._check_conditions()
        self.unit_factors()
        self.scales()
        if self.overlap == "add" and KINDS[self.kind].unique:
            raise ValueError(f'{self.kind} has one value for each cell, so use overlap = "replace"')
        if self.encoding:
            try:
                b"1234".decode(self.encoding, "ignore")
            except (LookupError, UnicodeError):
                raise ValueError(f"there is no encoding '{self.encoding}'. Try cp1252") from None
        return self

    def _check_names(self) -> None:
        for key in ("columns", "set", "units", "codes", "missing"):
            given, kind = getattr(self, key), KINDS[self.kind]
            names = kind.names if key in ("set", "units") else readable(kind)
            for name in given if isinstance(given, dict) else ():
                if name not in names:
                    raise ValueError(
                        f"{key}: {self.kind} has no column '{name}'. {did_you_mean(name, names)}"
                    )
        for name in self.set.keys() & self.columns.keys():
            raise ValueError(f"{name} is in both `columns` and `set`. Remove one")

    def _check_conditions(self) -> None:
        for name, condition in self.where.items():
            for bound, value in condition.items() if isinstance(condition, dict) else ():
                if bound != "not" and not isinstance(value, int | float):
                    raise ValueError(f"where.{name}.{bound} must be a number")

    def unit_factors(self) -> dict[str, float]:
        """What each column with a stated unit is multiplied by to reach its canonical one."""
        kind = KINDS[self.kind]
        units = dict.fromkeys(main_columns(kind), self.unit) if self.unit else {}
        return {name: factor(kind, name, unit) for name, unit in (units | self.units).items()}

    def scales(self) -> dict[str, float]:
        return dict.fromkeys(main_columns(KINDS[self.kind]), self.scale) if self.scale != 1 else {}


def readable(kind: Kind) -> list[str]:
    """The names that a file's columns can be matched to."""
    calendar = CALENDAR if "day" in kind.names else CALENDAR[:1] if "year" in kind.names else ()
    return [*kind.names, *calendar]
