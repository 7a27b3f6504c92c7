"""`[derive.diet]`: the ages of the stock's fish in predators' stomachs."""

from collections.abc import Mapping

import polars as pl

from yearclass.toolkit.diet import Diet, diet_at_age
from yearclass.workflow.step import Context, Step


def _run(context: Context, settings: Diet) -> Mapping[str, pl.DataFrame]:
    table, notes = diet_at_age(context.rows("diet"), context.rows("fish"), settings)
    context.notes += notes
    return {"derived.diet": table}


STEP = Step("diet", Diet, _run, writes=("derived.diet",))
