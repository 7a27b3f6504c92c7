"""What advice starts from: a stock's estimated past, from a fit or from another assessment."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from yearclass.advice.settings import Biomass
from yearclass.advice.uncertainty import Lognormal
from yearclass.errors import DataError, SettingsError, spans
from yearclass.models.assessment import Assessment, MortalityField
from yearclass.models.data import StockData
from yearclass.models.laplace.expression import (
    Booleans,
    Expression,
    Floats,
    Integers,
    as_expression,
    exp,
    log,
)
from yearclass.models.laplace.posterior import Posterior
from yearclass.models.recruitment import Form
from yearclass.sections import Span, Stock

Average = Literal["arithmetic", "geometric"]
SSB: Mapping[Biomass, str] = {"january": "ssb_january_t", "spawning": "ssb_t"}
RECRUITS = "recruits_thousands"
BIOLOGY = ("stock_weight_kg", "catch_weight_kg", "maturity")


@dataclass(frozen=True)
class Series:
    """A quantity by year, or by year and age."""

    value: Expression
    #: The years in which it is complete. In the others its value means nothing.
    known: Booleans


@dataclass(frozen=True)
class Curve:
    """The assessment's own account of recruitment."""

    form: Form
    parameters: Mapping[str, Expression]
    #: None where it must be taken from the deviations.
    sd: Expression | None
    #: Log recruits less their expectation.
    deviations: Series


@dataclass(frozen=True)
class History:
    stock: Stock
    #: By the names of `result.estimates` and `model.at_age`, with `selectivity` on any scale.
    series: Mapping[str, Series]
    #: The estimates of the variables that the expressions read.
    values: Floats
    #: Gives the covariance of all elements of some vectors, in order.
    covariance: Callable[[Sequence[Expression]], Floats]
    fished_before_spawning: bool = True
    curve: Curve | None = None
    #: By age, the standard deviation of the error in log survival.
    survival_sd: Expression | None = None
    mortality_field: MortalityField | None = None
    #: Whether means over ages weight each age by its numbers.
    weighted_means: bool = False

    @property
    def years(self) -> Integers:
        return np.arange(self.stock.years[0], self.stock.years[1] + 1)

    @property
    def ages(self) -> Integers:
        return np.arange(self.stock.ages[0], self.stock.ages[1] + 1)

    @property
    def last_year(self) -> int:
        return self.stock.years[1]

    @property
    def mean_f_ages(self) -> Booleans:
        return self.among_ages(self.stock.mean_f_ages, "mean_f_ages")

    def mean_over_ages(self, rate: Floats, numbers: Floats) -> Floats:
        """As the assessment's `f_mean` and `m_mean` are. Arrays are ages by cases."""
        chosen = self.mean_f_ages
        if not self.weighted_means:
            return np.asarray(rate[chosen].mean(axis=0))
        weights = numbers[chosen] + 1e-300  # a stock that has died out still has rates
        return np.asarray((rate[chosen] * weights).sum(axis=0) / weights.sum(axis=0))

    def among_ages(self, span: Span | None, key: str) -> Booleans:
        first, last = span or self.stock.ages
        if first < self.ages[0] or last > self.ages[-1]:
            raise SettingsError(f"{key} must lie within ages {spans(self.ages.tolist())}.")
        return (self.ages >= first) & (self.ages <= last)

    def rows(
        self, quantity: str, span: Span | None, key: str, default: int | None = None
    ) -> Integers:
        """The rows of the years in `span`; without one, of the last `default` known, or all."""
        known = self.series[quantity].known
        if span is None:
            if not known.any():
                raise _lacking(quantity, "any year", key)
            return np.flatnonzero(known)[-(default or known.size) :]
        if span[0] < self.years[0] or span[1] > self.last_year:
            raise SettingsError(
                f"{key} needs the years {list(span)}. Keep it within the stock's years, "
                f"{spans(self.years.tolist())}."
            )
        rows = np.arange(span[0], span[1] + 1) - self.years[0]
        if not known[rows].all():
            raise _lacking(quantity, spans(self.years[rows[~known[rows]]].tolist()), key)
        return np.asarray(rows)

    def latest(self, quantity: str, n_years: int, key: str) -> Expression:
        """The last `n_years`, from the most recent backwards."""
        rows = self.rows(quantity, (self.last_year - n_years + 1, self.last_year), key)
        return self.series[quantity].value[rows[::-1]]

    def mean(
        self,
        quantity: str,
        span: Span | None,
        key: str,
        default: int | None = None,
        average: Average = "arithmetic",
    ) -> Expression:
        return self._mean(quantity, self.rows(quantity, span, key, default), average)

    def selectivity(
        self, span: Span | None, key: str, default: int, average: Average = "arithmetic"
    ) -> Expression:
        """The mean over the years with fishing, scaled to 1 at the most selected age."""
        rows = self.rows("selectivity", span, key)
        rows = rows[self.estimate(self.series["selectivity"].value[rows]).any(axis=1)]
        mean = self._mean("selectivity", rows if span else rows[-default:], average)
        if not rows.size or not self.estimate(mean).any():
            raise DataError(
                f"{key} covers no fishing, so there is no selectivity. Choose other years, or "
                "supply the quantity 'selectivity'."
            )
        return mean / mean[int(self.estimate(mean).argmax())]

    def estimate(self, expression: Expression) -> Floats:
        return expression.evaluate(self.values)

    def joint(self, expressions: Mapping[str, Expression]) -> Lognormal:
        vectors = {name: expression.ravel() for name, expression in expressions.items()}
        medians = {name: self.estimate(vector) for name, vector in vectors.items()}
        varying = {name: vector for name, vector in vectors.items() if vector.variables()}
        free = np.concatenate([np.full(x.size, name in varying) for name, x in medians.items()])
        covariance = np.zeros((free.size, free.size))
        if varying:
            covariance[np.ix_(free, free)] = self.covariance(list(varying.values()))
        values = np.concatenate(list(medians.values()))
        scale = np.where(values > 0, values, np.inf)
        return Lognormal(medians, covariance / scale / scale[:, None])

    def _mean(self, quantity: str, rows: Integers, average: Average) -> Expression:
        chosen = self.series[quantity].value[rows]
        if not rows.size:
            return chosen
        if average == "arithmetic":
            return _sum_of_rows(chosen) / rows.size
        positive = np.asarray((self.estimate(chosen) > 0).all(axis=0))
        return exp(_sum_of_rows(log(chosen + ~positive)) / rows.size) * positive


def fitted_history(assessment: Assessment, posterior: Posterior) -> History:
    population, recruitment = assessment.population, assessment.recruitment
    data = population.data
    estimated = {
        "numbers_thousands": population.numbers,
        "f": population.f,
        "selectivity": population.f,
        "m": population.m,
        SSB["spawning"]: population.spawning_biomass,
        SSB["january"]: population.january_biomass,
        RECRUITS: population.numbers[:, 0],
    }
    every_year = np.ones(data.years.size, dtype=bool)
    places = np.minimum(np.searchsorted(recruitment.years, data.years), recruitment.years.size - 1)
    deviations = Series(recruitment.deviations[places], np.isin(data.years, recruitment.years))
    log_sd = assessment.survival_log_sd
    return History(
        data.stock,
        {name: Series(value, every_year) for name, value in estimated.items()} | biology(data),
        posterior.point.values,
        lambda expressions: posterior.joint(expressions)[1],
        population.fished_before_spawning,
        Curve(recruitment.form, recruitment.parameters, exp(recruitment.log_sd), deviations),
        None if log_sd is None else exp(log_sd),
        assessment.mortality_field,
        population.weighted_means,
    )


def biology(data: StockData) -> dict[str, Series]:
    grids = {name: data.at_age(name) for name in BIOLOGY}
    return {
        name: Series(as_expression(np.nan_to_num(grid)), complete_years(grid))
        for name, grid in grids.items()
    }


def complete_years(values: Floats) -> Booleans:
    return np.asarray(~np.isnan(values.reshape(len(values), -1)).any(axis=1))


def _sum_of_rows(expression: Expression) -> Expression:
    """By halves, which keeps the expression shallow however many years there are."""
    half = expression.shape[0] // 2
    if not half:
        return expression[0]
    return _sum_of_rows(expression[:half]) + _sum_of_rows(expression[half:])


def _lacking(quantity: str, years: str, key: str) -> DataError:
    kind = quantity.removesuffix("_kg") if quantity in BIOLOGY else "estimates"
    return DataError(
        f"{key} needs {quantity}, which is missing or incomplete in {years}. Add it to a source "
        f"of kind '{kind}'."
    )
