"""The equations that every age-structured model shares. Arrays are years by ages."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yearclass.models.data import StockData
from yearclass.models.laplace.expression import Expression, Floats, exp, expm1
from yearclass.models.laplace.model import Model


@dataclass(frozen=True)
class Population:
    """Numbers are thousands and weights kg, so biomass is in tonnes."""

    data: StockData
    #: On 1 January.
    log_numbers: Expression
    f: Expression
    #: Every mortality but fishing.
    m: Expression
    fished_before_spawning: bool = True
    #: Whether means over ages weight each age by its numbers.
    weighted_means: bool = False

    @cached_property
    def z(self) -> Expression:
        return self.f + self.m

    @cached_property
    def numbers(self) -> Expression:
        return exp(self.log_numbers)

    @cached_property
    def catch(self) -> Expression:
        return self.numbers * self.f / self.z * -expm1(-self.z)

    @cached_property
    def catch_weight(self) -> Expression:
        return (self.catch * self.data.complete("catch_weight_kg")).sum()

    @cached_property
    def spawning_mortality(self) -> Expression:
        return self.z if self.fished_before_spawning else self.m

    @cached_property
    def mature_weight(self) -> Floats:
        return self.data.complete("maturity") * self.data.complete("stock_weight_kg")

    @cached_property
    def spawning_biomass(self) -> Expression:
        return self._spawners.sum()

    @cached_property
    def parent_biomass(self) -> Expression:
        """The SSB that recruits come from. Those of age 0 cannot be their own parents."""
        return self._spawners[:, int(self.data.ages[0] == 0) :].sum()

    @cached_property
    def _spawners(self) -> Expression:
        time = self.data.stock.spawning_time
        alive = exp(self.log_numbers - time * self.spawning_mortality) if time else self.numbers
        return alive * self.mature_weight

    @cached_property
    def january_biomass(self) -> Expression:
        """Of mature fish."""
        return (self.numbers * self.mature_weight).sum()

    def mean_over_ages(self, rate: Expression) -> Expression:
        first, last = self.data.stock.mean_f_ages or self.data.stock.ages
        chosen = np.flatnonzero((self.data.ages >= first) & (self.data.ages <= last))
        if self.weighted_means:
            return (rate * self.numbers)[:, chosen].sum() / self.numbers[:, chosen].sum()
        return rate[:, chosen].sum() / chosen.size

    def report(self, model: Model) -> None:
        """Declare the quantities of `result.estimates`."""
        years, ages = self.data.years, self.data.ages
        model.report("ssb_t", self.spawning_biomass, year=years)
        model.report("ssb_january_t", self.january_biomass, year=years)
        model.report("recruits_thousands", self.numbers[:, 0], year=years)
        model.report("f_mean", self.mean_over_ages(self.f), year=years)
        model.report("m_mean", self.mean_over_ages(self.m), year=years)
        model.report("catch_t", self.catch_weight, year=years)
        for name, value in (("numbers_thousands", self.numbers), ("f", self.f), ("m", self.m)):
            model.report(name, value, year=years[:, None], age=ages)
