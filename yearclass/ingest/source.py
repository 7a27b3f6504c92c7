"""`[[source]]`: a file or files of one kind, and how to read them."""

from typing import Literal, Self

from pydantic import Field, model_validator

from yearclass.errors import did_you_mean
from yearclass.ingest.units import factor, main_column
from yearclass.schema.kinds import KINDS
from yearclass.sections import Section

Constant = bool | int | float | str


class Source(Section):
    """`[[source]]`."""

    kind: str
    """The kind of data."""
    path: str
    """The file, from the project's folder. A glob is allowed."""
    format: Literal["delimited", "lowestoft"] | None = None
    """Default: recognised from the content."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Canonical name = the file's name."""
    set: dict[str, Constant] = Field(default_factory=dict)
    """Canonical columns that have one value in every row."""
    unit: str | None = None
    """The unit of the kind's main column."""
    units: dict[str, str] = Field(default_factory=dict)
    """Canonical name = the file's unit."""
    scale: float = Field(default=1.0, gt=0)
    """Multiplies the kind's main column."""
    where: dict[str, Constant | list[Constant]] = Field(default_factory=dict)
    """Keep only the rows in which each column has one of these values."""
    overlap: Literal["refuse", "add"] = "refuse"
    """What to do when another file covers the same ground."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind not in KINDS:
            raise ValueError(f"there is no kind '{self.kind}'. {did_you_mean(self.kind, KINDS)}")
        names = KINDS[self.kind].names
        for key in ("columns", "set", "units"):
            for name in getattr(self, key):
                if name not in names:
                    raise ValueError(
                        f"{key}: {self.kind} has no column '{name}'. {did_you_mean(name, names)}"
                    )
        self.factors()
        return self

    def factors(self) -> dict[str, float]:
        """What each column is multiplied by to reach its canonical unit."""
        kind = KINDS[self.kind]
        units = dict.fromkeys(main_column(kind), self.unit) if self.unit else {}
        factors = {name: factor(kind, name, unit) for name, unit in (units | self.units).items()}
        if self.scale != 1:
            factors |= {name: factors.get(name, 1) * self.scale for name in main_column(kind)}
        return factors
