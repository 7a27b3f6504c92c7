"""The building blocks of every section of `yearclass.toml`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from yearclass.errors import SettingsError, spans

MAX_YEARS = 1000
MAX_AGES = 120


class Section(BaseModel):
    """Settings that cannot change, and that refuse keys they do not know."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        use_attribute_docstrings=True,
    )


def _ordered(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError("give the first, then the last")
    return span


def _age_group(text: str) -> str:
    text = text.replace(" ", "")
    if not re.fullmatch(r"\d{1,3}(-\d{1,3}|\+)?(,\d{1,3}(-\d{1,3}|\+)?)*", text):
        raise ValueError('write a group of ages like "1", "2,9", "3-8" or "10+"')
    return text


#: First and last, both included.
Span = Annotated[tuple[int, int], AfterValidator(_ordered)]
Share = Annotated[float, Field(ge=0, le=1)]
AgeGroups = Annotated[tuple[Annotated[str, AfterValidator(_age_group)], ...], Field(min_length=1)]


def span_range(span: tuple[int, int]) -> range:
    return range(span[0], span[1] + 1)


class Stock(Section):
    """`[stock]`: what is assessed."""

    name: str
    """Shown in summaries and reports."""
    years: Span
    """First and last year of the assessment."""
    ages: Span
    """Youngest and oldest age."""
    plus_group: bool = True
    """Whether the oldest age also holds all older fish."""
    spawning_time: Share = 0.0
    """The part of the year that has passed at spawning."""
    mean_f_ages: Span | None = None
    """The ages over which F and M are averaged. Default: all."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.years[0] < 0 or self.years[1] > 9999:
            raise ValueError("years must lie between 0 and 9999")
        if len(span_range(self.years)) > MAX_YEARS:
            raise ValueError(f"years may span at most {MAX_YEARS} years")
        if self.ages[0] < 0 or self.ages[1] > MAX_AGES:
            raise ValueError(f"ages must lie between 0 and {MAX_AGES}")
        first, last = self.mean_f_ages or self.ages
        if first < self.ages[0] or last > self.ages[1]:
            raise ValueError(f"mean_f_ages must lie within ages {list(self.ages)}")
        return self


@dataclass(frozen=True)
class Grouping:
    """Ages that share a parameter."""

    #: A name for each group that is fit for a parameter's name, such as "2_9".
    labels: tuple[str, ...]
    #: The group of each age.
    members: tuple[int, ...]

    def names(self, prefix: str) -> list[str]:
        return [f"{prefix}_{label}" if label else prefix for label in self.labels]


def ages_in(group: str, oldest: int) -> list[int]:
    """The ages of one group.

    >>> ages_in("2,4-5,9+", oldest=10)
    [2, 4, 5, 9, 10]
    """
    ages: list[int] = []
    for part in group.split(","):
        first, _, last = part.replace("+", f"-{oldest}").partition("-")
        ages += range(int(first), int(last or first) + 1)
    return ages


def group_ages(groups: Sequence[str] | None, ages: Sequence[int], key: str) -> Grouping:
    """Put each of `ages` in exactly one group; None is a single group. `key` is for messages."""
    if groups is None:
        return Grouping(("",), (0,) * len(ages))
    owner: dict[int, int] = {}
    for index, group in enumerate(groups):
        members = [age for age in ages_in(group, max(ages)) if age in ages]
        if not members:
            raise SettingsError(
                f"{key}: group '{group}' holds none of ages {spans(ages)}. Remove it."
            )
        if repeated := [age for age in members if age in owner]:
            raise SettingsError(
                f"{key}: age {spans(repeated)} is in two groups. Put each age in only one."
            )
        owner |= dict.fromkeys(members, index)
    if missing := [age for age in ages if age not in owner]:
        raise SettingsError(
            f"{key}: no group holds age {spans(missing)}. The groups must cover {spans(ages)}."
        )
    labels = tuple(group.replace(",", "_") for group in groups)
    return Grouping(labels, tuple(owner[age] for age in ages))
