"""`[check]`."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt

from yearclass.models.assessment import MAX_STARTS
from yearclass.sections import Section

_MOST_REFITS = 10_000


class CheckSettings(Section):
    """`[check]`: what `yearclass check` does. A count of 0 or an empty list turns a part off."""

    peels: NonNegativeInt | None = None
    """Retrospective fits, each a year shorter. Default: 7, or a third of the years if fewer."""
    hindcasts: NonNegativeInt | None = None
    """How many of the last years are predicted. Default: 5, or a quarter of the years if fewer."""
    hindcast_horizon: PositiveInt = 1
    """How many years ahead a hindcast predicts."""
    jitters: int = Field(default=10, ge=0, le=_MOST_REFITS)
    """Refits from random starts around the fit."""
    jitter_sd: PositiveFloat = 0.25
    """The standard deviation of those starts, on each parameter's log or logit scale."""
    profiles: dict[str, Annotated[tuple[float, ...], Field(max_length=_MOST_REFITS)]] | None = None
    """The values at which to hold a parameter of `result.parameters`, or `natural_mortality` (one
    M for all ages and years), or `natural_mortality_factor` (times the supplied M). Default:
    factors from 0.5 to 1.5, if the model takes its M from the data."""
    leave_outs: tuple[str, ...] | None = None
    """The indices to leave out, one at a time. Default: each."""
    starts: int | None = Field(default=None, ge=1, le=MAX_STARTS)
    """Starts of each peel, profile and leave-out. Default: the model's own."""
    self_tests: int = Field(default=50, ge=0, le=_MOST_REFITS)
    """How many data sets the model simulates and is refitted to."""
    self_test_states: Literal["posterior", "fitted", "simulated"] = "posterior"
    """The true history of the stock in each self-test: one drawn from those that the real data
    allows, the fitted one, or a new one drawn from the model's processes alone."""
    seed: NonNegativeInt = 1
    """Of the jitters, the self-tests, and the residuals of censored and count data."""
