"""A small made-up stock, supplied as another assessment would be, and ways to advise on it."""

import numpy as np
import polars as pl

from yearclass.advice.decisions import decision_table
from yearclass.advice.options import Option
from yearclass.advice.outlook import futures
from yearclass.advice.projection import project
from yearclass.advice.rebuilding import rebuilding_plan
from yearclass.advice.reference_points import reference_points
from yearclass.advice.settings import AdviceSettings, ReferencePointSettings, SuppliedSettings
from yearclass.advice.supplied import supplied_history
from yearclass.models.data import StockData
from yearclass.sections import Stock

YEARS = np.arange(2001, 2021)
NUMBERS = np.array([1000.0, 600, 300, 120, 80])
SELECTIVITY = np.array([0.1, 0.5, 1, 1, 1])
M = np.array([0.4, 0.3, 0.2, 0.2, 0.2])
LAST_F = 0.5
CATCH_WEIGHT = np.array([0.2, 0.6, 1.1, 1.6, 2.2])
STOCK_WEIGHT = 2 * CATCH_WEIGHT
MATURITY = np.array([0, 0.3, 0.8, 1, 1])
RECRUITS = np.append(1000 * np.exp(np.sin(1.7 * np.arange(19))), NUMBERS[0])
SSB = np.linspace(3000, 1600, 19)
CONSTANT = {"form": "mean", "mean_thousands": 1000, "sd": 0, "autocorrelation": 0}
BEVERTON_HOLT = {
    "recruitment": "beverton_holt",
    "parameters": {"log_alpha": np.log(1.5), "log_beta": np.log(0.001)},
}


def estimates(log_sd=0.0, first_age=1):
    """The state at age in 2020, M in every year, and recruits and SSB in the years before."""
    ages = first_age + np.arange(5)
    rows = [
        *(("numbers_thousands", 2020, *cell) for cell in zip(ages, NUMBERS, strict=True)),
        *(("f", 2020, *cell) for cell in zip(ages, LAST_F * SELECTIVITY, strict=True)),
        *(("f", 2010, age, 0.3) for age in ages),
        *(
            ("m", year, *cell)
            for year in YEARS
            for cell in zip(ages, M * (0.5 if year == 2003 else 1), strict=True)
        ),
    ]
    for name, values in (("recruits_thousands", RECRUITS), ("ssb_t", SSB), ("ssb_january_t", SSB)):
        rows += [(name, year, None, x) for year, x in zip(YEARS[:-1], values[:19], strict=True)]
    schema = {"quantity": str, "year": int, "age": int, "estimate": float}
    frame = pl.DataFrame(rows, schema, orient="row")
    return frame.with_columns(std_error=pl.lit(None, pl.Float64), log_std_error=log_sd)


def at_age(first_age=1, maturity=MATURITY):
    """Fish of 2001 weigh half as much as later ones."""
    condition = np.where(YEARS == 2001, 0.5, 1)
    return pl.DataFrame(
        {
            "year": YEARS.repeat(5),
            "age": np.tile(first_age + np.arange(5), YEARS.size),
            "stock_weight_kg": np.outer(condition, STOCK_WEIGHT).ravel(),
            "catch_weight_kg": np.outer(condition, CATCH_WEIGHT).ravel(),
            "maturity": np.tile(maturity, YEARS.size),
            "natural_mortality": None,
        }
    )


def history(log_sd=0.0, *, rows=None, first_age=1, maturity=MATURITY, supplied=None, **stock):
    stock = Stock(name="Made up", years=(2001, 2020), ages=(first_age, first_age + 4), **stock)
    data = StockData(stock, {"at_age": at_age(first_age, maturity)})
    rows = estimates(log_sd, first_age) if rows is None else rows
    return supplied_history(rows, data, SuppliedSettings(**supplied or {}))


def points_of(past, **keys):
    return reference_points(past, ReferencePointSettings(**keys))


def future_of(past, *, draws=1, n_years=5, seed=1, max_f=2.5, tables=None, **scenario):
    advice = AdviceSettings(
        projections={"draws": draws, "n_years": n_years, "seed": seed, "max_f": max_f},
        scenario={"only": {"recruitment": CONSTANT, **scenario}},
        **tables or {},
    )
    return next(futures(past, advice, advice.projections, "january"))[1]


def years_of(past, option=None, *, lrp_t=2000, **keys):
    option = option or Option("none", f=0.0)
    return list(project(future_of(past, **keys), option, points_of(past, lrp_t=lrp_t)))


def advised(past, points=None, **advice):
    """The frames of the projections or the rebuilding plan."""
    simulate = rebuilding_plan if "rebuilding" in advice else decision_table
    return simulate(past, points_of(past, **points or {"lrp_t": 2000}), AdviceSettings(**advice))


def by_hand(f, n_years, m=M, recruits=1000.0):
    """Numbers at age on 1 January of each projected year, in plain loops."""
    numbers, z, years = list(NUMBERS), M + LAST_F * SELECTIVITY, []
    for _ in range(n_years):
        alive = [n * np.exp(-rate) for n, rate in zip(numbers, z, strict=True)]
        numbers, z = [recruits, *alive[:3], alive[3] + alive[4]], m + f * SELECTIVITY
        years.append(numbers)
    return np.array(years)


def baranov_t(numbers, f, m=M):
    z = m + f * SELECTIVITY
    return (numbers * f * SELECTIVITY / z * (1 - np.exp(-z))) @ CATCH_WEIGHT
