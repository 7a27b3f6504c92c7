"""Seconds that each step on single fish takes, on DFO's mackerel and on ten times as many.

The larger set has ten copies of each fish. A step's time includes reading and writing the database,
and its first run, which also imports libraries, is shown apart. YEARCLASS_REFERENCE_DATA must name
the folder of real records.
"""

import os
import tempfile
import time
from pathlib import Path

import polars as pl

from yearclass import Project

STEPS = ("growth", "length_weight", "weight_at_age", "maturity", "fecundity")
STEPS += ("proportion_female", "natural_mortality")
SETTINGS = """
[stock]
name = "Mackerel"
years = [2003, 2010]
ages = [1, 10]

[[source]]
kind = "fish"
path = "bio.csv"
columns = { length_mm = "length", weight_g = "mass", gonad_weight_g = "mass_gonad" }

[[source]]
kind = "fish"
path = "pelletier.csv"
columns = { length_mm = "length", weight_g = "weight", gonad_weight_g = "weight_gonads" }

[[source]]
kind = "length_frequencies"
path = "lf.csv"
columns = { sample_id = "sample.id", area = "nafo", length_mm = "length", count = "n" }
units = { length_mm = "m" }
"""
FILES = (
    "mackerel-2003-2010/bio.csv",
    "mackerel-2003-2010/lf.csv",
    "mackerel-eggs/data/pelletier.csv",
)


def prepare(folder, copies):
    reference = Path(os.environ["YEARCLASS_REFERENCE_DATA"])
    for name in FILES:
        rows = pl.read_csv(reference / name, infer_schema=False, encoding="latin1")
        pl.concat([rows] * copies).write_csv(folder / Path(name).name)
    (folder / "yearclass.toml").write_text(SETTINGS, "utf-8")
    Project(folder).ingest()


def seconds(folder, step):
    """With this step alone in the settings, so that it also fits any curves that it needs."""
    (folder / "yearclass.toml").write_text(SETTINGS, "utf-8")
    Project(folder).derive()
    (folder / "yearclass.toml").write_text(f"{SETTINGS}[derive.{step}]\n", "utf-8")
    start = time.perf_counter()
    Project(folder).derive(step)
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as ten:
        prepare(Path(one), 1)
        prepare(Path(ten), 10)
        n_fish = Project(one).sql("SELECT count(*) FROM raw.fish").item()
        print(f"Seconds for {n_fish:,} fish")
        print(f"{'step':<20}{'first':>8}{'again':>8}{'x 10':>8}{'ratio':>8}")
        for step in STEPS:
            first, again, large = (seconds(Path(folder), step) for folder in (one, one, ten))
            print(f"{step:<20}{first:8.2f}{again:8.2f}{large:8.2f}{large / again:8.1f}")


if __name__ == "__main__":
    main()
