"""`[derive.fecundity]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.fecundity import FecunditySettings, fecundity_at_age, fecundity_regression
from yearclass.workflow.sampled_fish import cell_notes, naming_step, sampled_fish
from yearclass.workflow.step import Context, Step


def _run(context: Context, settings: FecunditySettings) -> Mapping[str, pl.DataFrame]:
    fish = sampled_fish(context, settings, ("age", "sex", "maturity_stage"))
    regression = fecundity_regression(fish.every, settings, context.stock)
    rows = fecundity_at_age(fish.chosen, regression, settings, context.stock, fish.years)
    context.notes += cell_notes(rows, "fecundity")
    return {"derived.fecundity": rows, "derived.fecundity_regression": regression.table()}


STEP = Step(
    "fecundity",
    FecunditySettings,
    naming_step("fecundity", _run),
    writes=("derived.fecundity", "derived.fecundity_regression"),
    provides={"fecundity": "SELECT year, age, fecundity AS value, filled FROM derived.fecundity"},
)
