"""NCAM (DFO Res. Docs. 2025/034 and 2025/035): fields of F and M, and censored catch."""

from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveFloat

from yearclass.errors import SettingsError, did_you_mean
from yearclass.models.assessment import MAX_STARTS, Assessment, ModelSettings
from yearclass.models.catch import catch_at_age, observe_composition, observe_total_catch
from yearclass.models.data import StockData
from yearclass.models.indices import chosen_series, observe_index
from yearclass.models.laplace.expression import Expression, exp, total
from yearclass.models.laplace.model import Model
from yearclass.models.ncam.catchability import Drift, OffsetSettings, drift, offset
from yearclass.models.ncam.cohorts import survive
from yearclass.models.ncam.covariates import (
    CovariateSettings,
    EffectSettings,
    log_effects,
    require_series,
)
from yearclass.models.ncam.fishing import Fishing, FishingSettings, fish
from yearclass.models.ncam.inshore import Inshore, InshoreSettings
from yearclass.models.ncam.mortality import MortalitySettings, deviate, log_baseline
from yearclass.models.ncam.predation import Predation, PredationSettings
from yearclass.models.ncam.tag_settings import TagSettings
from yearclass.models.ncam.tags import observe_tags
from yearclass.models.population import Population
from yearclass.models.recruitment import recruit
from yearclass.sections import AgeGroups, group_ages


class Ncam(ModelSettings):
    """`[model.NAME]` with `family = "ncam"`."""

    family: Literal["ncam"] = "ncam"
    starts: int = Field(default=4, ge=1, le=MAX_STARTS)
    """How many starts the search for the best optimum makes."""
    first_year: int | None = None
    """Fit from this year on. Default: the stock's first."""
    first_age: NonNegativeInt | None = None
    """The age of recruits. Default: the stock's youngest."""
    initial_numbers: Literal["equilibrium", "free"] = "equilibrium"
    """The first year's numbers: what its recruits and mortality would give if they had always
    held, or a parameter for each age."""
    natural_mortality: MortalitySettings = Field(default_factory=MortalitySettings)
    """The baseline of M, and the ages at which M strays from it."""
    fishing: FishingSettings = Field(default_factory=FishingSettings)
    """The ages and means of F."""
    mean_rates: Literal["weighted", "unweighted"] = "weighted"
    """Whether `f_mean` and `m_mean` weight each age by its numbers."""
    catch_sd: PositiveFloat = 0.075
    """The log standard deviation that blurs the catch bounds."""
    composition_sd: AgeGroups | None = None
    """Fished ages, but for the oldest, that share an error of catch composition. Default: one
    for all."""
    composition_sd_factors: tuple[PositiveFloat, ...] = ()
    """If given, the groups of `composition_sd` have these multiples of one estimated error."""
    zero_catch_thousands: PositiveFloat = 0.5
    """What a zero in the catch-at-age counts as."""
    q_drift: dict[str, Drift] = Field(default_factory=dict)
    """By series, how its log catchability changes: as one random walk, a random walk over years
    and ages, or a field."""
    q_offset: dict[str, OffsetSettings] = Field(default_factory=dict)
    """Estimated differences in catchability between surveys or gears, each under a label."""
    inshore: InshoreSettings | None = None
    """A part of the stock that some surveys miss and others measure."""
    tags: TagSettings | None = None
    """Tag returns. They are fitted only if this table is there, though it may be empty."""
    m_effect: dict[str, EffectSettings] = Field(default_factory=dict)
    """Effects of covariates on M, each under a label."""
    covariates: dict[str, CovariateSettings] = Field(default_factory=dict)
    """By series of `model.covariates`."""
    predation: PredationSettings | None = None
    """A third part of total mortality, beside F and the rest of M."""

    def declare(self, data: StockData) -> Assessment:
        self._check_indices(data)
        data = data.starting(self.first_year, self.first_age)
        if covariates := self._covariate_series():
            require_series(data, covariates)
        if data.years.size < 4 or data.ages.size < 3:
            raise SettingsError("NCAM needs 4 years and 3 ages or more. Widen them under [stock].")
        model, steady = Model(), self.initial_numbers == "equilibrium"

        log_m = log_baseline(model, data, self.natural_mortality)
        log_m = log_m + log_effects(model, data, self.m_effect, self.covariates)
        field = deviate(model, data, self.natural_mortality, steady=steady)
        m = exp(log_m + field.deviations)
        predation = self.predation and Predation.declare(model, data, self.predation)
        if predation:
            m = m + predation.rate
        fishing = fish(model, data, self.fishing, model.start_of(m))
        log_numbers = survive(model, data, fishing.f, m, steady=steady)
        weighted = self.mean_rates == "weighted"
        population = Population(data, log_numbers, fishing.f, m, weighted_means=weighted)
        recruitment = recruit(
            model,
            self.recruitment,
            log_numbers[:, 0],
            population.parent_biomass,
            model.parameter("log_sd_recruits", -1.0, dispersion=True),
            years=data.years,
            lag=int(data.ages[0]),
            breaks=self.recruitment_breaks,
            free_first_year=False,
        )

        observe_total_catch(model, population, self.catch_sd)
        self._observe_composition(model, population, fishing)
        self._observe_surveys(model, population)
        if predation:
            predation.observe(model, population)
        if self.tags:
            observe_tags(model, population, fishing, self.tags)
        return Assessment(model, population, recruitment, mortality_field=field)

    def _observe_composition(self, model: Model, population: Population, fishing: Fishing) -> None:
        data, caught = population.data, slice(fishing.first_column, None)
        groups = group_ages(self.composition_sd, data.ages[caught][:-1].tolist(), "composition_sd")
        factors, members = self.composition_sd_factors, np.array(groups.members)
        if factors and len(factors) != len(groups.labels):
            raise SettingsError("composition_sd_factors needs one for each composition_sd group.")
        names = groups.names("log_sd_composition")
        names = ["log_sd_composition"] * len(names) if factors else names
        log_sd = model.parameters(names, -0.5, dispersion=True) + np.log(factors or 1.0)
        observe_composition(
            model,
            "catch_at_age",
            population.catch[:, caught],
            catch_at_age(data)[:, caught],
            log_sd[members],
            years=data.years,
            ages=data.ages[caught],
            zero=self.zero_catch_thousands,
        )

    def _observe_surveys(self, model: Model, population: Population) -> None:
        data = population.data
        chosen = chosen_series(data, self.indices)
        inshore = self.inshore and Inshore.declare(model, population, self.inshore)
        for series in chosen:
            if inshore and series in inshore.settings.surveys:
                continue
            changes: list[Expression] = [
                offset(model, data, label, settings)
                for label, settings in self.q_offset.items()
                if series in settings.series
            ]
            if (form := self.q_drift.get(series, "none")) != "none":
                changes.append(drift(model, data, series, form))
            if inshore and series in inshore.settings.missed_by:
                changes.append(inshore.log_offshore_share(model))
            observe_index(model, population, series, total(changes) if changes else 0.0)
        if inshore:
            inshore.observe(model, chosen)

    def _covariate_series(self) -> list[str]:
        effects = [series for effect in self.m_effect.values() for series, _ in effect.lags]
        eaten = [self.predation.consumption] if self.predation else []
        return [*self.covariates, *effects, *eaten]

    def _check_indices(self, data: StockData) -> None:
        """A series that `indices` leaves out may still be named, but a misspelt one may not."""
        known = {*data.views["indices"]["series"], *data.index}
        named = {"q_drift": list(self.q_drift)}
        named |= {f"q_offset.{label}": list(each.series) for label, each in self.q_offset.items()}
        if self.inshore:
            named["inshore"] = [*self.inshore.missed_by, *self.inshore.surveys]
        for key, names in named.items():
            if unknown := [name for name in names if name not in known]:
                raise SettingsError(
                    f"{key}: model.indices has no series '{unknown[0]}'. Add a source of kind "
                    f"'index' for it. {did_you_mean(unknown[0], known)}"
                )
