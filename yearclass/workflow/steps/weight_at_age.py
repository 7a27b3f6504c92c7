"""`[derive.weight_at_age]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.errors import spans
from yearclass.toolkit.fish_selection import select_samples
from yearclass.toolkit.weight_at_age import WeightAtAgeSettings, weight_at_age
from yearclass.workflow.sampled_fish import cell_notes, naming_step, sampled_fish
from yearclass.workflow.step import Context, Step
from yearclass.workflow.steps.growth import growth_for
from yearclass.workflow.steps.length_weight import length_weight_for

_WEIGHTS = "SELECT year, age, weight_kg AS value, filled FROM derived.weight_at_age"
# A derived catch-at-age has its own weights, which alone add up to the landings.
_CATCH_WEIGHTS = f"{_WEIGHTS} WHERE NOT EXISTS (FROM derived.catch_at_age)"


def _run(context: Context, settings: WeightAtAgeSettings) -> Mapping[str, pl.DataFrame]:
    fish = sampled_fish(context, settings, ("age", "length_mm"))
    frequencies = select_samples(context.rows("length_frequencies"), settings)
    lacking = set(fish.chosen.drop_nulls("age")["year"].unique()) - set(
        frequencies["year"].unique()
    )
    if lacking and settings.length_stratified and settings.curve == "none":
        context.notes.append(
            f"No length frequencies in {spans(lacking)}: the lengths of the single fish were "
            "taken as a random sample."
        )
    curves = growth_for(context, fish), length_weight_for(context, fish)
    rows = weight_at_age(fish.chosen, frequencies, *curves, settings, context.stock, fish.years)
    context.notes += cell_notes(rows, "weight_kg")
    return {"derived.weight_at_age": rows}


STEP = Step(
    "weight_at_age",
    WeightAtAgeSettings,
    naming_step("weight_at_age", _run),
    writes=("derived.weight_at_age",),
    after=("growth", "length_weight"),
    provides={"stock_weight": _WEIGHTS, "catch_weight": _CATCH_WEIGHTS},
)
