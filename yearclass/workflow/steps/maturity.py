"""`[derive.maturity]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.maturity import (
    MaturitySettings,
    maturity_at_age,
    maturity_ogives,
    ogives_by,
    staged_fish,
)
from yearclass.workflow.sampled_fish import (
    Sampled,
    cell_notes,
    curve_notes,
    naming_step,
    sampled_fish,
)
from yearclass.workflow.step import Context, Step


def age_ogives_for(context: Context, fish: Sampled) -> pl.DataFrame:
    """For other steps: this step's ogives, or those of their own fish if it is not in use."""
    ogives, defaults = context.sql("FROM derived.maturity_ogives"), MaturitySettings()
    if ogives.height:
        return ogives.filter(predictor="age")
    return ogives_by(staged_fish(fish.chosen, defaults), "age", defaults.min_fish, fish.years)


def _run(context: Context, settings: MaturitySettings) -> Mapping[str, pl.DataFrame]:
    fish = sampled_fish(context, settings, ("maturity_stage",))
    ogives = maturity_ogives(fish.chosen, settings, fish.years)
    rows = maturity_at_age(fish.chosen, ogives, settings, context.stock, fish.years)
    context.notes += curve_notes(ogives.filter(predictor="age"), "ogive by age")
    context.notes += curve_notes(ogives.filter(predictor="length_mm"), "ogive by length")
    context.notes += cell_notes(rows, "maturity")
    return {"derived.maturity": rows, "derived.maturity_ogives": ogives}


STEP = Step(
    "maturity",
    MaturitySettings,
    naming_step("maturity", _run),
    writes=("derived.maturity", "derived.maturity_ogives"),
    provides={"maturity": "SELECT year, age, maturity AS value, filled FROM derived.maturity"},
)
