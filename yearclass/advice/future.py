"""A scenario made concrete: draws of the stock's state, and of all that fishing does not decide.

Arrays are ages by draws.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, repeat
from typing import Self

import numpy as np
from scipy.special import ndtri

from yearclass.advice.assumptions import MAX_LOG_SD, MAX_TONNES, ExtraCatch, Scenario
from yearclass.advice.history import BIOLOGY, SSB, History
from yearclass.advice.recruits import RecruitProcess, recruit_process
from yearclass.advice.settings import Biomass, Simulation
from yearclass.advice.uncertainty import Cases, Lognormal, stream
from yearclass.errors import DataError, SettingsError
from yearclass.models.laplace.expression import Expression, Floats, exp

_STATE = ("numbers_thousands", "f", "m")
_M, _SURVIVAL_SD, _M_SD, _M_DEVIATIONS = "future_m", "survival_sd", "m_sd", "m_deviations"


@dataclass(frozen=True)
class Future:
    history: History
    scenario: Scenario
    simulation: Simulation
    extra_catch: Mapping[str, ExtraCatch]
    recruits: RecruitProcess
    drawn: Cases
    mature_weight_kg: Floats
    catch_weight_kg: Floats
    m_multiple: Floats
    warnings: tuple[str, ...]

    @property
    def fished_before_spawning(self) -> bool:
        mortality = self.scenario.spawning_mortality
        return mortality == "total" if mortality else self.history.fished_before_spawning

    def past_ssb(self, biomass: Biomass) -> list[Floats]:
        """As many of the last years as were asked for, oldest first."""
        return list(self.drawn.get(SSB[biomass], np.zeros(0))[::-1])

    def with_m_times(self, multiple: Floats) -> Self:
        return replace(self, m_multiple=self.m_multiple * multiple)

    def without_extra_catch(self) -> Self:
        return replace(self, extra_catch={})

    def stream(self, purpose: str) -> np.random.Generator:
        return stream(self.simulation.seed, purpose)

    def recruit_multiples(self) -> Iterator[Floats]:
        return self.recruits.multiples(self.drawn, self.simulation.draws, self.stream("recruits"))

    def survival_multiples(self) -> Iterator[Floats | float]:
        """Year after year, the error in the numbers of every age but the first."""
        if _SURVIVAL_SD not in self.drawn:
            return repeat(1.0)
        sd, rng = self.drawn[_SURVIVAL_SD][1:], self.stream("survival")
        return (np.exp(sd * rng.standard_normal(sd.shape)) for _ in count())

    def natural_mortalities(self) -> Iterator[Floats]:
        m = self.drawn[_M] * self.m_multiple[:, None]
        if _M_SD not in self.drawn and _M_DEVIATIONS not in self.drawn:
            return repeat(m)
        return (m * np.exp(deviations) for deviations in self._m_deviations())

    def extra_catches(self) -> Iterator[Floats]:
        streams = {name: self.stream(f"extra catch {name}") for name in self.extra_catch}
        for step in count():
            total = np.zeros(self.simulation.draws)
            for name, extra in self.extra_catch.items():
                total += _extra_catch_t(extra, step, streams[name].standard_normal(total.size))
            yield total

    def _m_deviations(self) -> Iterator[Floats]:
        """The model's field goes on, from 0: the scenario's M stays the median."""
        field = self.history.mortality_field
        assert field is not None
        across = float(self.history.estimate(field.age_correlation))
        along = float(self.history.estimate(field.year_correlation))
        size, rng = field.columns.max() + 1, self.stream("natural mortality")
        distance = np.subtract.outer(np.arange(size), np.arange(size))
        loadings = np.tril(across ** np.abs(distance))
        loadings[:, 0] /= np.sqrt(1 - across**2)
        loadings = loadings[field.columns] * (field.columns >= 0)[:, None]
        pull = -(1 - along) * np.log(self.drawn.get(_M_DEVIATIONS, 1.0))
        deviations = np.zeros(self.drawn[_M].shape)
        while True:
            deviations = along * deviations + pull
            if _M_SD in self.drawn:
                shocks = rng.standard_normal((size, self.simulation.draws))
                deviations += loadings @ (self.drawn[_M_SD] * shocks)
            yield deviations


def draw_future(
    history: History,
    scenario: Scenario,
    simulation: Simulation,
    extra_catch: Mapping[str, ExtraCatch],
    past_years: Mapping[Biomass, int],
) -> Future:
    """`past_years` says how many of the last years' SSB will be read, beside those of recruits."""
    recruits = recruit_process(history, scenario.recruitment)
    lag = history.stock.ages[0] * recruits.reads_ssb
    # The state comes first, so that its draws are the same in every scenario.
    estimates = {name: history.latest(name, 1, "The projection's start") for name in _STATE}
    estimates["selectivity"] = history.selectivity(
        scenario.selectivity_years, "selectivity_years", 1
    )
    estimates |= _mortality(history, scenario) | dict(recruits.estimates)
    needed: dict[Biomass, int] = {"spawning": lag}
    for biomass, n_years in past_years.items():
        needed[biomass] = max(n_years, needed.get(biomass, 0))
    for biomass, n_years in needed.items():
        if n_years:
            estimates[SSB[biomass]] = history.latest(SSB[biomass], n_years, "The lag behind SSB")
    joint, warnings = _usable(history.joint(estimates), scenario)
    stock_weight, catch_weight, maturity = (
        history.estimate(history.mean(name, scenario.biology_years, "biology_years", 1))
        for name in BIOLOGY
    )
    mortality = scenario.natural_mortality
    multiplied = history.among_ages(mortality.ages, "natural_mortality.ages")
    return Future(
        history,
        scenario,
        simulation,
        extra_catch,
        recruits,
        joint.draw(simulation.draws, simulation.seed),
        stock_weight * maturity,
        catch_weight,
        np.where(multiplied, mortality.multiple, 1.0),
        warnings,
    )


def _mortality(history: History, scenario: Scenario) -> dict[str, Expression]:
    settings, field = scenario.natural_mortality, history.mortality_field
    estimates = {_M: history.mean("m", settings.years, "natural_mortality.years", 1)}
    survival_sd = history.survival_sd
    if scenario.process_error and survival_sd and history.estimate(survival_sd).any():
        estimates[_SURVIVAL_SD] = survival_sd
    if scenario.process_error and field:
        estimates[_M_SD] = exp(field.log_sd)
    if settings.to_baseline:
        if field is None:
            raise SettingsError("This model has no deviations of M. Remove to_baseline.")
        estimates[_M_DEVIATIONS] = exp(field.deviations[-1])
    return estimates


def _usable(joint: Lognormal, scenario: Scenario) -> tuple[Lognormal, tuple[str, ...]]:
    """The normal approximation fails for a parameter at a limit, and its draws would be wild."""
    if not scenario.estimation_error:
        return joint.held(*joint.medians), ()
    vague = [name for name, at in joint.places.items() if joint.log_errors[at].max() > MAX_LOG_SD]
    if state := [name for name in vague if name in (*_STATE, _M, *SSB.values())]:
        raise DataError(
            f"The standard error of log {state[0]} is above {MAX_LOG_SD:g}, which is too vague to "
            "draw from. Improve the assessment, or set estimation_error = false."
        )
    curve = [name for name in joint.medians if name.startswith("log_")]
    held = sorted({*vague, *(curve if set(vague) & set(curve) else ())})
    warning = f"Held at their estimates, since the data say too little of them: {', '.join(held)}."
    return joint.held(*held), (warning,) if held else ()


def _extra_catch_t(extra: ExtraCatch, step: int, normals: Floats) -> Floats:
    lognormal = extra.distribution == "lognormal"
    if extra.range_t:
        low, high = np.log(extra.range_t) if lognormal else extra.range_t
        drawn = (low + high) / 2 + (high - low) / (2 * ndtri(0.95)) * normals
        tonnes = np.exp(drawn) if lognormal else drawn
    else:
        assert extra.mean_t
        sd = np.sqrt(np.log1p(extra.cv**2))
        multiple = np.exp(sd * normals - sd**2 / 2) if lognormal else 1 + extra.cv * normals
        tonnes = extra.mean_t[min(step, len(extra.mean_t) - 1)] * multiple
    return np.asarray(np.clip(tonnes * extra.trend**step, 0, MAX_TONNES))
