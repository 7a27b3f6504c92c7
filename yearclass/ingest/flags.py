"""Values that parse but cannot be true. Their rows are kept, and derivations leave them out."""

from collections.abc import Iterator

import polars as pl

from yearclass.schema.kinds import Kind

_NOT_NEGATIVE = (
    *("value", "weight_t", "lower_t", "upper_t", "count", "number", "weight_kg", "landed_kg"),
    *("age", "gonad_weight_g", "fecundity", "density_per_m2", "released", "maturity_stage"),
)
_POSITIVE = ("length_mm", "weight_g", "otolith_mm", "fraction", "volume_m3", "depth_m")
_RANGES = {
    "quarter": (1, 4),
    "month": (1, 12),
    "day": (1, 31),
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "temperature_c": (-3, 40),
}
_HIGHEST = {"year": 2200, "age": 250, "length_mm": 10_000, "fraction": 1}


def flagged(rows: pl.DataFrame, kind: Kind) -> pl.DataFrame:
    """With the column `flag`: why each row cannot be true, or null."""
    rules = dict(_rules(kind))
    # Few rules are ever broken, and only those need a column of text.
    broken = rows.select(rule.any().alias(reason) for reason, rule in rules.items())
    reasons = (pl.when(rules[x]).then(pl.lit(x)) for x in broken.columns if broken[x].item())
    return rows.with_columns(flag=pl.coalesce(*reasons, pl.lit(None, pl.String)))


def _rules(kind: Kind) -> Iterator[tuple[str, pl.Expr]]:
    # A tow that caught nothing has no length, and must still count.
    caught = pl.col("number").ne_missing(0) if "number" in kind.names else pl.lit(True)
    for field in kind.fields:
        name, column = field.name, pl.col(field.name)
        if name in _NOT_NEGATIVE and kind.name != "covariate":
            yield f"{name} is negative", column < 0
        if name in _POSITIVE or (name in ("area", "stratum_area") and field.type == "number"):
            yield f"{name} is not positive", (column <= 0) & caught
        if name in _RANGES:
            low, high = _RANGES[name]
            yield f"{name} is outside {low} to {high}", ~column.is_between(low, high)
        if name in _HIGHEST:
            yield f"{name} is above {_HIGHEST[name]}", column > _HIGHEST[name]
    yield from _contradictions(kind)


def _contradictions(kind: Kind) -> Iterator[tuple[str, pl.Expr]]:
    year, month = pl.col("year"), pl.col("month")
    if "year" in kind.names:
        yield "year is centuries before the others", (year < 1000) & (year.max() > 1800)
    if "day" in kind.names:
        leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
        last = pl.when(month == 2).then(28 + leap).when(month.is_in([4, 6, 9, 11])).then(30)
        yield "the month has no such day", pl.col("day") > last
    if "quarter" in kind.names:
        yield "month is not in its quarter", (month + 2) // 3 != pl.col("quarter")
    if "gonad_weight_g" in kind.names:
        yield "the gonad is heavier than its fish", pl.col("gonad_weight_g") > pl.col("weight_g")
    if "release_year" in kind.names:
        yield "it was recaptured before its release", year < pl.col("release_year")
    if kind.name in ("maturity", "proportion_female"):
        yield "a proportion is above 1", pl.col("value") > 1
    if kind.name == "catch_at_age":
        yield "it has no year, but other rows do", year.is_null() & year.is_not_null().any()
    if kind.name == "catch_bounds":
        yield "lower_t is above upper_t", pl.col("lower_t") > pl.col("upper_t")


def with_totals_flagged(rows: pl.DataFrame) -> pl.DataFrame:
    """Landings whose area, gear or fleet is "Total" would count their year's others twice."""
    for name in ("area", "gear", "fleet"):
        labels = [x for x in rows[name].drop_nulls().unique() if x.lower() in ("total", "totaux")]
        if labels:
            total = pl.col(name).is_in(labels).fill_null(False)
            twice = pl.when(total & (~total).any().over("year"))
            rows = rows.with_columns(
                flag=pl.coalesce("flag", twice.then(pl.lit("it is a total of other rows")))
            )
    return rows
