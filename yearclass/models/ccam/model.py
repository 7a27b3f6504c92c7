"""CCAM (DFO Res. Doc. 2022/045, Table S11): separable F, process error and censored catch."""

from typing import Literal

import numpy as np
from pydantic import PositiveFloat

from yearclass.errors import SettingsError
from yearclass.models.assessment import Assessment, ModelSettings
from yearclass.models.catch import (
    catch_at_age,
    catch_bounds,
    observe_composition,
    observe_total_catch,
)
from yearclass.models.data import StockData
from yearclass.models.indices import chosen_series, observe_index
from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Variable,
    as_expression,
    concatenate,
    exp,
    log,
)
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.special import CERTAIN_LOGIT, logistic
from yearclass.models.population import Population
from yearclass.models.recruitment import recruit
from yearclass.sections import AgeGroups, group_ages

_STARTING_F = 0.3


class Ccam(ModelSettings):
    """`[model.NAME]` with `family = "ccam"`."""

    family: Literal["ccam"] = "ccam"
    spawning_mortality: Literal["total", "natural"] = "total"
    """What acts before spawning. The authors' program has "natural": it leaves fishing out."""
    selectivity: AgeGroups | None = None
    """Ages that share a selectivity; the last group's is 1. Default: one for each of the younger
    half of the ages, then the rest."""
    selectivity_blocks: tuple[int, ...] = ()
    """Years in which a new selectivity begins."""
    process_sd: AgeGroups | None = None
    """Ages that share a process error. Default: recruits, then the rest."""
    composition_sd: AgeGroups | None = None
    """Ages, but for the oldest, that share an error of catch composition. Default: one for all."""
    catch_sd: PositiveFloat = 0.01
    """The log standard deviation that blurs the catch bounds."""
    zero_catch_thousands: PositiveFloat = 0.5
    """What a zero in the catch-at-age counts as."""

    def declare(self, data: StockData) -> Assessment:
        years, ages = data.years, data.ages
        if years.size < 3 or ages.size < 3:
            raise SettingsError("CCAM needs 3 years and 3 ages or more. Widen them under [stock].")
        model = Model()
        m, catch = data.complete("natural_mortality"), catch_at_age(data)
        fished = catch_bounds(data)[1] != 0

        selectivity = self._selectivity(model, data)
        start_numbers, start_f = _starting_states(data, model.start_of(selectivity))
        log_numbers = model.state(
            "log numbers", np.log(start_numbers), years[:, None], year=years[:, None], age=ages
        )
        log_f = model.state("log F", np.log(start_f), years, year=years)
        f = selectivity * (exp(log_f) * fished)[:, None]
        population = Population(
            data, log_numbers, f, as_expression(m), self.spawning_mortality == "total"
        )

        log_sd_f = model.parameter("log_sd_f", -1.0, dispersion=True)
        model.process(log_f[1:], Normal(log_f[:-1], log_sd_f))
        groups = self.process_sd or (f"{ages[0]}", f"{ages[1]}+")
        log_sd = _log_sd(model, "process", groups, ages.tolist())
        _survive(model, population, log_numbers, log_sd)
        recruitment = recruit(
            model,
            self.recruitment,
            log_numbers[:, 0],
            population.parent_biomass,
            log_sd[0],
            years=years,
            lag=int(ages[0]),
            breaks=self.recruitment_breaks,
        )

        observe_total_catch(model, population, self.catch_sd)
        observe_composition(
            model,
            "catch_at_age",
            population.catch,
            catch,
            _log_sd(model, "composition", self.composition_sd, ages[:-1].tolist()),
            years=years,
            ages=ages,
            zero=self.zero_catch_thousands,
        )
        for series in chosen_series(data, self.indices):
            observe_index(model, population, series)
        return Assessment(model, population, recruitment, log_sd)

    def _selectivity(self, model: Model, data: StockData) -> Expression:
        years, ages = data.years, data.ages.tolist()
        half = (len(ages) - 1) // 2
        default = (*map(str, ages[:half]), f"{ages[half]}+")
        groups = group_ages(self.selectivity or default, ages, "selectivity")
        if any(year <= years[0] for year in self.selectivity_blocks):
            raise SettingsError(f"selectivity_blocks must be years after {years[0]}.")
        firsts, block = data.blocks(self.selectivity_blocks)
        names = groups.names("logit_selectivity")[:-1]
        starts, full = np.linspace(-2, 1, len(names)), model.constant(CERTAIN_LOGIT)
        blocks = []
        for first in firsts:
            suffix = f"_from_{first}" if len(firsts) > 1 else ""
            logits = model.parameters([name + suffix for name in names], starts)
            blocks.append(concatenate([logits, full])[None, np.array(groups.members)])
        return logistic(concatenate(blocks)[block])


def _survive(model: Model, population: Population, log_numbers: Variable, log_sd: Variable) -> None:
    survivors = (log_numbers - population.z)[:-1]
    model.process(log_numbers[1:, 1:-1], Normal(survivors[:, :-2], log_sd[1:-1]))
    oldest = survivors[:, -2]
    if population.data.stock.plus_group:
        oldest = log(exp(oldest) + exp(survivors[:, -1]))
    model.process(log_numbers[1:, -1], Normal(oldest, log_sd[-1]))


def _log_sd(model: Model, name: str, groups: AgeGroups | None, ages: list[int]) -> Variable:
    grouping = group_ages(groups, ages, f"{name}_sd")
    log_sd = model.parameters(grouping.names(f"log_sd_{name}"), -0.5, dispersion=True)
    return log_sd[np.array(grouping.members)]


def _starting_states(data: StockData, selectivity: Floats) -> tuple[Floats, Floats]:
    """A steady age structure, sized and fished so as to give each year's catch."""
    lower, upper = catch_bounds(data)
    middle = np.where(upper > 0, (lower + upper) / 2, np.nan)
    typical = np.exp(np.nanmean(np.log(middle)))
    middle = np.where(np.isnan(middle), typical, middle)
    f = _STARTING_F * np.sqrt(middle / typical)
    z = data.complete("natural_mortality") + selectivity * f[:, None]
    numbers = np.exp(z - z.cumsum(axis=1))
    catch = numbers * selectivity * f[:, None] / z * -np.expm1(-z)
    tonnes = (catch * data.complete("catch_weight_kg")).sum(axis=1)
    return numbers * (middle / tonnes)[:, None], f
