"""`[derive.proportion_female]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.proportion_female import ProportionFemaleSettings, proportion_female_at_age
from yearclass.workflow.sampled_fish import cell_notes, naming_step, sampled_fish
from yearclass.workflow.step import Context, Step

_SHARES = "SELECT year, age, proportion_female AS value, filled FROM derived.proportion_female"


def _run(context: Context, settings: ProportionFemaleSettings) -> Mapping[str, pl.DataFrame]:
    fish = sampled_fish(context, settings, ("age", "sex"))
    rows = proportion_female_at_age(fish.chosen, settings, context.stock, fish.years)
    context.notes += cell_notes(rows, "proportion_female")
    return {"derived.proportion_female": rows}


STEP = Step(
    "proportion_female",
    ProportionFemaleSettings,
    naming_step("proportion_female", _run),
    writes=("derived.proportion_female",),
    provides={"proportion_female": _SHARES},
)
