"""Values that parse but cannot be true. Their rows are kept, and derivations leave them out."""

import polars as pl

from yearclass.schema.kinds import Kind

_PROPORTIONS = ("maturity", "proportion_female")


def flag(kind: Kind) -> pl.Expr:
    """Why each row cannot be true, or null."""
    rules = {
        f"{name} is negative": pl.col(name) < 0
        for name in ("value", "weight_t", "lower_t", "count", "number", "weight_kg", "age")
        if name in kind.names and kind.name != "covariate"
    }
    if "length_mm" in kind.names:
        rules["length_mm is not positive"] = pl.col("length_mm") <= 0
    if kind.name in _PROPORTIONS:
        rules["a proportion is above 1"] = pl.col("value") > 1
    if kind.name == "catch_bounds":
        rules["lower_t is above upper_t"] = pl.col("lower_t") > pl.col("upper_t")
    reasons = (pl.when(broken).then(pl.lit(reason)) for reason, broken in rules.items())
    return pl.coalesce(*reasons, pl.lit(None, pl.String))
