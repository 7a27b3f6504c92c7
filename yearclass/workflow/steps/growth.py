"""`[derive.growth]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.growth import GrowthSettings, growth_curves
from yearclass.workflow.sampled_fish import (
    Sampled,
    curve_notes,
    from_youngest_age,
    naming_step,
    sampled_fish,
)
from yearclass.workflow.step import Context, Step


def growth_for(context: Context, fish: Sampled) -> pl.DataFrame:
    """For other steps: this step's curves, or those of their own fish if it is not in use."""
    curves = context.sql("FROM derived.growth")
    if curves.height:
        return curves
    grown = fish.chosen.filter(pl.col("age") >= context.stock.ages[0])
    return growth_curves(grown, GrowthSettings(), fish.years)


def _run(context: Context, settings: GrowthSettings) -> Mapping[str, pl.DataFrame]:
    fish = sampled_fish(context, from_youngest_age(settings, context.stock), ("age", "length_mm"))
    curves = growth_curves(fish.chosen, settings, fish.years)
    context.notes += curve_notes(curves, "growth curve")
    return {"derived.growth": curves}


STEP = Step("growth", GrowthSettings, naming_step("growth", _run), writes=("derived.growth",))
