"""What the steps on single fish share: reading the fish, and telling what was filled in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar

import polars as pl

from yearclass.errors import DataError, spans
from yearclass.sections import Stock
from yearclass.toolkit.fish_selection import Selection, select_fish
from yearclass.workflow.step import Context

Settings = TypeVar("Settings", bound=Selection)
Run = Callable[[Context, Settings], Mapping[str, pl.DataFrame]]


@dataclass(frozen=True)
class Sampled:
    every: pl.DataFrame
    chosen: pl.DataFrame
    #: From the first sample to the last, chosen or not.
    years: range


def sampled_fish(context: Context, selection: Selection, needs: Sequence[str] = ()) -> Sampled:
    every = context.rows("fish")
    if every.is_empty():
        raise DataError('There are no fish. Add a [[source]] with kind = "fish".')
    chosen, notes = select_fish(every, selection)
    if needs and chosen.drop_nulls(list(needs)).is_empty():
        raise DataError(
            f"None of the {chosen.height:,} fish chosen has {' and '.join(needs)}. "
            "Check the columns of their source."
        )
    context.notes += notes
    first, last = every["year"].sort()[[0, -1]]
    return Sampled(every, chosen, range(first, last + 1))


def from_youngest_age(settings: Settings, stock: Stock) -> Settings:
    """Gear takes only the largest of the fish below the stock's ages, which would bend a curve."""
    if settings.min_age is not None:
        return settings
    return settings.model_copy(update={"min_age": stock.ages[0]})


def naming_step(step: str, run: Run[Settings]) -> Run[Settings]:
    """The same run, with errors that say which section of the settings they are about."""

    @wraps(run)
    def named(context: Context, settings: Settings) -> Mapping[str, pl.DataFrame]:
        try:
            return run(context, settings)
        except DataError as error:
            raise DataError(f"derive.{step}: {error}") from error

    return named


def curve_notes(curves: pl.DataFrame, what: str) -> list[str]:
    """A line for each cause that left years or cohorts without a curve of their own."""
    failed = curves.drop_nulls("note").group_by("scope", "note", maintain_order=True)
    named = failed.agg(pl.coalesce("year", "cohort").drop_nulls())
    return [
        f"No {what} for {f'{scope} {spans(groups)}' if groups else 'all the fish'}: {note}."
        for scope, note, groups in named.rows()
    ]


def cell_notes(rows: pl.DataFrame, column: str) -> list[str]:
    """A line for each cause that left cells of a table by year and age filled in or empty."""
    empty = pl.col(column).is_null()
    marked = rows.filter(pl.col("filled") | empty).group_by(empty, "note", maintain_order=True)
    return [
        f"{'No value in' if is_empty else 'Filled'} {len(years)} of {rows.height} cells, "
        f"among ages {spans(ages)} in {spans(years)}: {note or f'no fish has a {column}'}."
        for is_empty, note, years, ages in marked.agg("year", "age").rows()
    ]
