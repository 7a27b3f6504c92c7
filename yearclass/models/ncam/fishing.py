"""Fishing mortality: a field of log F around a mean for each group of ages."""

from dataclasses import dataclass

import numpy as np
from pydantic import NonNegativeInt

from yearclass.errors import SettingsError, spans
from yearclass.models.catch import catch_at_age, catch_bounds
from yearclass.models.data import StockData
from yearclass.models.fields import Field, field_states
from yearclass.models.laplace.expression import (
    Booleans,
    Expression,
    Floats,
    Integers,
    Variable,
    exp,
)
from yearclass.models.laplace.model import Model
from yearclass.sections import AgeGroups, Section, Span, group_ages

_STARTING_F = 0.2


class FishingSettings(Section):
    """`[model.NAME.fishing]`."""

    ages: Span | None = None
    """The ages that have an F of their own. Younger fish are not caught, and older ones share
    the last age's F. Default: from the youngest age in the catch to the last age but one."""
    means: AgeGroups | None = None
    """Ages that share a mean of log F. Default: one for each of the three youngest ages that
    have an F, then the rest."""
    correlated_from_age: NonNegativeInt | None = None
    """F is correlated between ages from this age on; each younger age varies by itself. Default:
    the first age of the last group of `means`."""


@dataclass(frozen=True)
class Fishing:
    """Years by ages."""

    #: Meaningful only where `fished`.
    log_f: Variable
    fished: Booleans

    @property
    def f(self) -> Expression:
        return exp(self.log_f) * self.fished

    @property
    def first_column(self) -> int:
        return int(self.fished.any(axis=0).argmax())


def fish(model: Model, data: StockData, settings: FishingSettings, m: Floats) -> Fishing:
    """`m` is the starting natural mortality."""
    catch = np.nan_to_num(catch_at_age(data))
    youngest_caught = int(data.ages[catch.any(axis=0).argmax()])
    default = youngest_caught, max(youngest_caught, int(data.ages[-2]))
    ages = data.ages_within(settings.ages or default, "fishing.ages")
    if ages[0] == data.ages[-1]:
        raise SettingsError("fishing.ages: two ages or more must be caught. Start it younger.")
    if (unfished := catch.any(axis=0) & (data.ages < ages[0])).any():
        model.warnings.append(
            f"The catch at age {spans(data.ages[unfished].tolist())} is not fitted, as "
            f"fishing.ages starts at {ages[0]}."
        )
    young = ages[:-1][:3]
    default_means = (*map(str, young), f"{ages[young.size]}+")
    groups = group_ages(settings.means or default_means, ages.tolist(), "fishing.means")
    members = np.array(groups.members)
    levels = _starting_log_f(catch, m, ages - data.ages[0])
    starts = np.bincount(members, levels) / np.bincount(members)
    mean = model.parameters(groups.names("mean_log_f"), starts)[members]
    log_f = field_states(model, "log F", data.years, ages, mean)

    split = int((members == members[-1]).argmax())
    if settings.correlated_from_age is not None:
        if settings.correlated_from_age > ages[-1]:
            raise SettingsError(f"fishing.correlated_from_age must be {ages[-1]} at most.")
        split = int(np.searchsorted(ages, settings.correlated_from_age))
    field = Field.estimated(model, "f", log_f[:, split:].shape, logit_rho_year=2.5)
    field.govern_each_age(model, log_f[:, :split], mean[:split])
    field.govern(model, log_f[:, split:], mean[split:])
    fished = (catch_bounds(data)[1] != 0)[:, None] & (data.ages >= ages[0])
    return Fishing(log_f[:, (data.ages - ages[0]).clip(0, ages.size - 1)], fished)


def _starting_log_f(catch: Floats, m: Floats, columns: Integers) -> Floats:
    """Selectivity from the usual age composition of the catch, level once it has peaked."""
    sampled = catch[catch.any(axis=1)]
    shares = np.log(sampled / sampled.sum(axis=1, keepdims=True) + 1e-6).mean(axis=0)
    peak = int(shares.argmax())
    selectivity = shares + m.mean(axis=0).cumsum()
    selectivity = np.minimum(selectivity - selectivity[peak], 0)
    selectivity[peak:] = 0
    return np.asarray(np.log(_STARTING_F) + selectivity[columns])
