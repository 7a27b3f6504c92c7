"""Numbers at age. Only recruits are random; every other number follows from them exactly."""

import numpy as np

from yearclass.models.catch import catch_bounds
from yearclass.models.data import StockData
from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Integers,
    Variable,
    concatenate,
    exp,
    expm1,
    log,
)
from yearclass.models.laplace.model import Model
from yearclass.models.population import Population


def survive(
    model: Model, data: StockData, f: Expression, m: Expression, *, steady: bool
) -> Variable:
    """Log numbers, years by ages. The first year's are `steady` under its mortality, or free."""
    years, ages, z = data.years, data.ages, f + m
    start = _steady_log_numbers(data, model.start_of(f), model.start_of(z))
    recruits = model.state("log recruits", np.full(years.size, start[0]), years, year=years)
    later = model.lifted("log numbers", (years.size - 1, ages.size - 1), years[1:, None])
    if steady:
        first = model.lifted("log numbers", (ages.size - 1,), years[0])
    else:
        first = model.parameters([f"log_initial_numbers_{age}" for age in ages[1:]], start[1:])
    log_numbers = concatenate([recruits[:, None], concatenate([first[None], later])], axis=1)

    survivors = log_numbers - z
    oldest, first_oldest = survivors[:-1, -2], survivors[:1, -2]
    if data.stock.plus_group:
        oldest = log(exp(oldest) + exp(survivors[:-1, -1]))
        first_oldest = first_oldest - log(-expm1(-z[:1, -1]))
    if steady:
        model.define(first[:-1], survivors[0, :-2])
        model.define(first[-1:], first_oldest)
    model.define(later[:, :-1], survivors[:-1, :-2])
    model.define(later[:, -1], oldest)
    model.settle()
    return log_numbers


def _steady_log_numbers(data: StockData, f: Floats, z: Floats) -> Floats:
    """The steady stock that yields the typical catch."""
    lower, upper = catch_bounds(data)
    typical = np.log(((lower + upper) / 2)[upper > 0]).mean()
    f, z = f.mean(axis=0), z.mean(axis=0)
    per_recruit = z - z.cumsum()
    caught = np.exp(per_recruit) * f / z * -np.expm1(-z)
    weight = data.complete("catch_weight_kg").mean(axis=0)
    return np.asarray(per_recruit + typical - np.log(caught @ weight))


class Cohorts:
    """Survival along a cohort, from a few variables however many years it spans."""

    def __init__(self, model: Model, population: Population) -> None:
        self._population = population
        self._oldest_z: Variable | None = None
        if population.data.stock.plus_group:
            # The numbers of a plus group mix cohorts, so its Z is added up by itself.
            years = population.data.years
            later = model.lifted("Z of the plus group", (years.size - 1,), years[1:])
            self._oldest_z = concatenate([model.constant(0.0), later])
            model.define(later, self._oldest_z[:-1] + population.z[:-1, -1])

    def log_survival(self, start: Integers, column: Integers, end: Integers) -> Expression:
        """From 1 January of row `start`, at the age of `column`, to that of row `end`."""
        log_numbers = self._population.log_numbers
        if self._oldest_z is None:
            return log_numbers[end, column + end - start] - log_numbers[start, column]
        last = log_numbers.shape[1] - 2
        young, column = column <= last, np.minimum(column, last)
        steps = np.minimum(end - start, last - column)
        before = log_numbers[start + steps, column + steps] - log_numbers[start, column]
        enters = young & (start + steps < end)
        entering: Expression = self._population.z[start + steps, last] * enters
        return before - entering - self._oldest_z[end] + self._oldest_z[start + steps + enters]
