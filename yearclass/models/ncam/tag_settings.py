"""What a model assumes about tagged fish."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from yearclass.models.laplace.expression import Floats
from yearclass.sections import Section

_Survival = Annotated[float, Field(gt=0, le=1)]


class TagLoss(Section):
    """`[model.NAME.tags.loss.TYPE]`: how one type of tag is lost. Give one of the keys."""

    kirkwood: tuple[PositiveFloat, PositiveFloat] | None = None
    """b1 and b2: after t years, (b1 / (b1 + b2 t))^b1 of the tags remain."""
    rates: tuple[NonNegativeFloat, ...] | None = Field(default=None, min_length=1)
    """The instantaneous rate in the first year at liberty, the second, and so on. The last one
    holds from then on."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.kirkwood is None) == (self.rates is None):
            raise ValueError("give one of kirkwood and rates")
        return self

    def cumulative(self, years: Floats) -> Floats:
        """Minus the log of the share of tags that remains.

        >>> TagLoss(rates=(0.1, 0.02)).cumulative(np.array([0.5, 3.0]))
        array([0.05, 0.14])
        """
        if self.kirkwood:
            shape, rate = self.kirkwood
            return shape * np.log1p(rate * years / shape)
        rates = np.array(self.rates)
        widths = np.append(np.ones(rates.size - 1), np.inf)
        return np.asarray((years[:, None] - np.arange(rates.size)).clip(0, widths) @ rates)


class TagSettings(Section):
    """`[model.NAME.tags]`: fit `model.tags`."""

    types: tuple[str, ...] | None = Field(default=None, min_length=1)
    """The types of tag to fit. Default: all."""
    survival: _Survival | Annotated[tuple[_Survival, ...], Field(min_length=12, max_length=12)] = 1
    """The share of fish that survives tagging: one value, or one for each month of release."""
    loss: dict[str, TagLoss] = Field(default_factory=dict)
    """By type of tag. Default: none are lost."""
    eras: tuple[int, ...] = ()
    """Years from which releases have a new dispersion of returns and a new spread of mixing."""
    reporting: Literal["experiment", "type"] = "experiment"
    """Without yearly rates, a reporting rate is estimated for each experiment, or for each type
    of tag and era. Returns that are pooled over releases always have the second."""
    yearly_reporting_from: int | None = None
    """Releases from this year on take their rates from `model.tag_reporting`, if it has them.
    Default: the first year of high-reward tags."""
    incomplete_mixing: bool = True
    """Whether each experiment's F in the year of release has a random factor. Pooled
    returns never have one."""
    youngest_age: NonNegativeInt | None = None
    """Releases of unknown age are in proportion to the stock from this age up. Needed if there
    are any."""
    years_at_liberty: PositiveInt | None = None
    """Returns are fitted up to this many years after the year of release. Default: as many as
    it takes a recruit to reach the oldest age."""
