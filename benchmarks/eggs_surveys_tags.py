"""Egg production, trawl indices and tags: CPU time on the reference records, and on ten times them.

    YEARCLASS_REFERENCE_DATA=... python benchmarks/eggs_surveys_tags.py

The larger sets repeat the records: as more years of surveys, and as more fish in each release.
Numbered tags and the trawl's lengths and ages are simulated, as the reference records have none.
"""

import os
import time
from pathlib import Path

import numpy as np
import polars as pl

from yearclass.toolkit.egg_production import EggProductionSettings, egg_production
from yearclass.toolkit.survey_index import SeriesSettings, survey_index
from yearclass.toolkit.tag_mortality import TagMortalitySettings, tag_mortality
from yearclass.toolkit.tag_reporting import reporting_rates
from yearclass.toolkit.tags import tag_tables

REFERENCE = Path(os.environ["YEARCLASS_REFERENCE_DATA"])
POSITION = {"lat": "latitude", "lon": "longitude"}


def read(path, **types):
    options = {"null_values": "NA", "infer_schema_length": None, "schema_overrides": types}
    return pl.read_csv(REFERENCE / path, **options)


def more_years(rows, times):
    return pl.concat(rows.with_columns(pl.col("year") + 400 * copy) for copy in range(times))


def eggs(times):
    tows = read("mackerel-eggs/data/mackerel_ichthyo.csv", station=pl.String).filter(pass_3="1")
    tows = tows.rename(POSITION | {"temp": "temperature_c", "N_m2": "density_per_m2"})
    fish = read("mackerel-gonads/bio_may_aug_4TVW.csv")
    fish = fish.rename({"mass": "weight_g", "mass_gonad": "gonad_weight_g"})
    grid = read("mackerel-eggs/data/prediction_grid.csv").rename(POSITION)
    tows, fish = more_years(tows, times), more_years(fish, times)
    settings = EggProductionSettings()
    return tows.height + fish.height, lambda: egg_production(tows, fish, settings, grid)


def yellowtail():
    return read("survey-yellowtail-3LNO/yellowtail_3LNO.csv").select(
        "number",
        year="survey.year",
        stratum="strat",
        stratum_area="strat.area",
        weight_kg="weight",
        tow_id=pl.row_index(),
    )


def trawl(times):
    tows = more_years(yellowtail(), times)
    return tows.height, lambda: survey_index(tows, pl.DataFrame(), SeriesSettings())


def trawl_at_age(times):
    random, totals = np.random.default_rng(1), yellowtail()
    lengths = totals.filter(pl.col("number") > 0).drop("weight_kg")
    lengths = lengths.join(pl.DataFrame({"length_mm": range(150, 450, 10)}), how="cross")
    lengths = lengths.with_columns(number=pl.col("number") * random.random(lengths.height) / 30)
    age = random.integers(1, 11, 23 * 500)
    length = 500 * (1 - np.exp(-0.25 * age)) * random.lognormal(0, 0.08, age.size)
    fish = pl.DataFrame(
        {"year": np.repeat(range(1996, 2019), 500), "age": age, "length_mm": length}
    )
    fish = more_years(fish.with_columns(weight_g=length**3 / 1e5), times)
    tows = more_years(pl.concat([totals, lengths], how="diagonal_relaxed"), times)
    settings = SeriesSettings(above_length_mm=(300,))
    return tows.height + fish.height, lambda: survey_index(tows, pl.DataFrame(), settings, fish)


def numbered_tags(times):
    random, n = np.random.default_rng(1), 200_000 * times
    year = random.integers(1980, 2020, n)
    releases = pl.DataFrame(
        {
            "tag_id": np.arange(n),
            "experiment": year * 10 + random.integers(0, 8, n),
            "reward": random.choice([10, 100], n),
            "year": year,
            "month": random.integers(5, 11, n),
            "age": random.integers(3, 12, n),
        }
    )
    back = releases.sample(fraction=0.2, seed=1).select("tag_id", "year")
    back = back.with_columns(pl.col("year") + random.geometric(0.4, back.height) - 1)

    def run():
        tables = tag_tables(releases, back, last_year=2020)
        reporting_rates(tables.releases, tables.returns)

    return n + back.height, run


def mortality(times):
    table = read("tag-returns/jiang2005.csv").rename({"recapture_year": "year"})
    fates = {"kept": "harvested", "released": "caught_and_released"}
    rows = pl.concat(
        table.with_columns(count=column, fate=pl.lit(fate), experiment=copy)
        for fate, column in fates.items()
        for copy in range(times)
    )
    settings = TagMortalitySettings(reporting_rate=0.43, m_blocks=(2000,))

    def run():
        tables = tag_tables(pl.DataFrame(), rows)
        tag_mortality(tables.releases, tables.returns, settings)

    return rows.height, run


def seconds(run):
    start = time.process_time()
    run()
    return time.process_time() - start


if __name__ == "__main__":
    print(f"{'step':16}{'records':>10}{'CPU s':>8}{'at 10 x':>9}{'ratio':>7}")
    for case in (eggs, trawl, trawl_at_age, numbered_tags, mortality):
        records, run = case(1)
        run()  # Imports are not timed.
        small, large = seconds(run), seconds(case(10)[1])
        print(
            f"{case.__name__:16}{records:10,}{small:8.2f}{large:9.2f}{large / small:7.1f}",
            flush=True,
        )
