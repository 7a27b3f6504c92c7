"""The last step of `derive`: applies `[inputs]`, to make what the `model.*` views show."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from yearclass.errors import DataError, SettingsError, did_you_mean, spans
from yearclass.schema.kinds import AT_AGE_KINDS
from yearclass.sections import Stock
from yearclass.toolkit.smoothers import Floats, fill_gaps, loess, smoothing_spline
from yearclass.toolkit.spellings import spelled_alike
from yearclass.workflow import input_tables as tables
from yearclass.workflow.input_bounds import catch_inputs
from yearclass.workflow.input_rules import Inputs, Rule
from yearclass.workflow.step import Context, Step

_PROPORTIONS = ("maturity", "proportion_female")


def _run(context: Context, inputs: Inputs) -> Mapping[str, pl.DataFrame]:
    catch = tables.supplied(context, "catch_at_age")
    at_age = {kind: _at_age(context, kind, getattr(inputs, kind), catch) for kind in AT_AGE_KINDS}
    frames = [frame.with_columns(quantity=pl.lit(kind)) for kind, frame in at_age.items()]
    frames += [_timed(rows, context) for rows in _series(context, "index", inputs.index)]
    frames += _series(context, "covariate", inputs.covariate)
    products = _sums_of_products(at_age["catch_at_age"], at_age["catch_weight"], context.stock)
    frames.append(catch_inputs(context, inputs.catch_bounds, products))
    rows = pl.concat(frames, how="diagonal_relaxed").drop_nulls("value")
    return {"derived.inputs": rows, "derived.stock": _stock_row(context.stock)}


def _at_age(
    context: Context, quantity: str, rules: Sequence[Rule], catch: pl.DataFrame
) -> pl.DataFrame:
    given = catch if quantity == "catch_at_age" else tables.supplied(context, quantity)

    def table(rule: Rule) -> pl.DataFrame:
        if rule.series:
            raise SettingsError(f"inputs.{quantity} has no series. Remove that key.")
        if rule.constant is not None:
            rows = _constant(rule.constant, quantity, context.stock)
        else:
            rows = (
                given if rule.use == "supplied" else tables.derived(context, quantity, rule, None)
            )
        return tables.on_grid(rows, quantity, context, catch)

    return _spliced(quantity, rules, table, context.stock)


def _series(
    context: Context, quantity: str, rules: Mapping[str, Sequence[Rule]]
) -> list[pl.DataFrame]:
    given, stock = tables.supplied(context, quantity), context.stock
    named = pl.DataFrame({"series": [*rules, *context.index]}, schema={"series": pl.String})
    _, given = spelled_alike("series", named, given)
    names = set(given["series"])

    def spliced(name: str) -> pl.DataFrame:
        def table(rule: Rule) -> pl.DataFrame:
            series = rule.series or name
            if rule.constant is not None:
                raise SettingsError(f"inputs.{quantity}.{name} cannot be a constant. Remove it.")
            if rule.use == "derived":
                rows = tables.derived(context, quantity, rule, series)
            elif series in names or not rule.model_fields_set:
                rows = given.filter(pl.col("series") == series)
            else:
                raise SettingsError(
                    f"inputs.{quantity}.{name}: no source has the series '{series}'. "
                    f"{did_you_mean(series, names)}"
                )
            return _within(tables.standard(rows), stock)

        frame = _spliced(f"{quantity}.{name}", rules.get(name, ()), table, stock)
        return frame.with_columns(quantity=pl.lit(quantity), series=pl.lit(name))

    return [spliced(name) for name in sorted(names | set(rules))]


def _timed(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """With the time at which the models take the survey."""
    settings = context.index.get(rows["series"][0]) if rows.height else None
    if settings and settings.time is not None:
        return rows.with_columns(time=pl.lit(settings.time, pl.Float64))
    if settings and settings.measures in ("eggs", "ssb"):
        return rows.with_columns(pl.col("time").fill_null(context.stock.spawning_time))
    return rows


def _within(rows: pl.DataFrame, stock: Stock) -> pl.DataFrame:
    """A series on the stock's years and ages. Ages past a plus group are added to it."""
    age = pl.col("age")
    if stock.plus_group:
        alone = pl.when(pl.len() == 1)
        rows = (
            rows.sort("year", "age")
            .group_by("year", age.clip(upper_bound=stock.ages[1]))
            .agg(
                value=tables.SUM_OF_AGES,
                cv=alone.then(pl.col("cv").first()),
                time=pl.col("time").first(),
                filled=pl.col("filled").any(),
            )
        )
    ages = rows.filter(age.is_null() | age.is_between(*stock.ages)).select("age").unique()
    cells = tables.every_cell(stock).select("year").unique().join(ages, how="cross")
    return cells.join(rows, on=["year", "age"], how="left", nulls_equal=True)


def _spliced(
    key: str, rules: Sequence[Rule], table: Callable[[Rule], pl.DataFrame], stock: Stock
) -> pl.DataFrame:
    """Each rule takes over its own years, then fills and smooths them with all years in view."""
    result = _taken(Rule(), table(Rule()))
    for rule in rules:
        ruled = pl.col("year").is_between(*(rule.years or stock.years))
        result = pl.concat([result.filter(~ruled), _taken(rule, table(rule)).filter(ruled)])
    for rule, later in ((rule, rules[index + 1 :]) for index, rule in enumerate(rules)):
        if rule.fill or rule.smooth is not None or rule.loess:
            ruled = pl.col("year").is_between(*(rule.years or stock.years))
            for other in later:
                ruled &= ~pl.col("year").is_between(*(other.years or stock.years))
            by_age = result.sort("age", "year").partition_by("age")
            if not result["value"].count():
                raise DataError(f"inputs.{key} has no values to fill or smooth. Add their source.")
            result = pl.concat(_treated(rows, rule, ruled, key) for rows in by_age)
    return result.sort("year", "age")


def _taken(rule: Rule, rows: pl.DataFrame) -> pl.DataFrame:
    origin = "constant" if rule.constant else " ".join(filter(None, [rule.use, rule.estimator]))
    origin += f" x {rule.factor:g}" if rule.factor != 1 else ""
    value = pl.col("value") * rule.factor
    marked = pl.when("filled").then(pl.lit(f"{origin}, filled")).otherwise(pl.lit(origin))
    return rows.with_columns(value=value, unsmoothed=value, origin=marked).drop("filled")


def _treated(rows: pl.DataFrame, rule: Rule, ruled: pl.Expr, key: str) -> pl.DataFrame:
    """One age's years, filled and smoothed where the rule holds."""
    years, values = rows["year"].to_numpy(), rows["unsmoothed"].to_numpy()
    place = f"inputs.{key}" + ("" if rows["age"][0] is None else f", age {rows['age'][0]}")
    try:
        treated, smoother = _smoothed(years, values, rule)
    except DataError as error:
        raise DataError(f"{place}: {error}") from error
    filled = pl.when(pl.col("unsmoothed").is_null()).then(
        pl.lit(f"filled by {rule.fill or 'smoothing'}")
    )
    origin = pl.concat_str(
        "origin", filled, pl.lit(smoother, pl.String), separator=", ", ignore_nulls=True
    )
    value = pl.Series(np.clip(treated, 0, 1) if key in _PROPORTIONS else treated)
    rows = rows.with_columns(
        value=pl.when(ruled).then(value).otherwise("value"),
        origin=pl.when(ruled).then(origin).otherwise("origin"),
    )
    negative = rows.filter(pl.col("value") < 0)["year"]
    if len(negative) and not key.startswith("covariate"):
        raise DataError(f"{place}: smoothing makes it negative in {spans(negative)}. Smooth less.")
    return rows


def _smoothed(years: Floats, values: Floats, rule: Rule) -> tuple[Floats, str | None]:
    values = fill_gaps(years, values, rule.fill) if rule.fill else values
    if rule.smooth is not None:
        return smoothing_spline(years, values, rule.smooth), f"spline with spar {rule.smooth:g}"
    if rule.loess is not None:
        return loess(years, values, rule.loess), f"loess with span {rule.loess:g}"
    return values, None


def _constant(values: Sequence[float], quantity: str, stock: Stock) -> pl.DataFrame:
    first, last = stock.ages
    if len(values) not in (1, last - first + 1):
        raise SettingsError(
            f"inputs.{quantity}: constant has {len(values)} values. Give one, or one for each of "
            f"ages {first}-{last}."
        )
    if quantity in _PROPORTIONS and max(values) > 1:
        raise SettingsError(f"inputs.{quantity}: constant is a proportion, so 1 at most.")
    ages = np.arange(first, last + 1)
    return pl.DataFrame({"age": ages, "value": np.broadcast_to(values, ages.shape)})


def _sums_of_products(catch: pl.DataFrame, weight: pl.DataFrame, stock: Stock) -> dict[int, float]:
    tonnes = (catch["value"] * weight["value"]).to_numpy().reshape(-1, np.ptp(stock.ages) + 1)
    by_year = enumerate(tonnes.sum(axis=1).tolist(), start=stock.years[0])
    return {year: total for year, total in by_year if not np.isnan(total)}


def _stock_row(stock: Stock) -> pl.DataFrame:
    names = ("first_year", "last_year", "first_age", "last_age")
    extent = dict(zip(names, (*stock.years, *stock.ages), strict=True))
    return pl.DataFrame(
        [stock.model_dump(include={"name", "plus_group", "spawning_time"}) | extent]
    )


INPUTS = Step("inputs", Inputs, _run, writes=("derived.inputs", "derived.stock"))
