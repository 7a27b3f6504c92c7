"""Catch-at-age: its speed on real records, and its bias and coverage on simulated ones.

python benchmarks/catch_at_age.py [speed] [accuracy]

`speed` reads mackerel-2003-2010 from the folder that YEARCLASS_REFERENCE_DATA names.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl

from yearclass.sections import Stock
from yearclass.simulation.fishery import Sampling, simulate_fishery
from yearclass.simulation.population import simulate_population
from yearclass.toolkit.catch_at_age import CatchAtAgeSettings, catch_at_age

DFO = {
    "borrowing": "catchr",
    "raising": "mass",
    "min_age_samples": 3,
    "min_aged_fish": 13,
    "max_missing_ages": 0.75,
    "min_sample_fish": 70,
    "max_age": 17,
    "length_outlier_iqr": 3,
}
FISHERIES, BOOTSTRAPPED = 500, 200
MEASURES = {
    "bias": (pl.col("numbers_thousands") / pl.col("truth") - 1, {"bootstrap": 0}),
    "coverage": (
        pl.col("truth").is_between("lower", "upper"),
        {"bootstrap": 200, "years": (1, BOOTSTRAPPED)},
    ),
}


def groups(path):
    words, found = path.read_text().split()[2:], {}
    for code, group in zip(words[::2], words[1::2], strict=True):
        found.setdefault(group, []).append(code)
    return found


def mackerel(folder):
    def read(name, **names):
        rows = pl.read_csv(folder / name, infer_schema_length=None, null_values="NA")
        return rows.rename({theirs: ours for ours, theirs in names.items()})

    strata = "reference/landings_by_stratum.csv"
    lengths = read("lf.csv", sample_id="sample.id", area="nafo", count="n")
    return (
        read(strata, quarter="period", area="region", weight_t="catch"),
        lengths.with_columns(length_mm=pl.col("length") * 1000),
        read("bio.csv", sample_id="sample", area="division", length_mm="length", weight_g="mass"),
    )


def speed():
    folder = Path(os.environ["YEARCLASS_REFERENCE_DATA"]) / "mackerel-2003-2010"
    records, stock = mackerel(folder), Stock(name="Mackerel", years=(2003, 2010), ages=(1, 10))
    grouped = {
        "area_groups": groups(folder / "caa_group_region.txt"),
        "gear_groups": groups(folder / "caa_group_gear.txt"),
    }
    print(f"{'Mackerel, 2003-2010':<48}{'strata':>7}{'wall s':>8}{'CPU s':>8}")
    for name, keys, repeats in (
        ("defaults", {"bootstrap": 0}, 3),
        ("DFO's settings", DFO | {"bootstrap": 0}, 3),
        (
            "DFO's settings, catchR's search for the keys",
            DFO | {"bootstrap": 0, "key": "catchr"},
            1,
        ),
        ("defaults, 500 bootstraps", {}, 1),
        ("DFO's settings, 500 bootstraps", DFO, 1),
    ):
        settings, times = CatchAtAgeSettings(**grouped, **keys), []
        for _ in range(repeats):
            wall, cpu = time.perf_counter(), time.process_time()
            strata = catch_at_age(*records, stock, settings).strata.height
            times.append((time.perf_counter() - wall, time.process_time() - cpu))
        print(f"{name:<48}{strata:>7}{min(times)[0]:>8.2f}{min(times)[1]:>8.2f}")


def accuracy():
    """Each simulated year is a fishery of 4 strata, with 8 samples in each."""
    stock = Stock(name="Simulated", years=(1, FISHERIES), ages=(1, 8))
    print(f"\nBias in {FISHERIES} simulated fisheries, and coverage in {BOOTSTRAPPED} (%)")
    print(f"{'age':>39}" + "".join(f"{age:>7}" for age in range(1, 6)))
    for schooling, weighting in ((0.0, "equal"), (0.3, "landed_weight"), (0.3, "equal")):
        rng = np.random.default_rng(7)
        sampling = Sampling(quarters=(3,), samples=8, schooling=schooling)
        fishery = simulate_fishery(rng, simulate_population(rng, *stock.years), sampling)
        records = (fishery.landings, fishery.length_frequencies, fishery.fish)
        known = fishery.landed_at_age.select("year", "age", truth="numbers_thousands")
        for name, (measure, keys) in MEASURES.items():
            settings = CatchAtAgeSettings(sample_weighting=weighting, **keys)
            rows = catch_at_age(*records, stock, settings).at_age.join(known, ["year", "age"])
            by_age = rows.group_by("age").agg(value=measure.mean()).sort("age")
            cells = "".join(f"{100 * value:>7.1f}" for value in by_age["value"][:5])
            print(f"schooling {schooling}, {weighting:<15}{name:<9}{cells}", flush=True)


if __name__ == "__main__":
    for part in (speed, accuracy):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
