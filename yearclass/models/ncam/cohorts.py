"""Numbers at age. Only recruits are random; every other number follows from them exactly."""

import numpy as np

from yearclass.models.catch import catch_bounds
from yearclass.models.data import StockData
from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Variable,
    concatenate,
    exp,
    expm1,
    log,
)
from yearclass.models.laplace.model import Model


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
