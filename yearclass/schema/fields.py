"""A field is declared once, and gives a column its type, check, unit and comment."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import sqlalchemy as sa

metadata = sa.MetaData()

Type = Literal[
    "integer", "number", "text", "boolean", "time", "integers", "numbers", "texts", "map"
]


class _TextMap(sa.types.UserDefinedType[dict[str, str]]):
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return "MAP(VARCHAR, VARCHAR)"


_SQL_TYPES: dict[Type, sa.types.TypeEngine[Any]] = {
    "integer": sa.BigInteger(),
    "number": sa.Double(),
    "text": sa.String(),
    "boolean": sa.Boolean(),
    "time": sa.DateTime(),
    "integers": sa.ARRAY(sa.BigInteger()),
    "numbers": sa.ARRAY(sa.Double()),
    "texts": sa.ARRAY(sa.String()),
    "map": _TextMap(),
}


@dataclass(frozen=True)
class Field:
    name: str
    type: Type
    meaning: str
    unit: str = ""
    required: bool = False
    #: The database refuses values outside these.
    low: float | None = None
    high: float | None = None

    @property
    def comment(self) -> str:
        return f"{self.meaning} ({self.unit})" if self.unit else self.meaning

    def but(self, **changes: Any) -> Self:
        return replace(self, **changes)

    def column(self) -> sa.Column[Any]:
        # NaN passes a comparison in DuckDB, so finiteness is a check of its own.
        checks = [f'isfinite("{self.name}")'] if self.type == "number" else []
        for sign, bound in ((">=", self.low), ("<=", self.high)):
            if bound is not None:
                checks.append(f'"{self.name}" {sign} {bound}')
        return sa.Column(
            self.name,
            _SQL_TYPES[self.type],
            *([sa.CheckConstraint(" AND ".join(checks))] if checks else []),
            nullable=not self.required,
            comment=self.comment,
            quote=True,
            info={"field": self},
        )


def table(name: str, comment: str, *fields: Field, **info: Any) -> sa.Table:
    """Declare the table `schema.name`."""
    schema, bare = name.split(".")
    columns = (field.column() for field in fields)
    return sa.Table(bare, metadata, *columns, schema=schema, comment=comment, info=info)


def result_table(name: str, comment: str, *fields: Field) -> sa.Table:
    """Declare `result.all_NAME` for every run, and the view `result.NAME` of the latest ones."""
    every = f"{comment}. Every run, earlier ones too"
    return table(f"result.all_{name}", every, RUN_ID, *fields, latest=(name, comment))


YEAR = Field("year", "integer", "Calendar year", required=True, low=0, high=9999)
AGE = Field("age", "integer", "Age", "years", low=0)
CV = Field("cv", "number", "Coefficient of variation", low=0)
SERIES = Field("series", "text", "Name of the series", required=True)
TIME = Field("time", "number", "Part of the year that has passed at the survey", low=0, high=1)
BATCH_ID = Field("batch_id", "integer", "The file's batch in raw.batches", required=True)
LINE = Field("line", "integer", "Line or row of the file, from 1", required=True)
RUN_ID = Field("run_id", "integer", "The run in result.runs", required=True)
MODEL = Field("model", "text", "The model's name in yearclass.toml", required=True)
ESTIMATE = Field("estimate", "number", "Point estimate")
STD_ERROR = Field("std_error", "number", "Standard error", low=0)
LOWER = Field("lower", "number", "Lower end of the 95% interval")
UPPER = Field("upper", "number", "Upper end of the 95% interval")
