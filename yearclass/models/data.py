"""What a model is fitted to: the `model.*` views, as frames."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import polars as pl
from pydantic import PositiveFloat

from yearclass.errors import DataError, SettingsError, spans
from yearclass.models.laplace.expression import Floats, Integers
from yearclass.sections import AgeGroups, Section, Share, Span, Stock, span_range

#: The `[inputs]` key and source kind behind a column of `model.at_age`, where the names differ.
_KINDS = {
    "catch_thousands": "catch_at_age",
    "catch_weight_kg": "catch_weight",
    "stock_weight_kg": "stock_weight",
}


class IndexSettings(Section):
    """`[index.NAME]`: what a series of `model.indices` measures."""

    measures: Literal["eggs", "ssb", "biomass", "numbers"] = "numbers"
    """Numbers are at age if the series has ages, and summed if not."""
    time: Share | None = None
    """The part of the year gone at the survey. Default: the series' own, else spawning time for
    eggs and SSB."""
    ages: Span | None = None
    """The ages that are used, or summed. Default: all."""
    plus_group: bool = False
    """Whether the series' oldest age also counts the stock's older fish."""
    q: AgeGroups | None = None
    """Ages that share a catchability. Default: one for each age."""
    sd: AgeGroups | None = None
    """Ages that share a standard deviation. Default: one for all."""
    group: str | None = None
    """Series with the same group share their catchabilities and standard deviations, which take
    the group's name."""
    use_cv: bool = False
    """Take each observation's error from its `cv`, and estimate none."""
    detection_limit: PositiveFloat | None = None
    """A zero says only that the index was below this. Needed if the series has zeros."""


@dataclass(frozen=True)
class StockData:
    """The stock, its `model.*` views by name (`at_age`, `catch`, `indices`...), and its indices."""

    stock: Stock
    views: Mapping[str, pl.DataFrame]
    index: Mapping[str, IndexSettings] = field(default_factory=dict)

    @property
    def years(self) -> Integers:
        return np.array(span_range(self.stock.years))

    @property
    def ages(self) -> Integers:
        return np.array(span_range(self.stock.ages))

    def years_within(self, span: Span | None, key: str) -> Integers:
        """The stock's years in `span`; all for None. `key` is for messages."""
        return _within(self.years, span, key)

    def ages_within(self, span: Span | None, key: str) -> Integers:
        return _within(self.ages, span, key)

    def blocks(self, breaks: Iterable[int]) -> tuple[list[int], Integers]:
        """The first year of each block, and each year's block.

        A block that begins after the last year drops out, as it must in a retrospective peel.
        """
        first, last = self.stock.years
        firsts = sorted({first, *(year for year in breaks if first < year <= last)})
        return firsts, np.searchsorted(firsts, self.years, side="right") - 1

    def at_age(self, column: str) -> Floats:
        """A column of `model.at_age` as years by ages, with NaN where it is missing."""
        return self.grid(self.views["at_age"], column)

    def complete(self, column: str) -> Floats:
        """`at_age`, for a quantity that the model needs in every year and at every age."""
        values = self.at_age(column)
        years, ages = np.nonzero(np.isnan(values))
        if years.size:
            kind = _KINDS.get(column, column)
            raise DataError(
                f"model.at_age has no {column} in {spans(self.years[years].tolist())} at ages "
                f"{spans(self.ages[ages].tolist())}. Add a source of kind '{kind}', or give "
                f"{kind} a constant or a fill under [inputs]."
            )
        return values

    def grid(self, frame: pl.DataFrame, column: str) -> Floats:
        """A column of a frame that has `year` and `age`, as years by ages."""
        values = np.full((self.years.size, self.ages.size), np.nan)
        rows = frame.filter(
            pl.col("year").is_between(*self.stock.years), pl.col("age").is_between(*self.stock.ages)
        )
        cells = rows["year"].to_numpy() - self.years[0], rows["age"].to_numpy() - self.ages[0]
        values[cells] = rows[column].cast(pl.Float64).to_numpy()
        return values

    def by_year(self, frame: pl.DataFrame, column: str) -> Floats:
        """A column of a frame with a row a year, with NaN in the years that it lacks."""
        values = np.full(self.years.size, np.nan)
        rows = frame.filter(pl.col("year").is_between(*self.stock.years))
        values[rows["year"].to_numpy() - self.years[0]] = rows[column].cast(pl.Float64).to_numpy()
        return values

    def with_view(self, name: str, frame: pl.DataFrame) -> Self:
        return replace(self, views={**self.views, name: frame})

    def starting(self, first_year: int | None, first_age: int | None) -> Self:
        """The data without the years and ages before these."""
        stock, views = self.stock, dict(self.views)
        for column, first, whole in (
            ("year", first_year, self.years),
            ("age", first_age, self.ages),
        ):
            if first is None:
                continue
            if first not in whole:
                raise SettingsError(f"first_{column} must lie within {spans(whole.tolist())}.")
            stock = stock.model_copy(update={f"{column}s": (first, int(whole[-1]))})
            kept = (pl.col(column) >= first).fill_null(True)
            views = {k: x.filter(kept) if column in x.columns else x for k, x in views.items()}
        if stock.mean_f_ages and stock.mean_f_ages[0] < stock.ages[0]:
            raise SettingsError("first_age is above the first of mean_f_ages. Change one.")
        return replace(self, stock=stock, views=views)

    def until(self, last_year: int) -> Self:
        """The data without the years after `last_year`."""
        stock = self.stock.model_copy(update={"years": (self.stock.years[0], last_year)})
        views = {
            name: frame.filter(pl.col("year") <= last_year) if "year" in frame.columns else frame
            for name, frame in self.views.items()
        }
        return replace(self, stock=stock, views=views)


def _within(whole: Integers, span: Span | None, key: str) -> Integers:
    inside = whole if span is None else whole[(whole >= span[0]) & (whole <= span[1])]
    if not inside.size:
        raise SettingsError(f"{key} must overlap the model's {spans(whole.tolist())}.")
    return inside
