"""Time and memory of stochastic projections: 10,000 draws, 50 years, 15 ages, catch targets.

    python benchmarks/projections.py [N_SCENARIOS]

The stock is simulated, with errors in its state, its survival and its recruits. A scenario's time
covers its draws, the solution of F in every draw and year, and every quantile that is stored. The
ratio is to the least that any projection must do: draw one normal number and take one exponential
for every draw, year and age. Memory is the peak of the whole process, and needs Linux or macOS.
"""

import resource
import sys
import time

import numpy as np
import polars as pl

from yearclass.advice.decisions import decision_table
from yearclass.advice.reference_points import reference_points
from yearclass.advice.settings import AdviceSettings, ReferencePointSettings, SuppliedSettings
from yearclass.advice.supplied import supplied_history
from yearclass.models.data import StockData
from yearclass.sections import Stock

DRAWS, YEARS, AGES = 10_000, 50, np.arange(1, 16)


def simulated_history():
    weight, ogive = 8 * (1 - np.exp(-0.15 * AGES)) ** 3, 1 / (1 + np.exp(5 - AGES))
    biology = {"stock_weight_kg": weight, "catch_weight_kg": weight, "maturity": ogive}
    at_age = pl.DataFrame({"year": 2020, "age": AGES, "natural_mortality": 0.25, **biology})
    state = {"numbers_thousands": 1e5 * np.exp(-0.35 * AGES), "f": 0.2 * ogive, "m": 0.25}
    estimates = pl.concat(
        pl.DataFrame({"quantity": name, "year": 2020, "age": AGES, "estimate": values})
        for name, values in state.items()
    ).with_columns(std_error=0.15 * pl.col("estimate"), log_std_error=0.15)
    stock = Stock(name="Simulated", years=(2020, 2020), ages=(1, 15), spawning_time=0.3)
    curve = {"log_alpha": 1.0, "log_beta": -10.5}
    settings = SuppliedSettings(
        recruitment="beverton_holt", parameters=curve, recruitment_sd=0.6, survival_sd=0.1
    )
    return supplied_history(estimates, StockData(stock, {"at_age": at_age}), settings)


def timed(work):
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def floor():
    rng = np.random.default_rng(1)
    for _ in range(YEARS):
        np.exp(rng.standard_normal((AGES.size, DRAWS)))


def main(n_scenarios):
    history = simulated_history()
    points = reference_points(history, ReferencePointSettings())
    least = min(timed(floor)[0] for _ in range(3))
    print("scenarios  catch_t  last year's shortfall  CPU s a scenario  ratio  peak MB")
    for count, catch_t in ((1, 5_000), (1, 18_000), (n_scenarios, 12_000)):
        multiples = np.linspace(1, 1.2, count)
        advice = AdviceSettings(
            projections={"draws": DRAWS, "n_years": YEARS, "catch_t": catch_t},
            scenario={f"m{x:.3f}": {"natural_mortality": {"multiple": x}} for x in multiples},
            extra_catch={"unreported": {"mean_t": 500, "cv": 0.5}},
        )
        seconds, frames = timed(lambda advice=advice: decision_table(history, points, advice))
        short = frames["decision_table"]["p_shortfall"][-1]
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
        print(
            f"{count:9}  {catch_t:7}  {short:21.0%}  {seconds / count:16.2f}  "
            f"{seconds / count / least:5.1f}  {megabytes:7.0f}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
