"""`[advice.scenario.*]` and `[advice.extra_catch.*]`: the futures that projections assume."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from yearclass.sections import Section, Span

MAX_TONNES = 1e12
MAX_F = 20.0
MAX_LOG_SD = 3.0


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


Tonnes = Annotated[float, Field(ge=0, le=MAX_TONNES)]
FishingRate = Annotated[float, Field(ge=0, le=MAX_F)]
LogSd = Annotated[float, Field(ge=0, le=MAX_LOG_SD)]
#: One value, or one for each projected year; the last holds from then on.
YearlyTonnes = Annotated[tuple[Tonnes, ...], BeforeValidator(as_list), Field(min_length=1)]
Names = Annotated[tuple[str, ...], BeforeValidator(as_list)]

_LOGNORMAL_KEYS = {"sd", "autocorrelation", "bias_correction"}
_KEYS_OF_FORM = {
    "fitted": _LOGNORMAL_KEYS,
    "mean": _LOGNORMAL_KEYS | {"years", "mean_thousands", "average"},
    "resample": {"years"},
    "step": _LOGNORMAL_KEYS | {"low_years", "high_years", "step_ssb_t", "average"},
}


class FutureRecruitment(Section):
    """`recruitment` of a scenario."""

    form: Literal["fitted", "mean", "resample", "step"] = "fitted"
    """The model's own process (the mean, if it has none); a mean; past recruits drawn again; or a
    logistic step in SSB from a low mean to a high one."""
    years: Span | None = None
    """The recruits that are averaged or drawn again. Default: all."""
    mean_thousands: PositiveFloat | None = None
    """A mean that is given, and not taken from `years`."""
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    """How recruits are averaged over years."""
    low_years: Span | None = None
    """The recruits whose mean is the foot of the step."""
    high_years: Span | None = None
    """The recruits whose mean is the top of the step."""
    step_ssb_t: tuple[PositiveFloat, PositiveFloat] | None = None
    """The SSB at spawning at which 5% and 95% of the step has been climbed."""
    sd: LogSd | None = None
    """Of log recruits. Default: the model's, or that of the recruits that are averaged."""
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] | None = None
    """Of the deviations of successive years. Default: that of the past deviations."""
    bias_correction: bool = True
    """Whether expected recruitment is the mean of the draws. If not, it is their median."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if idle := sorted(self.model_fields_set - _KEYS_OF_FORM[self.form] - {"form"}):
            forms = " or ".join(
                f'"{form}"' for form, keys in _KEYS_OF_FORM.items() if idle[0] in keys
            )
            raise ValueError(f"{idle[0]} needs form = {forms}. Set that, or remove it")
        if self.form == "step" and not (self.low_years and self.high_years and self.step_ssb_t):
            raise ValueError("a step needs low_years, high_years and step_ssb_t. Add them")
        if self.step_ssb_t and self.step_ssb_t[0] >= self.step_ssb_t[1]:
            raise ValueError("step_ssb_t takes the lower SSB, then the higher")
        if self.mean_thousands and "average" in self.model_fields_set:
            raise ValueError("a mean that is given is not averaged. Remove average")
        return self


class FutureMortality(Section):
    """`natural_mortality` of a scenario."""

    years: Span | None = None
    """M at age is the mean of these years. Default: the last year's."""
    multiple: Annotated[float, Field(ge=0, le=100)] = 1.0
    """M is multiplied by this."""
    ages: Span | None = None
    """The ages whose M is multiplied. Default: all."""
    to_baseline: bool = False
    """Let the last year's deviations of M fade to the baseline, as the model expects them to."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ages and "multiple" not in self.model_fields_set:
            raise ValueError("ages says where multiple applies. Add multiple, or remove ages")
        if self.to_baseline and self.years:
            raise ValueError("to_baseline starts from the last year's M. Remove it, or years")
        return self


class Scenario(Section):
    """`[advice.scenario.NAME]`: one possible future, whatever is caught."""

    recruitment: FutureRecruitment = Field(default_factory=FutureRecruitment)
    """How recruits arise."""
    natural_mortality: FutureMortality = Field(default_factory=FutureMortality)
    """What M will be."""
    biology_years: Span | None = None
    """Weights and maturity are the mean of these years. Default: the last year's."""
    selectivity_years: Span | None = None
    """Selectivity is that of mean F in these years. Default: the last year with fishing."""
    spawning_mortality: Literal["total", "natural"] | None = None
    """What acts before spawning in the projected years. Default: as in the model."""
    estimation_error: bool = True
    """Whether the last year's state and the parameters are drawn, or held at their estimates."""
    process_error: bool = True
    """Whether the model's error in survival, or in M, goes on."""
    extra_catch: Names | None = None
    """The `[advice.extra_catch.*]` that are taken beside every option. Default: all."""


class ExtraCatch(Section):
    """`[advice.extra_catch.NAME]`: unreported or foreign catch, drawn anew each year."""

    distribution: Literal["lognormal", "normal"] = "lognormal"
    """A normal draw below zero counts as zero."""
    mean_t: YearlyTonnes | None = None
    """The mean, or one for each projected year; the last holds from then on."""
    cv: Annotated[float, Field(ge=0, le=10)] = 0.0
    """The coefficient of variation around `mean_t`; 0 for a fixed catch."""
    range_t: tuple[Tonnes, Tonnes] | None = None
    """The 5% and 95% quantiles, in place of `mean_t` and `cv`."""
    trend: Annotated[NonNegativeFloat, Field(le=2)] = 1.0
    """Each year after the first multiplies the catch by this."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.mean_t is None) == (self.range_t is None) or (self.range_t and self.cv):
            raise ValueError("give either mean_t, with a cv if it varies, or range_t")
        if self.range_t and self.range_t[0] > self.range_t[1]:
            raise ValueError("range_t takes the 5% quantile, then the 95%")
        if self.range_t and self.distribution == "lognormal" and not self.range_t[0]:
            raise ValueError('a lognormal catch is above 0. Raise range_t, or choose "normal"')
        return self
