"""Tests that a series' residuals are standard normal and uncorrelated."""

from typing import Any

import polars as pl

#: How many years and ages back each correlation looks.
_LAGS = {"year": (1, 0), "age": (0, 1), "cohort": (1, 1)}
_CELL = ["year", "age", "label"]
_FEWEST = 5
#: Shapiro-Wilk's p-value is not reliable for more.
_MOST_FOR_SHAPIRO = 5000


def residual_tests(residuals: pl.DataFrame) -> pl.DataFrame:
    """`result.residual_tests`. A test is null where there are too few residuals for it."""
    groups = residuals.drop_nulls("residual").partition_by("series")
    return pl.DataFrame([_tested(group) for group in groups], infer_schema_length=None)


def _tested(rows: pl.DataFrame) -> dict[str, Any]:
    from scipy import stats

    values = rows["residual"]
    tests = {"series": rows["series"][0], "n_residuals": len(values)}
    tests |= {"mean": values.mean(), "sd": values.std()}
    if len(values) >= _FEWEST:
        tests["bias_p"] = stats.ttest_1samp(values, 0).pvalue
        if len(values) <= _MOST_FOR_SHAPIRO:
            tests["normality_p"] = stats.shapiro(values).pvalue
    # Rows that their keys do not tell apart have no one neighbour.
    distinct = rows.unique(_CELL, keep="none", maintain_order=True)
    for name, (years, ages) in _LAGS.items():
        dated = distinct.drop_nulls(["year", "age"] if ages else "year")
        earlier = dated.with_columns(pl.col("year") + years, pl.col("age") + ages)
        pairs = dated.join(earlier, on=_CELL, nulls_equal=True, maintain_order="left")
        if pairs.height >= _FEWEST:
            found = stats.pearsonr(pairs["residual"], pairs["residual_right"])
            tests |= {f"{name}_correlation": found.statistic, f"{name}_correlation_p": found.pvalue}
    return tests
