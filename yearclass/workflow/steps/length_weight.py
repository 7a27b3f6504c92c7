"""`[derive.length_weight]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.weight_at_age import LengthWeightSettings, length_weight_curves
from yearclass.workflow.sampled_fish import Sampled, curve_notes, naming_step, sampled_fish
from yearclass.workflow.step import Context, Step


def length_weight_for(context: Context, fish: Sampled) -> pl.DataFrame:
    """For other steps: this step's curves, or those of their own fish if it is not in use."""
    curves = context.sql("FROM derived.length_weight")
    if curves.height:
        return curves
    return length_weight_curves(fish.chosen, LengthWeightSettings(), fish.years)


def _run(context: Context, settings: LengthWeightSettings) -> Mapping[str, pl.DataFrame]:
    fish = sampled_fish(context, settings, ("length_mm", "weight_g"))
    curves = length_weight_curves(fish.chosen, settings, fish.years)
    context.notes += curve_notes(curves, "length-weight curve")
    return {"derived.length_weight": curves}


STEP = Step(
    "length_weight",
    LengthWeightSettings,
    naming_step("length_weight", _run),
    writes=("derived.length_weight",),
)
