"""One year's rows of a trawl survey, as arrays with a row a tow."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from yearclass.errors import DataError
from yearclass.toolkit.columns import with_types
from yearclass.toolkit.smoothers import Floats

_TOWS = (
    dict.fromkeys(("series", "stratum", "tow_id"), pl.String)
    | dict.fromkeys(("year", "age"), pl.Int64)
    | dict.fromkeys(("length_mm", "number", "weight_kg", "stratum_area"), pl.Float64)
)
_TOW = ("series", "year", "stratum", "tow_id", "unnamed")
_WHOLE = pl.col("length_mm").is_null() & pl.col("age").is_null()


@dataclass(frozen=True)
class Composition:
    """A catch by length or age. A tow whose catch is unknown has a row of NaN."""

    classes: Floats
    values: Floats
    #: Tows that caught fish and measured none.
    n_filled: int


@dataclass(frozen=True)
class Catches:
    #: The rows of the file, each with the position of its `tow`.
    rows: pl.DataFrame
    #: Each tow's position among the year's sampled strata.
    stratum: NDArray[np.int64]
    totals: dict[str, Floats]

    def composition(self, by: str, measure: str = "number") -> Composition | None:
        """The rows with a length or an age, raised to their tow's total.

        A tow that has only its total takes the shares of its stratum's catch, else of the year's.
        """
        rows = self.rows.drop_nulls([by, measure]).filter(pl.col(measure) > 0)
        if rows.is_empty():
            return None
        classes, column = np.unique(rows[by].to_numpy(), return_inverse=True)
        total = self.totals[measure][:, None]
        seen = np.zeros((total.size, classes.size))
        np.add.at(seen, (rows["tow"].to_numpy(), column), rows[measure].to_numpy())
        raised = np.nan_to_num(_shares(seen) * total)
        by_stratum = np.zeros((self.stratum.max() + 1, classes.size))
        np.add.at(by_stratum, self.stratum, raised)
        shares = _shares(seen)
        for other in (
            _shares(by_stratum)[self.stratum],
            _shares(raised.sum(axis=0, keepdims=True)),
        ):
            shares = np.where(np.isnan(shares), other, shares)
        unmeasured = ~seen.any(axis=1) & (total[:, 0] > 0)
        return Composition(classes, shares * total, int(unmeasured.sum()))


def numbered_tows(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows like `raw.survey_tows`, each with its `tow`'s number and totals.

    A row with no length or age is its tow's total. Its other rows may be a subsample of that.
    """
    rows = with_types(rows, _TOWS)
    if (parts := rows.filter(pl.col("tow_id").is_null(), ~_WHOLE)).height:
        raise DataError(
            f"rows of survey_tows in {parts['year'][0]} have a length or an age but no tow_id, so "
            "their tows cannot be counted. Name that column under the source's `columns`."
        )
    rows = rows.with_columns(unnamed=pl.when(pl.col("tow_id").is_null()).then(pl.row_index()))
    tows = rows.group_by(_TOW, maintain_order=True).agg(
        **{f"tow_{name}": _total(name) for name in ("number", "weight_kg")},
        short=pl.col("number").filter(_WHOLE).max() < 0.95 * _total("number"),
        n_totals=pl.max_horizontal(pl.col("number", "weight_kg").filter(_WHOLE).count()),
    )
    for year, stratum, tow in tows.filter(pl.col("n_totals") > 1)[:1, _TOW[1:4]].rows():
        raise DataError(
            f"tow '{tow}' of stratum {stratum} has several totals in {year}. If they are different "
            'tows, make tow_id unique, as in columns = { tow_id = ["trip", "set"] }. If they are '
            "parts of one, add them up."
        )
    # An empty net is empty by either measure, in the years that record that measure at all.
    tows = tows.with_columns(
        pl.col(name).fill_null(
            pl.when(pl.col(other) == 0, pl.col(name).count().over("year") > 0).then(0.0)
        )
        for name, other in (("tow_number", "tow_weight_kg"), ("tow_weight_kg", "tow_number"))
    )
    tows = tows.drop("n_totals").with_row_index("tow")
    return rows.join(tows, on=_TOW, nulls_equal=True, maintain_order="left")


def catches(rows: pl.DataFrame) -> Catches:
    """From one survey's `numbered_tows`. Strata are numbered in the order of their names."""
    rows = rows.with_columns(pl.col("tow").rank("dense").cast(pl.Int64) - 1)
    tows = rows.unique("tow").sort("tow")
    totals = {name: tows[f"tow_{name}"].to_numpy() for name in ("number", "weight_kg")}
    return Catches(rows, tows["stratum"].rank("dense").cast(pl.Int64).to_numpy() - 1, totals)


def _total(measure: str) -> pl.Expr:
    """The greatest of a tow's three counts of the same fish: whole, by length, by age alone."""
    value, measured = pl.col(measure), pl.col("length_mm").is_not_null()
    sums = [
        pl.when(value.filter(part).count() > 0, value.filter(part).null_count() == 0).then(
            value.filter(part).sum()
        )
        for part in (measured, ~measured & ~_WHOLE)
    ]
    return pl.max_horizontal(value.filter(_WHOLE).max(), *sums)


def _shares(rows: Floats) -> Floats:
    total = rows.sum(axis=1, keepdims=True)
    return np.asarray(rows / np.where(total > 0, total, np.nan))
