"""`[advice.*]`."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PositiveFloat,
    model_validator,
)

from yearclass.advice.assumptions import (
    MAX_F,
    ExtraCatch,
    LogSd,
    Scenario,
    Tonnes,
    YearlyTonnes,
    as_list,
)
from yearclass.advice.rules import Rule
from yearclass.errors import did_you_mean
from yearclass.models.recruitment import Form
from yearclass.sections import Section, Span

MAX_DRAWS = 100_000
MAX_PROJECTED_YEARS = 500
MAX_DRAW_YEARS = 10_000_000
MAX_PROJECTIONS = 1000
#: The scenario that stands in when none is defined.
BASE_SCENARIO = "base"

Biomass = Literal["january", "spawning"]
Item = TypeVar("Item")
_Open = Annotated[float, Field(gt=0, lt=1)]
_CURVE_PARAMETERS = {
    "random_walk": [],
    "mean": ["log_mean_recruits"],
    "linear": ["log_alpha"],
    "ricker": ["log_alpha", "log_beta"],
    "beverton_holt": ["log_alpha", "log_beta"],
    "sigmoid": ["log_alpha", "log_beta", "log_gamma"],
}


def _f_target(value: Any) -> Any:
    named = isinstance(value, str) and re.fullmatch(r"last|f[\d._]+|f_max|f_msy", value)
    if not (named or (type(value) in (int, float) and 0 <= value <= MAX_F)):
        raise ValueError(f'give an F from 0 to {MAX_F:g}, "last", or a name such as "f40"')
    return value


def _distinct(values: tuple[Item, ...]) -> tuple[Item, ...]:
    if len(set(values)) < len(values):
        raise ValueError("a value is given twice. Remove one")
    return values


_Listed = Annotated[tuple[Item, ...], BeforeValidator(as_list), AfterValidator(_distinct)]


class ReferencePointSettings(Section):
    """`[advice.reference_points]`. Every other section of advice builds on it."""

    model: Annotated[_Listed[str], Field(min_length=1)] | None = None
    """The model, or list of models, that all advice is given for: a `[model.*]`, or an assessment
    in a source of kind `estimates`. Default: the first."""
    average_years: Span | None = None
    """The years over which selectivity, M, weights and maturity are averaged. Default: the last
    ten."""
    average: Literal["arithmetic", "geometric"] = "arithmetic"
    """How they are averaged."""
    recruit_years: Span | None = None
    """The years of the arithmetic mean of recruits. Default: all."""
    biomass: Biomass = "january"
    """When SSB is taken, for reference points and for all that is compared with them."""
    spr_pct: Annotated[_Listed[Annotated[float, Field(ge=1, lt=100)]], Field(min_length=1)] = (
        40.0,
    )
    """The percentages of unfished spawners per recruit to find F for."""
    basis: Literal["spr", "msy"] = "spr"
    """The reference F and biomass: at the first of `spr_pct` with mean recruitment, or at MSY."""
    lrp_share: PositiveFloat = 0.4
    """The LRP's share of the reference biomass."""
    usr_share: PositiveFloat = 0.8
    """The USR's share. If only the LRP is set otherwise, the USR keeps this proportion to it."""
    lrp_years: Span | None = None
    """The LRP is the mean SSB of these years instead."""
    usr_years: Span | None = None
    """The USR is the mean SSB of these years instead."""
    lrp_t: PositiveFloat | None = None
    """The LRP is this instead."""
    usr_t: PositiveFloat | None = None
    """The USR is this instead."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for point in ("lrp", "usr"):
            keys = [f"{point}_{way}" for way in ("share", "years", "t")]
            if len(given := [key for key in keys if key in self.model_fields_set]) > 1:
                raise ValueError(f"{' and '.join(given)} each define the {point.upper()}. Keep one")
        return self

    @property
    def basis_name(self) -> str:
        """What follows `ssb_` in the name of the reference biomass, such as "f40"."""
        return "msy" if self.basis == "msy" else f"f{self.spr_pct[0]:g}"


class Simulation(Section):
    """The keys that projections and rebuilding share."""

    draws: int = Field(default=10_000, ge=1, le=MAX_DRAWS)
    """How many futures are drawn."""
    seed: int = Field(default=1, ge=0, lt=2**63)
    """Of the random numbers, which are the same for every scenario and option."""
    n_years: int = Field(default=3, ge=1, le=MAX_PROJECTED_YEARS)
    """How many years are projected."""
    scenarios: Annotated[_Listed[str], Field(min_length=1)] | None = None
    """The `[advice.scenario.*]` to project. Default: all."""
    catch_t: _Listed[YearlyTonnes] = ()
    """Options of a constant catch. An inner list gives it by year; its last value holds on."""
    f: _Listed[Annotated[float | str, BeforeValidator(_f_target)]] = ()
    """Options of a constant F at the most selected age: a number, "last" for the last year's, or
    a reference point such as "f40"."""
    rules: _Listed[str] | None = None
    """The `[advice.rule.*]` that are options. Default: all."""
    interim_catch_t: Annotated[tuple[Tonnes, ...], BeforeValidator(as_list)] = ()
    """Catches of the first years, which are already decided and come before every option."""
    max_f: float = Field(default=2.5, gt=0, le=MAX_F)
    """The highest F at which a catch is pursued."""

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if self.draws * self.n_years > MAX_DRAW_YEARS:
            raise ValueError(f"draws times n_years may be at most {MAX_DRAW_YEARS:,}. Lower one")
        free_years = self.n_years - len(self.interim_catch_t)
        if free_years < max(map(len, self.catch_t), default=1):
            raise ValueError(
                "interim_catch_t and an option's catches need more years than n_years. Raise it"
            )
        return self


class ProjectionSettings(Simulation):
    """`[advice.projections]`: the decision table. With no option given: F = 0, the last year's F
    and the reference F."""

    trend_biomass: Biomass | None = None
    """When SSB is taken for the ratio to the LRP and for growth. Default: as for the LRP."""


class RebuildingSettings(Simulation):
    """`[advice.rebuilding]`: the target, Tmin, and the options of a rebuilding plan."""

    n_years: int = Field(default=50, ge=1, le=MAX_PROJECTED_YEARS)
    """How many years are projected."""
    risk: Annotated[float, Field(gt=0, le=0.5)] = 0.25
    """The probability that a stock estimated at the target is below the LRP."""
    cv: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The standard error of log SSB over log SSB, in tonnes. Default: the estimated one."""
    cv_years: Span | None = None
    """The years over which the estimated cv is averaged. Default: the last."""
    target_t: PositiveFloat | None = None
    """A target that is given instead."""
    target_probability: _Open = 0.5
    """The share of draws that must be at the target."""
    milestone_pct_lrp: PositiveFloat = 80.0
    """The milestone, as a percentage of the LRP."""
    milestone_probability: _Open = 0.75
    """The share of draws that must be at the milestone."""
    searches: _Listed[Literal["catch", "m"]] = ("catch", "m")
    """Find the largest constant catch, and the largest multiple of M, that still rebuild."""
    search_year: int | None = None
    """The year in which the searches must be at the target. Default: the last one projected."""
    m_from_age: int | None = None
    """The youngest age whose M the search multiplies. Default: the first of `mean_f_ages`."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self.model_fields_set
        if "target_t" in given and (idle := sorted(given & {"risk", "cv", "cv_years"})):
            raise ValueError(f"target_t leaves {idle[0]} without effect. Keep one")
        if {"cv", "cv_years"} <= given:
            raise ValueError("cv leaves cv_years without effect. Keep one")
        if "m_from_age" in given and "m" not in self.searches:
            raise ValueError('m_from_age needs "m" among the searches. Add it, or remove the key')
        if "search_year" in given and not self.searches:
            raise ValueError("search_year needs a search. Add one, or remove the key")
        return self


class IndicatorSettings(Section):
    """`[advice.indicator]`: a survey that stands for SSB between assessments."""

    series: str | None = None
    """A supplied or derived index, which may go on after the stock's years. Default: the only
    one."""
    ages: Span | None = None
    """For an index at age, the ages whose biomass is summed. Default: the mature fish."""
    span: Annotated[float, Field(gt=0, le=10)] = 0.2
    """Of the loess."""
    scale_years: Span | None = None
    """The years in which the smoothed index is scaled to SSB. Default: all that have both."""
    scenario: str | None = None
    """The scenario to compare with. Default: the first."""
    option: str | None = None
    """The option in force, of the rebuilding plan or else of the projections. Default: the
    first."""
    band_pct: Literal[50, 90, 95] = 90
    """The share of draws in the projected band. An indicator outside it is a trigger."""
    trigger_pct: PositiveFloat | None = None
    """Trigger instead when the indicator is this far from the projected median."""


class CycleSettings(Section):
    """`[advice.recruitment_cycles]`: whether good and poor year classes come in cycles."""

    years: Span | None = None
    """The recruits that are examined. Default: all."""
    around: Literal["fitted", "mean"] = "fitted"
    """Deviations are from the model's expectation, if it has one, or from these years' mean."""


class SuppliedSettings(Section):
    """`[advice.supplied.NAME]`: more about an assessment in a source of kind `estimates`."""

    recruitment: Form | None = None
    """The form of its recruitment. Default: none, so there is no MSY."""
    parameters: dict[str, Annotated[float, Field(ge=-100, le=100)]] = Field(default_factory=dict)
    """The curve's parameters, named as in `result.parameters`. They are taken as exact."""
    recruitment_sd: LogSd | None = None
    """Of log recruits around the curve. Default: that of the supplied recruits."""
    survival_sd: LogSd = 0.0
    """The process error of log numbers at the ages after the first."""
    age_correlation: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The correlation of errors between the ages of one quantity in one year."""
    spawning_mortality: Literal["total", "natural"] = "total"
    """What acts before spawning."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.recruitment is None and (self.parameters or self.recruitment_sd is not None):
            raise ValueError("parameters and recruitment_sd need a form of recruitment. Add it")
        needed = _CURVE_PARAMETERS[self.recruitment] if self.recruitment else []
        if sorted(self.parameters) != needed:
            raise ValueError(f"{self.recruitment} takes parameters {', '.join(needed) or 'none'}")
        return self


class AdviceSettings(Section):
    """`[advice]`."""

    reference_points: ReferencePointSettings | None = None
    """Reference points and the stock's zone. Any other section brings them with it."""
    projections: ProjectionSettings | None = None
    """The decision table."""
    rebuilding: RebuildingSettings | None = None
    """The rebuilding plan."""
    indicator: IndicatorSettings | None = None
    """The indicator between assessments."""
    recruitment_cycles: CycleSettings | None = None
    """The periodogram and autocorrelation of recruits."""
    scenario: dict[str, Scenario] = Field(default_factory=dict)
    """Futures, by name. Default: one named "base", with every default."""
    rule: dict[str, Rule] = Field(default_factory=dict)
    """Harvest rules, by name."""
    extra_catch: dict[str, ExtraCatch] = Field(default_factory=dict)
    """Catches outside the options, by name."""
    supplied: dict[str, SuppliedSettings] = Field(default_factory=dict)
    """Other assessments, by name."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, scenario in self.scenario.items():
            _check_names(scenario.extra_catch, self.extra_catch, f"scenario.{name}", "extra_catch")
        for name, section in self.simulations.items():
            _check_names(section.scenarios, self.scenario or {BASE_SCENARIO: 0}, name, "scenario")
            _check_names(section.rules, self.rule, name, "rule")
            options = len(section.catch_t) + len(section.f) + len(self.rules_of(section))
            if options * len(self.scenarios_of(section)) > MAX_PROJECTIONS:
                raise ValueError(
                    f"{name} may have at most {MAX_PROJECTIONS:,} pairs of a scenario and an "
                    "option. Remove some"
                )
        return self

    @property
    def simulations(self) -> dict[str, Simulation]:
        sections = {"rebuilding": self.rebuilding, "projections": self.projections}
        return {name: section for name, section in sections.items() if section}

    def scenarios_of(self, section: Simulation) -> dict[str, Scenario]:
        return _chosen(section.scenarios, self.scenario or {BASE_SCENARIO: Scenario()})

    def rules_of(self, section: Simulation) -> dict[str, Rule]:
        return _chosen(section.rules, self.rule)

    def extra_catch_of(self, scenario: Scenario) -> dict[str, ExtraCatch]:
        return _chosen(scenario.extra_catch, self.extra_catch)

    def used_by(self, section: Simulation) -> dict[str, Section]:
        """The named tables that a section draws on, by their place in the file."""
        scenarios = self.scenarios_of(section)
        used: dict[str, Section] = {f"scenario.{name}": each for name, each in scenarios.items()}
        used |= {f"rule.{name}": rule for name, rule in self.rules_of(section).items()}
        for scenario in scenarios.values():
            used |= {f"extra_catch.{name}": x for name, x in self.extra_catch_of(scenario).items()}
        return used


def _chosen(names: Sequence[str] | None, defined: Mapping[str, Item]) -> dict[str, Item]:
    return {name: defined[name] for name in (defined if names is None else names)}


def _check_names(
    names: Sequence[str] | None, defined: Mapping[str, Any], place: str, table: str
) -> None:
    for name in names or ():
        if name not in defined:
            raise ValueError(
                f"{place} names '{name}', but there is no [advice.{table}.{name}]. "
                f"{did_you_mean(name, defined)}"
            )
