"""What the estimators of natural mortality say together, and what each implies for a cohort."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from yearclass.errors import DataError, spans
from yearclass.toolkit.smoothers import fill_gaps, loess

_STUDY_SPAN = 0.15
#: A quadratic needs three years, and the farthest of a loess's neighbours has no weight.
_FEWEST_YEARS = 5


def loess_across(
    mortality: pl.DataFrame, estimators: Sequence[str], span: float | None = None
) -> pl.DataFrame:
    """The estimator "loess": one curve through the yearly values of all these."""
    points = _yearly(mortality).filter(pl.col("estimator").is_in(estimators)).drop_nulls("m")
    years = points.group_by("year").agg(pl.col("m").mean(), pl.col("filled").any(), n=pl.len())
    rows = years.sort("year").drop("n").with_columns(estimator=pl.lit("loess"))
    if span is None and years.height < _FEWEST_YEARS:
        return rows.with_columns(note=pl.lit("too few years for a loess; the plain mean"))
    if span is None:
        span = max(_STUDY_SPAN, int(years["n"].top_k(_FEWEST_YEARS).sum()) / points.height)
    try:
        smooth = loess(points["year"], points["m"], span, at=rows["year"])
    except DataError as error:
        raise DataError(f"loess_span: {error}") from error
    if (smooth <= 0).any():
        negative = spans(rows["year"].filter(smooth <= 0))
        raise DataError(f"The loess is negative in {negative}. Use a larger loess_span.")
    note = pl.when("filled").then(pl.lit("some estimators were filled"))
    return rows.with_columns(m=smooth, note=note)


def cohort_lifespans(
    mortality: pl.DataFrame, survival: float = 0.005, as_published: bool = False
) -> pl.DataFrame:
    """The years for which more than `survival` of an unfished cohort is left, by its first year.

    A year without M takes the line between its neighbours, or 0 if `as_published`.
    """
    frames = []
    for (name,), known in _yearly(mortality).group_by("estimator", maintain_order=True):
        first, last = known["year"].sort()[[0, -1]]
        rows = pl.DataFrame({"year": range(first, last + 1)}).join(known, on="year", how="left")
        years, given = rows.sort("year").select("year", "m").to_numpy().T
        m = np.nan_to_num(given) if as_published else fill_gaps(years, given, "linear")
        lost, gaps = (np.concatenate([[0], np.cumsum(x)]) for x in (m, np.isnan(given)))
        starts = np.arange(years.size)
        ends = lost.searchsorted(lost[:-1] - np.log(survival)) - 1
        lifespans = {
            "estimator": name,
            "cohort": years.astype(int),
            "lifespan_years": ends - starts,
            "outlives_series": ends == years.size,
            "n_years_filled": gaps[np.minimum(ends + 1, years.size)] - gaps[starts],
        }
        frames.append(pl.DataFrame(lifespans))
    return pl.concat(frames) if frames else pl.DataFrame()


def _yearly(mortality: pl.DataFrame) -> pl.DataFrame:
    return mortality.filter(pl.col("age").is_null())
