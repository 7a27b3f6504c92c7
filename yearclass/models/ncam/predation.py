"""Predation as a mortality of its own, seen through consumption and the ages in the diet."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import PositiveFloat, model_validator

from yearclass.errors import DataError
from yearclass.models.catch import observe_composition
from yearclass.models.data import StockData
from yearclass.models.fields import Field, field_states
from yearclass.models.laplace.distributions import Bounded
from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Integers,
    Variable,
    concatenate,
    exp,
    expm1,
    log,
)
from yearclass.models.laplace.model import Model
from yearclass.models.ncam.covariates import covariate_rows
from yearclass.models.population import Population
from yearclass.sections import Section, Span

_STARTING_RATE = 0.05


class PredationSettings(Section):
    """`[model.NAME.predation]`."""

    consumption: str
    """The series of `model.covariates` that is the tonnes of the stock eaten in each year."""
    ages: Span | None = None
    """The ages that are eaten. Default: those of `model.diet`."""
    by_age_from: int | None = None
    """Predation differs between ages from this year on. Default: the first of `model.diet`."""
    lower: PositiveFloat = 0.5
    """The true consumption is at least this multiple of the series."""
    upper: PositiveFloat = 1.5
    """The true consumption is at most this multiple of the series."""
    consumption_sd: PositiveFloat = 0.5
    """The log standard deviation that blurs those bounds."""
    least_fish: PositiveFloat = 0.5
    """What an age with fewer fish than this in a year's diet counts as."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.lower > self.upper:
            raise ValueError("lower must not be above upper")
        return self


@dataclass(frozen=True)
class Predation:
    settings: PredationSettings
    data: StockData
    ages: Integers
    #: Every year by `ages`.
    log_rate: Variable

    @classmethod
    def declare(cls, model: Model, data: StockData, settings: PredationSettings) -> "Predation":
        eaten = _diet(data) >= settings.least_fish
        if not eaten.any():
            raise DataError(
                "model.diet has no fish, and predation needs the ages eaten. Add a source of "
                "kind 'diet', and [derive.diet]."
            )
        seen = data.ages[eaten.any(axis=0)]
        ages = data.ages_within(settings.ages or (seen[0], seen[-1]), "predation.ages")
        first = settings.by_age_from or data.years[eaten.any(axis=1)][0]
        later = data.years_within((first, data.stock.years[1]), "predation.by_age_from")
        earlier = data.years[data.years < first]

        mean = model.parameter("mean_log_predation", np.log(_STARTING_RATE))
        by_age = field_states(model, "log predation", later, ages, mean)
        field = Field.estimated(model, "predation", by_age.shape)
        field.govern(model, by_age, mean)
        start = np.full(earlier.size, np.log(_STARTING_RATE))
        shared = model.state("log predation", start, earlier, year=earlier)[:, None]
        if earlier.size:
            field.govern(model, shared, mean)
        return cls(settings, data, ages, concatenate([shared[:, 0 * ages], by_age]))

    @property
    def rate(self) -> Expression:
        """Years by the stock's ages."""
        columns = (self.data.ages - self.ages[0]).clip(0, self.ages.size - 1)
        return exp(self.log_rate[:, columns]) * np.isin(self.data.ages, self.ages)

    def observe(self, model: Model, population: Population) -> None:
        data, settings, columns = self.data, self.settings, self.ages - self.data.ages[0]
        deaths = population.numbers * -expm1(-population.z) / population.z
        eaten = deaths[:, columns] * exp(self.log_rate)
        tonnes = (eaten * data.complete("catch_weight_kg")[:, columns]).sum()
        given = data.by_year(covariate_rows(data, settings.consumption), "value")
        low, high = np.log(settings.lower * given), np.log(settings.upper * given)
        between = Bounded(log(tonnes), np.log(settings.consumption_sd), (high - low) / 2)
        model.observe("consumption", between, (high + low) / 2, year=data.years)
        model.report("consumption_t", tonnes, year=data.years)
        model.report("m_predation", exp(self.log_rate), year=data.years[:, None], age=self.ages)
        if self.ages.size < 2:
            return
        diet = _diet(data)[:, columns]
        sampled = (diet >= settings.least_fish).any(axis=1, keepdims=True)
        observe_composition(
            model,
            "diet",
            eaten,
            np.maximum(diet, settings.least_fish) * sampled,
            model.parameter("log_sd_diet", 0.0, dispersion=True).broadcast(self.ages.shape),
            years=data.years,
            ages=self.ages,
            zero=settings.least_fish,
        )


def _diet(data: StockData) -> Floats:
    """An age that is absent from a year's stomachs was not found in them."""
    return np.nan_to_num(data.grid(data.views["diet"], "fish"))
