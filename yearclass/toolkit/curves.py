"""One kind of curve, fitted to all the fish, to each year and to each cohort."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal

import polars as pl

from yearclass.errors import DataError

Scope = Literal["all", "year", "cohort"]
Estimates = Mapping[str, float]

_LABELS = {"scope": pl.String, "year": pl.Int64, "cohort": pl.Int64, "n_fish": pl.Int64}
_MARKS = {"filled": pl.Boolean, "note": pl.String}


class NoCurveError(DataError):
    """These fish cannot fix the curve. The message is the cause, without numbers of its own."""


def fit_curves(
    fish: pl.DataFrame,
    fit: Callable[[pl.DataFrame, Scope], Estimates],
    columns: Sequence[str],
    years: Sequence[int] = (),
    borrowed: Sequence[str] = (),
) -> pl.DataFrame:
    """A row for each group of fish, and for each of `years` even if it has none.

    A group that cannot be fitted gives its cause in `note`. It takes the `borrowed` columns from
    the curve of all the fish, and is then marked as `filled`.
    """
    rows: list[dict[str, Any]] = []
    for scope, labels, group in _groups(fish, years):
        row: dict[str, Any] = {"scope": scope, **labels, "n_fish": group.height, "filled": False}
        try:
            row |= fit(group, scope)
        except NoCurveError as cause:
            pooled = {name: rows[0][name] for name in borrowed if rows and name in rows[0]}
            remedy = "; took the curve of all fish" if pooled else ""
            row |= pooled | {"filled": bool(pooled), "note": f"{cause}{remedy}"}
        rows.append(row)
    return pl.DataFrame(rows, schema=_LABELS | dict.fromkeys(columns, pl.Float64) | _MARKS)


def with_curves(
    rows: pl.DataFrame, curves: pl.DataFrame, scope: Scope, *columns: str
) -> pl.DataFrame:
    """Rows with some columns of the curve of their year, of their cohort, or of all the fish."""
    chosen = curves.filter(pl.col("scope") == scope)
    if scope == "all":
        return rows.join(chosen.select(columns), how="cross")
    return rows.join(chosen.select(scope, *columns), on=scope, how="left", maintain_order="left")


def require_fish(fish: pl.DataFrame, minimum: int) -> None:
    if fish.height < minimum:
        raise NoCurveError(f"fewer than {minimum} fish")


def _groups(
    fish: pl.DataFrame, years: Sequence[int]
) -> Iterator[tuple[Scope, dict[str, int], pl.DataFrame]]:
    yield "all", {}, fish
    by_year = {(year,): fish.clear() for year in years} | fish.partition_by("year", as_dict=True)
    for (year,) in sorted(by_year):
        yield "year", {"year": year}, by_year[(year,)]
    aged = fish.with_columns(cohort=pl.col("year") - pl.col("age")).drop_nulls("cohort")
    by_cohort = aged.partition_by("cohort", as_dict=True)
    for (cohort,) in sorted(by_cohort):
        yield "cohort", {"cohort": cohort}, by_cohort[(cohort,)]
