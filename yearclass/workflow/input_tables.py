"""A supplied or derived table, laid out on the stock's years and ages."""

import polars as pl

from yearclass.errors import DataError, SettingsError, did_you_mean, spans
from yearclass.schema.kinds import AT_AGE_KINDS
from yearclass.sections import Stock, span_range
from yearclass.workflow.input_rules import Rule
from yearclass.workflow.step import Context, toolkit_steps

_TYPES = (
    {"year": pl.Int64, "age": pl.Int64}
    | dict.fromkeys(("value", "cv", "time"), pl.Float64)
    | {"filled": pl.Boolean}
)
_KNOWN = pl.col("value").is_not_null()
#: Of values in the order of their ages. A table may end early in some years, as when its plus
#: group was younger then, but a gap before an age that is known leaves the sum unknown.
SUM_OF_AGES = pl.when(_KNOWN.first(), _KNOWN.head(_KNOWN.sum()).all()).then(pl.col("value").sum())


def every_cell(stock: Stock) -> pl.DataFrame:
    years = pl.DataFrame({"year": span_range(stock.years)})
    return years.join(pl.DataFrame({"age": span_range(stock.ages)}), how="cross")


def standard(rows: pl.DataFrame) -> pl.DataFrame:
    """Year, age, value, cv, time and filled, whichever of them the rows have."""
    return rows.select(
        (pl.col(name) if name in rows.columns else pl.lit(None)).cast(dtype).alias(name)
        for name, dtype in _TYPES.items()
    )


def supplied(context: Context, quantity: str) -> pl.DataFrame:
    rows = context.rows(quantity)
    if quantity in AT_AGE_KINDS:
        _refuse_false_plus_group(rows, quantity, context.stock)
    return rows


def derived(context: Context, quantity: str, rule: Rule, series: str | None) -> pl.DataFrame:
    steps = [step for step in toolkit_steps().values() if quantity in step.provides]
    frames = [context.sql(step.provides[quantity]) for step in steps]
    if not any(frame.height for frame in frames):
        sections = " or ".join(f"[derive.{step.name}]" for step in steps)
        remedy = f"Add {sections}" if steps else "No step derives it, so supply it"
        raise SettingsError(f"inputs.{quantity} asks for derived values, but has none. {remedy}.")
    rows = pl.concat(frames, how="diagonal_relaxed")
    for column, choice in (("series", series), ("estimator", rule.estimator)):
        choices = rows[column].drop_nulls().unique().to_list() if column in rows.columns else []
        if choice in choices:
            rows = rows.filter(pl.col(column) == choice)
        elif choice is not None or len(choices) > 1:
            raise SettingsError(
                f"inputs.{quantity}: set {column} to one that was derived. "
                f"{did_you_mean(choice or '', choices)}"
            )
    repeated = rows.filter(standard(rows).select("year", "age").is_duplicated())
    if repeated.height:
        sections = " and ".join(f"[derive.{step.name}]" for step in steps)
        raise SettingsError(
            f"inputs.{quantity}: more than one value was derived for the same year and age, by "
            f"{sections}. Remove one, or rename its series."
        )
    return rows


def on_grid(
    rows: pl.DataFrame, quantity: str, context: Context, catch: pl.DataFrame
) -> pl.DataFrame:
    """Rows without a year serve every year, and rows without an age every age, unless another
    row is more exact. Ages past a plus group join it: the catch is summed, and the rest averaged
    by `catch`, the supplied numbers caught.
    """
    stock, rows = context.stock, standard(rows)
    is_gap = pl.col("age").is_not_null() & (quantity == "catch_at_age")
    rows = rows.filter(_KNOWN | (is_gap & pl.col("year").is_not_null()))
    if quantity == "catch_at_age" and rows["age"].null_count():
        raise DataError("Some rows of catch_at_age have no age. Give each one, or remove them.")
    exactness = pl.col("year").is_not_null() * 2 + pl.col("age").is_not_null()
    rows = rows.sort(exactness, descending=True, maintain_order=True)
    for name, span in (("year", stock.years), ("age", stock.ages)):
        every = pl.when(pl.col(name).is_null()).then(pl.int_ranges(span[0], span[1] + 1))
        rows = rows.with_columns(every.otherwise(pl.concat_list(name)).alias(name)).explode(name)
    rows = rows.unique(["year", "age"], keep="first").filter(
        pl.col("year").is_between(*stock.years)
    )
    if stock.plus_group and (rows["age"] > stock.ages[1]).any():
        rows = _with_plus_group(rows, quantity, context, catch)
    return every_cell(stock).join(rows, on=["year", "age"], how="left")


def _with_plus_group(
    rows: pl.DataFrame, quantity: str, context: Context, catch: pl.DataFrame
) -> pl.DataFrame:
    oldest, value = context.stock.ages[1], pl.col("value")
    older = rows.filter(pl.col("age") >= oldest).sort("year", "age")
    if quantity == "catch_at_age":
        joined, how = older.group_by("year").agg(value=SUM_OF_AGES), "summed"
    else:
        weights = standard(catch).select("year", "age", caught="value")
        caught = pl.col("caught").fill_null(0)
        mean = pl.when(caught.sum() > 0).then((value * caught).sum() / caught.sum())
        weighted = older.join(weights, on=["year", "age"], how="left", maintain_order="left")
        joined = weighted.group_by("year").agg(value=mean.otherwise(value.first()))
        how = "averaged by the numbers caught (the youngest's value where none were)"
    context.notes.append(f"Ages {spans(older['age'])} of {quantity} were {how} in the plus group.")
    younger = rows.filter(pl.col("age") < oldest)
    return pl.concat([younger, standard(joined.with_columns(age=oldest))])


def _refuse_false_plus_group(rows: pl.DataFrame, quantity: str, stock: Stock) -> None:
    plus = rows.filter(pl.col("plus_group"), pl.col("year").is_between(*stock.years))["age"]
    oldest = stock.ages[1]
    if quantity == "catch_at_age" and (plus < oldest + (not stock.plus_group)).any():
        age = plus.sort()[0]
        raise DataError(
            f"catch_at_age has the plus group {age}+, which the model would take for age {age} "
            f"alone. Under [stock], end ages at {age} with plus_group = true."
        )
