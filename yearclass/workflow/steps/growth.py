"""`[derive.growth]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.growth import GrowthSettings, growth_curves
from yearclass.workflow.sampled_fish import curve_notes, sampled_fish
from yearclass.workflow.step import Context, Step


def _run(context: Context, settings: GrowthSettings) -> Mapping[str, pl.DataFrame]:
    fish, years = sampled_fish(context, "growth", settings, needs=("age", "length_mm"))
    curves = growth_curves(fish, settings, years)
    context.notes += curve_notes(curves, "growth curve")
    return {"derived.growth": curves}


STEP = Step("growth", GrowthSettings, _run, writes=("derived.growth",))
