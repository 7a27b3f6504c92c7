"""Natural mortality: a baseline, times the exponential of a field of deviations."""

from typing import Literal, Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from yearclass.errors import DataError, spans
from yearclass.models.assessment import MortalityField
from yearclass.models.data import StockData
from yearclass.models.fields import Field, field_states, placed
from yearclass.models.laplace.expression import Expression, Floats, as_expression
from yearclass.models.laplace.model import Model
from yearclass.sections import Section, Span

_STARTING_M = 0.3
#: The share of the range of ages that has deviations of its own by default. Where few old fish
#: are seen, the data cannot say in which year they died, and the likelihood has no optimum.
_OWN_DEVIATIONS = 0.6


class MortalitySettings(Section):
    """`[model.NAME.natural_mortality]`."""

    baseline: Literal["supplied", "constant", "blocks", "allometric"] = "supplied"
    """The median of M. It is `natural_mortality` of `model.at_age`, or else estimated: one value,
    one for each block of years, or a power of length."""
    blocks: tuple[int, ...] = ()
    """The years in which a new block begins."""
    reference_weight_kg: PositiveFloat | None = None
    """The allometric baseline is m (length / reference length)^b, with length as the cube root
    of the catch weight. This is the weight at the reference length. Default: the greatest."""
    ages: Span | None = None
    """The ages that have deviations of their own. Younger ages have none, and older ones share
    the last age's. Default: from the second age to 60% of the way to the oldest."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.blocks) != (self.baseline == "blocks"):
            raise ValueError('baseline = "blocks" and a list of years in blocks go together')
        if self.reference_weight_kg and self.baseline != "allometric":
            raise ValueError('reference_weight_kg needs baseline = "allometric"')
        return self


def log_baseline(model: Model, data: StockData, settings: MortalitySettings) -> Expression:
    """Years by ages."""
    start, shape = np.log(_STARTING_M), (data.years.size, data.ages.size)
    if settings.baseline == "supplied":
        return as_expression(np.log(_positive(data, "natural_mortality")))
    if settings.baseline == "blocks":
        firsts, block = data.blocks(settings.blocks)
        levels = model.parameters([f"log_m_{first}" for first in firsts], start)
        return levels[block][:, None].broadcast(shape)
    level = model.parameter("log_m", start)
    if settings.baseline == "constant":
        return level.broadcast(shape)
    weight = _positive(data, "catch_weight_kg")
    log_length = np.log(weight / (settings.reference_weight_kg or weight.max())) / 3
    return level + model.parameter("m_length_exponent", 0.0) * log_length


def deviate(
    model: Model, data: StockData, settings: MortalitySettings, *, steady: bool
) -> MortalityField:
    """The deviations of log M.

    The first year's cannot be told from its numbers. They are the second year's if those numbers
    are `steady`, and zero if they are free.
    """
    first, last = data.stock.ages
    default = first + 1, max(first + 1, first + round(_OWN_DEVIATIONS * (last - first)))
    ages = data.ages_within(settings.ages or default, "natural_mortality.ages")
    states = field_states(model, "M deviation", data.years[1:], ages)
    field = Field.estimated(model, "m", states.shape, logit_rho_year=0.5)
    field.govern(model, states)
    rows = (np.arange(data.years.size) - 1).clip(0 if steady else -1)
    columns = (data.ages - ages[0]).clip(-1, ages.size - 1)
    deviations = placed(model, states, rows, columns)
    return MortalityField(deviations, columns, field.log_sd, field.by_age.rho, field.by_year.rho)


def _positive(data: StockData, column: str) -> Floats:
    values = data.complete(column)
    years, ages = np.nonzero(values <= 0)
    if years.size:
        raise DataError(
            f"The baseline of M needs {column} above zero, but model.at_age has zero in "
            f"{spans(data.years[years].tolist())} at ages {spans(data.ages[ages].tolist())}. "
            "Correct it, or choose another natural_mortality.baseline."
        )
    return values
