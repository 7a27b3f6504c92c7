"""A share of the stock that lives, for some years, where the main survey does not go."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from yearclass.errors import DataError, SettingsError, spans
from yearclass.models.data import IndexSettings
from yearclass.models.fields import Field, field_states, placed
from yearclass.models.indices import index_rows, survey_times
from yearclass.models.laplace.distributions import NegativeBinomial, Normal
from yearclass.models.laplace.expression import (
    Expression,
    Integers,
    Variable,
    concatenate,
    exp,
    log,
)
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.special import CERTAIN_LOGIT, softplus
from yearclass.models.population import Population
from yearclass.sections import AgeGroups, Section, Span, group_ages


class InshoreSettings(Section):
    """`[model.NAME.inshore]`."""

    years: Span | None = None
    """The years in which part of the stock is inshore. Default: all."""
    ages: Span | None = None
    """The ages that go inshore. Default: all."""
    missed_by: tuple[str, ...] = ()
    """The series of `model.indices` that see only the rest of the stock."""
    biomass: str | None = None
    """The series of `model.indices` that is the inshore biomass in tonnes, such as an acoustic
    estimate. Its `cv` is taken as the standard deviation in logs."""
    samples: str | None = None
    """The series of `model.indices` that counts the fish sampled inshore, by age."""
    q: AgeGroups | None = None
    """Ages that share a catchability in those two series; the last group's is 1. Default: 1 at
    all ages."""

    @property
    def surveys(self) -> list[str]:
        return [name for name in (self.biomass, self.samples) if name]


@dataclass(frozen=True)
class Inshore:
    settings: InshoreSettings
    population: Population
    years: Integers
    ages: Integers
    #: Of the share that is inshore, in `years` by `ages`.
    logit: Variable

    @classmethod
    def declare(cls, model: Model, population: Population, settings: InshoreSettings) -> "Inshore":
        if not settings.biomass and not settings.missed_by:
            raise SettingsError("inshore: nothing measures its size. Set biomass or missed_by.")
        years = population.data.years_within(settings.years, "inshore.years")
        ages = population.data.ages_within(settings.ages, "inshore.ages")
        mean = model.parameter("mean_logit_inshore", -1.5)
        logit = field_states(model, "inshore share", years, ages, mean)
        Field.estimated(model, "inshore", logit.shape).govern(model, logit, mean)
        return cls(settings, population, years, ages, logit)

    def log_offshore_share(self, model: Model) -> Expression:
        """In all the stock's years and ages."""
        data = self.population.data
        rows, columns = data.years - self.years[0], data.ages - self.ages[0]
        return -softplus(placed(model, self.logit, rows, columns, -CERTAIN_LOGIT))

    def observe(self, model: Model, chosen: Collection[str]) -> None:
        biomass, samples = self.settings.biomass, self.settings.samples
        log_numbers = self._inside(self.population.log_numbers) - softplus(-self.logit)
        weight = self.population.data.complete("stock_weight_kg")[self._cells]
        model.report("inshore_biomass_t", (exp(log_numbers) * weight).sum(), year=self.years)
        if biomass not in chosen and samples not in chosen:
            return
        log_seen = log_numbers - softplus(-self._logit_q(model, sampled=samples in chosen))
        if biomass and biomass in chosen:
            self._observe_biomass(model, biomass, log_seen)
        if samples and samples in chosen:
            self._observe_samples(model, samples, log_seen)

    @property
    def _cells(self) -> tuple[Integers, Integers]:
        data = self.population.data
        return (self.years - data.years[0])[:, None], self.ages - data.ages[0]

    def _inside(self, values: Expression) -> Expression:
        return values[self._cells]

    def _logit_q(self, model: Model, *, sampled: bool) -> Variable:
        groups = group_ages(self.settings.q, self.ages.tolist(), "inshore.q")
        names = groups.names("logit_q_inshore")[:-1]
        if sampled or not names:
            partial = model.parameters(names, np.linspace(-3, 0, len(names)))
        else:
            partial = model.constant(np.full(len(names), -CERTAIN_LOGIT))
            model.warnings.append(
                "Without age samples, inshore.q cannot be estimated. The inshore biomass is "
                f"taken to count only ages {groups.labels[-1]}."
            )
        return concatenate([partial, model.constant(CERTAIN_LOGIT)])[np.array(groups.members)]

    def _observe_biomass(self, model: Model, series: str, log_seen: Expression) -> None:
        data, rows = self.population.data, self._rows(series, "biomass")
        value, cv = (rows[name].cast(pl.Float64).to_numpy() for name in ("value", "cv"))
        if rows["age"].count() or not ((value > 0) & (cv > 0)).all():
            raise DataError(
                f"inshore.biomass: every row of series '{series}' needs a value and a cv above "
                "zero, and no age. Correct it."
            )
        year = rows["year"].to_numpy()
        time = survey_times(series, rows, data.index.get(series, IndexSettings()), None)
        row, z = year - self.years[0], self._inside(self.population.z)
        weight = data.complete("stock_weight_kg")[self._cells][row]
        tonnes = (exp(log_seen[row] - time[:, None] * z[row]) * weight).sum()
        model.observe(series, Normal(log(tonnes), np.log(cv)), np.log(value), year=year)

    def _observe_samples(self, model: Model, series: str, log_seen: Expression) -> None:
        rows = self._rows(series, "samples")
        if rows["age"].null_count():
            raise DataError(f"inshore.samples: every row of series '{series}' needs an age.")
        rows = rows.filter(pl.col("age").is_between(int(self.ages[0]), int(self.ages[-1]))).filter(
            pl.col("value").sum().over("year") > 0
        )
        if rows.is_empty():
            raise DataError(f"inshore.samples: series '{series}' has no fish at inshore.ages.")
        year, age, count = (rows[name].to_numpy() for name in ("year", "age", "value"))
        expected = log_seen[year - self.years[0], age - self.ages[0]]
        sampled, member = np.unique(year, return_inverse=True)
        starts = np.bincount(member, count) / np.bincount(member, np.exp(model.start_of(expected)))
        rate = model.parameters([f"log_rate_inshore_{each}" for each in sampled], np.log(starts))
        log_size = model.parameter("log_k_inshore", 1.0, dispersion=True)
        counts = NegativeBinomial(rate[member] + expected, log_size)
        model.observe(series, counts, count.astype(float), year=year, age=age)

    def _rows(self, series: str, key: str) -> pl.DataFrame:
        rows = index_rows(self.population.data, series)
        if outside := set(rows["year"]) - set(self.years.tolist()):
            raise SettingsError(
                f"inshore.{key}: series '{series}' has values in {spans(outside)}. Widen "
                "inshore.years to hold them."
            )
        return rows
