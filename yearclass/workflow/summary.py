"""What a command has to tell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Summary:
    """Sentences and small tables, in reading order. The full results are in the database."""

    parts: tuple[str | pl.DataFrame, ...] = ()
    #: What went wrong without stopping the command, such as a fit that did not converge.
    problems: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.problems

    def __add__(self, other: Summary) -> Summary:
        return Summary(self.parts + other.parts, self.problems + other.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.parts + self.problems))
