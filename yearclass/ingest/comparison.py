"""What differs between two sets of rows of a kind, year by year."""

import polars as pl

from yearclass.schema.kinds import Kind

#: Columns whose sum for a year means something, in order of preference.
_TOTALS = ("weight_t", "count", "number", "upper_t")


def changes_by_year(kind: Kind, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """The years whose rows differ, whatever their order. An edited row is removed and added."""
    total = _total(kind)
    year = pl.col("year") if "year" in kind.names else pl.lit(None, pl.Int64)
    sides = [
        rows.lazy().select(
            year=year,
            row=pl.struct(kind.names).hash(),
            amount=pl.col(total) if total else pl.lit(None, pl.Float64),
            is_new=is_new,
        )
        for rows, is_new in ((before, False), (after, True))
    ]
    both, is_new, gain = pl.concat(sides), pl.col("is_new"), pl.col("gain")
    gains = both.group_by("year", "row").agg(gain=(2 * is_new.cast(pl.Int64) - 1).sum())
    moved = gains.filter(gain != 0).group_by("year")
    counts = moved.agg(rows_added=gain.clip(0).sum(), rows_removed=(-gain).clip(0).sum())
    sums = {f"{total}_before": _sum(~is_new), f"{total}_after": _sum(is_new)} if total else {}
    sizes = both.group_by("year").agg(rows_before=(~is_new).sum(), rows_after=is_new.sum(), **sums)
    changed = counts.join(sizes, on="year", nulls_equal=True).sort("year")
    return changed.select("year", "rows_before", "rows_after", pl.nth(1, 2), *sums).collect()


def _total(kind: Kind) -> str | None:
    if kind.name in ("catch_at_age", "index", "covariate"):
        return "value"
    return next((name for name in _TOTALS if name in kind.names), None)


def _sum(side: pl.Expr) -> pl.Expr:
    """Missing where every value is."""
    amounts = pl.col("amount").filter(side)
    return pl.when(amounts.count() > 0).then(amounts.sum().round_sig_figs(12))
