"""What the steps on single fish share: reading the fish, and telling what was filled in."""

from collections.abc import Sequence

import polars as pl

from yearclass.errors import DataError, spans
from yearclass.toolkit.fish_selection import Selection, select_fish
from yearclass.workflow.step import Context


def sampled_fish(
    context: Context, step: str, selection: Selection, needs: Sequence[str] = ()
) -> tuple[pl.DataFrame, range]:
    """The chosen fish, and the years from the first to the last sample of any fish."""
    every = context.rows("fish")
    if every.is_empty():
        raise DataError(f'derive.{step} has no fish. Add a [[source]] with kind = "fish".')
    try:
        fish, notes = select_fish(every, selection)
    except DataError as error:
        raise DataError(f"derive.{step}: {error}") from error
    if needs and fish.drop_nulls(list(needs)).is_empty():
        raise DataError(
            f"derive.{step}: none of the {fish.height:,} fish chosen has {' and '.join(needs)}. "
            "Check the columns of their source."
        )
    context.notes += notes
    first, last = every["year"].sort()[[0, -1]]
    return fish, range(first, last + 1)


def curve_notes(curves: pl.DataFrame, what: str) -> list[str]:
    """A line for each cause that left years or cohorts without a curve of their own."""
    failed = curves.drop_nulls("note").group_by("scope", "note", maintain_order=True)
    named = failed.agg(pl.coalesce("year", "cohort").drop_nulls())
    return [
        f"No {what} for {f'{scope} {spans(groups)}' if groups else 'all the fish'}: {note}."
        for scope, note, groups in named.rows()
    ]
