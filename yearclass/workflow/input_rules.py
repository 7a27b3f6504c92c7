"""`[inputs]`: for each quantity and range of years, what the models get."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, model_validator

from yearclass.sections import Section, Span


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class Rule(Section):
    """A key of `[inputs]` holds one rule or a list. Later rules override earlier ones."""

    years: Span | None = None
    """The years that the rule is for. Default: all."""
    use: Literal["supplied", "derived"] = "supplied"
    """Whether values come from a source, or from a `[derive.*]` step."""
    estimator: str | None = None
    """Which derived values, where a step gives several."""
    series: str | None = None
    """For an index or covariate, the series to take, if it has another name."""
    constant: Annotated[tuple[NonNegativeFloat, ...], BeforeValidator(_listed)] | None = None
    """One value, or one for each age."""
    factor: float = Field(default=1.0, gt=0)
    """Multiplies the values."""
    fill: Literal["linear", "nearest", "mean"] | None = None
    """How each age's gaps are filled from its other years. Lines are level past the ends."""
    smooth: float | None = Field(default=None, ge=-1.5, le=1.5)
    """R's `spar`, for a smoothing spline through each age's years. It also fills gaps."""
    loess: float | None = Field(default=None, gt=0)
    """The span of a loess through each age's years. It also fills gaps."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.constant is not None and self.model_fields_set - {"years", "constant"}:
            raise ValueError("a constant goes with no other key but years")
        if self.smooth is not None and self.loess is not None:
            raise ValueError("choose one of smooth and loess")
        if self.estimator and self.use != "derived":
            raise ValueError('an estimator needs use = "derived"')
        return self


Factors = NonNegativeFloat | dict[str, float]


class BoundRule(Section):
    """`[[inputs.catch_bounds]]`. A number multiplies all landings; a table, each fleet's."""

    years: Span | None = None
    """The years that the rule is for. Default: all."""
    lower: Factors
    """The factors of the lower bound."""
    upper: Factors
    """The factors of the upper bound."""
    lower_extra_t: NonNegativeFloat = 0.0
    """Tonnes added to the lower bound."""
    upper_extra_t: NonNegativeFloat = 0.0
    """Tonnes added to the upper bound."""
    reported: Factors = 1.0
    """The factors of the reported catch, which is shown but not fitted."""
    zero_if_missing: tuple[str, ...] = ()
    """Fleets that landed nothing in the years for which they have no figure."""


Rules = Annotated[tuple[Rule, ...], BeforeValidator(_listed)]


class Inputs(Section):
    """`[inputs]`. Without a rule, the models get the supplied values as they are."""

    catch_at_age: Rules = ()
    """Thousands of fish."""
    catch_weight: Rules = ()
    """kg."""
    stock_weight: Rules = ()
    """kg."""
    maturity: Rules = ()
    """Kept between 0 and 1 after smoothing."""
    fecundity: Rules = ()
    """Eggs of a mature female."""
    proportion_female: Rules = ()
    """Kept between 0 and 1 after smoothing."""
    natural_mortality: Rules = ()
    """Per year."""
    index: dict[str, Rules] = Field(default_factory=dict)
    """Rules for each series."""
    covariate: dict[str, Rules] = Field(default_factory=dict)
    """Rules for each series."""
    catch_bounds: Annotated[tuple[BoundRule, ...], BeforeValidator(_listed)] = ()
    """In years without a rule: the supplied bounds, else the landings taken as exact, else the
    catch-at-age times its weights."""
