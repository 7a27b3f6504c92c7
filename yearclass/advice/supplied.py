"""A stock's past from the estimates of another assessment."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from yearclass.advice.history import RECRUITS, SSB, Curve, History, Series, biology, complete_years
from yearclass.advice.settings import SuppliedSettings
from yearclass.errors import DataError, did_you_mean, spans
from yearclass.models.data import StockData
from yearclass.models.laplace.expression import (
    Booleans,
    Expression,
    Floats,
    Variable,
    as_expression,
    exp,
    log,
    where,
)
from yearclass.models.recruitment import log_expected_recruits

_BY_AGE = ("numbers_thousands", "f", "m", "selectivity")
_BY_YEAR = (*SSB.values(), RECRUITS)
_LOG_STEP = 1e-5


@dataclass
class _Variables:
    """The supplied values, each with the standard error of its logarithm."""

    age_correlation: float
    values: list[float] = field(default_factory=list)
    log_errors: list[float] = field(default_factory=list)
    #: Equal for the ages of one quantity in one year.
    groups: list[int] = field(default_factory=list)

    def add(self, values: Floats, log_errors: Floats) -> Series:
        positions = len(self.values) + np.arange(values.size).reshape(values.shape)
        by_year = positions.reshape(len(values), -1)
        self.values += np.nan_to_num(values, nan=1.0).ravel().tolist()
        self.log_errors += np.nan_to_num(log_errors).ravel().tolist()
        self.groups += by_year[:, 0].repeat(by_year.shape[1]).tolist()
        return Series(Variable(positions), complete_years(values))

    def covariance(self, expressions: Sequence[Expression]) -> Floats:
        log_errors = np.array(self.log_errors)
        effects = np.vstack([self._slopes(each, log_errors > 0) for each in expressions])
        effects *= log_errors
        shared = np.add.reduceat(effects, np.unique(self.groups), axis=1)
        own = effects[:, effects.any(axis=0)]
        return (1 - self.age_correlation) * own @ own.T + self.age_correlation * shared @ shared.T

    def _slopes(self, expression: Expression, uncertain: Booleans) -> Floats:
        """Of each element, in the logarithm of each variable."""
        values = np.array(self.values)
        slopes = np.zeros((expression.shape[0], values.size))
        read = np.unique(expression.variables())
        for position in read[uncertain[read]]:
            step = _LOG_STEP * values * (np.arange(values.size) == position)
            change = expression.evaluate(values + step) - expression.evaluate(values - step)
            slopes[:, position] = change / (2 * _LOG_STEP)
        return slopes


def supplied_history(
    estimates: pl.DataFrame, data: StockData, settings: SuppliedSettings
) -> History:
    """`estimates` has the columns of `raw.estimates`; weights and maturity come from `data`."""
    rows = _checked(estimates, data)
    variables = _Variables(settings.age_correlation)
    series = biology(data)
    for name in (*_BY_AGE, *_BY_YEAR):
        chosen = rows.filter(pl.col("quantity") == name)
        arrange = data.grid if name in _BY_AGE else data.by_year
        values = arrange(chosen, "estimate")
        if name == "m":
            values = np.where(np.isnan(values), data.at_age("natural_mortality"), values)
        series[name] = variables.add(values, arrange(chosen, "log_std_error"))
    fished = settings.spawning_mortality == "total"
    _complete(series, data.stock.spawning_time, fished)
    return History(
        data.stock,
        series,
        np.array(variables.values),
        variables.covariance,
        fished,
        _curve(series, settings, lag=data.stock.ages[0]),
        as_expression(np.full(data.ages.size, settings.survival_sd)),
    )


def _checked(estimates: pl.DataFrame, data: StockData) -> pl.DataFrame:
    quantity, age, estimate = pl.col("quantity"), pl.col("age"), pl.col("estimate")
    usable = (*_BY_AGE, *_BY_YEAR)
    rows = estimates.filter(quantity.is_in(usable), pl.col("year").is_between(*data.stock.years))
    rows = rows.drop_nulls("estimate")
    if "numbers_thousands" not in rows["quantity"]:
        raise DataError(
            f"The estimates have no quantity 'numbers_thousands' in {spans(data.years.tolist())}. "
            "Add the numbers at age of the stock's last year."
        )
    recruits = (quantity == "numbers_thousands") & (age == data.stock.ages[0])
    faults = {
        "needs an age": quantity.is_in(_BY_AGE) & age.is_null(),
        "takes no age": quantity.is_in(_BY_YEAR) & age.is_not_null(),
        "has an age outside those of [stock]": ~age.is_between(*data.stock.ages),
        "is negative": estimate < 0,
        "must be above 0": (quantity.is_in(_BY_YEAR) | recruits) & (estimate == 0),
        "has a negative error": (pl.col("std_error") < 0) | (pl.col("log_std_error") < 0),
    }
    for fault, found in faults.items():
        if (wrong := rows.filter(found)).height:
            row = wrong.row(0, named=True)
            at_age = "" if row["age"] is None else f" at age {row['age']}"
            raise DataError(
                f"The estimate of {row['quantity']} in {row['year']}{at_age} {fault}. "
                "Correct it in its source."
            )
    relative = pl.when(estimate > 0).then(pl.col("std_error") / estimate)
    return rows.with_columns(log_std_error=pl.coalesce("log_std_error", relative))


def supplied_warnings(estimates: pl.DataFrame) -> list[str]:
    """About rows that may not do what their author meant."""
    usable = (*_BY_AGE, *_BY_YEAR)
    unused = set(estimates["quantity"]) - {*usable, "f_mean", "m_mean", "catch_t"}
    warnings = [
        f"The supplied quantity '{name}' is not used. {did_you_mean(name, usable)}"
        for name in sorted(unused)
    ]
    exact = estimates.filter(
        pl.col("quantity").is_in(usable), pl.coalesce("log_std_error", "std_error").is_null()
    )
    if exact.height:
        names = ", ".join(exact["quantity"].unique().sort())
        warnings.append(f"Estimates without a standard error are taken as exact: {names}.")
    return warnings


def _complete(series: dict[str, Series], spawning_time: float, fished: bool) -> None:
    """What is not supplied follows from the numbers and rates at age, where those are."""
    numbers, f, m = (series[name] for name in ("numbers_thousands", "f", "m"))
    weight, maturity = series["stock_weight_kg"], series["maturity"]
    mature = numbers.value * weight.value * maturity.value
    known = numbers.known & weight.known & maturity.known
    january, spawning = SSB["january"], SSB["spawning"]
    if spawning_time:
        mortality = m.value + f.value if fished else m.value
        survivors = (mature * exp(-spawning_time * mortality)).sum()
        rates_known = m.known & (f.known | (not fished))
        series[spawning] = _either(series[spawning], Series(survivors, known & rates_known))
        series[january] = _either(series[january], Series(mature.sum(), known))
    else:
        given = _either(series[spawning], series[january])
        series[spawning] = series[january] = _either(given, Series(mature.sum(), known))
    series[RECRUITS] = _either(series[RECRUITS], Series(numbers.value[:, 0], numbers.known))
    series["selectivity"] = series["selectivity"] if series["selectivity"].known.any() else f


def _either(first: Series, second: Series) -> Series:
    return Series(where(first.known, first.value, second.value), first.known | second.known)


def _curve(series: dict[str, Series], settings: SuppliedSettings, lag: int) -> Curve | None:
    if settings.recruitment is None:
        return None
    recruits, ssb = series[RECRUITS], series[SSB["spawning"]]
    parameters = {name: as_expression(value) for name, value in settings.parameters.items()}
    walks = settings.recruitment == "random_walk"
    parents = np.arange(recruits.known.size) - (1 if walks else lag)
    known, parents = recruits.known & (parents >= 0), np.maximum(parents, 0)
    if walks:
        expected, known = log(recruits.value[parents]), known & recruits.known[parents]
    else:
        expected = log_expected_recruits(settings.recruitment, parameters, ssb.value[parents])
        known = recruits.known if settings.recruitment == "mean" else known & ssb.known[parents]
    sd = None if settings.recruitment_sd is None else as_expression(settings.recruitment_sd)
    deviations = Series(log(recruits.value) - expected, known)
    return Curve(settings.recruitment, parameters, sd, deviations)
