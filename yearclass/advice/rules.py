"""`[advice.rule.*]`: harvest rules, which set a catch or an F from SSB."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, NonNegativeFloat, model_validator

from yearclass.advice.assumptions import FishingRate, Tonnes
from yearclass.models.laplace.expression import Floats
from yearclass.sections import Section

_Percent = Annotated[float, Field(ge=0, le=1e6)]


class Rule(Section):
    """`[advice.rule.NAME]`: points of SSB, each with a catch or an F."""

    shape: Literal["steps", "ramp"] = "steps"
    """Steps hold each value up to the next point; a ramp joins the points. Both are level before
    the first point and after the last."""
    ssb_pct_lrp: tuple[NonNegativeFloat, ...] = Field(min_length=1)
    """The points' SSB, as rising percentages of the LRP."""
    catch_t: tuple[Tonnes, ...] | None = None
    """The catch at each point."""
    catch_pct_lrp: tuple[_Percent, ...] | None = None
    """The catch at each point, as a percentage of the LRP."""
    f: tuple[FishingRate, ...] | None = None
    """F at the most selected age, at each point."""
    lag: int = Field(default=0, ge=0, le=20)
    """The rule sees the SSB of this many years before."""
    ssb_cv: float = Field(default=0.0, ge=0, le=10)
    """It sees SSB with a lognormal error that has this coefficient of variation, and median 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [each for each in (self.catch_t, self.catch_pct_lrp, self.f) if each is not None]
        if len(given) != 1:
            raise ValueError("give one of catch_t, catch_pct_lrp and f")
        if len(given[0]) != len(self.ssb_pct_lrp):
            raise ValueError(f"give a value for each of the {len(self.ssb_pct_lrp)} points of SSB")
        if any(low >= high for low, high in pairwise(self.ssb_pct_lrp)):
            raise ValueError("ssb_pct_lrp must rise from each point to the next")
        return self

    def levels(self, lrp_t: float) -> Floats:
        """The catch in tonnes, or F, at each point."""
        if self.catch_pct_lrp:
            return np.asarray(np.array(self.catch_pct_lrp) * lrp_t / 100)
        return np.array(self.catch_t or self.f, dtype=float)

    def applied(self, ssb_t: Floats, lrp_t: float) -> Floats:
        """The catch in tonnes, or F, that the rule sets.

        >>> Rule(ssb_pct_lrp=[0, 80], catch_t=[150, 500]).applied(np.array([799, 800]), 1000)
        array([150., 500.])
        """
        points, levels = np.array(self.ssb_pct_lrp) * lrp_t / 100, self.levels(lrp_t)
        if self.shape == "ramp":
            return np.asarray(np.interp(ssb_t, points, levels))
        return np.asarray(levels[np.searchsorted(points[1:], ssb_t, side="right")])

    def points(self, lrp_t: float) -> pl.DataFrame:
        percent = np.array(self.ssb_pct_lrp, dtype=float)
        columns = {"ssb_pct_lrp": percent, "ssb_t": percent * lrp_t / 100}
        columns["f" if self.f else "catch_t"] = self.levels(lrp_t)
        return pl.DataFrame({"shape": self.shape, **columns})
