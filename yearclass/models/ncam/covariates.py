"""Covariates on M. Each series is a random walk in logs, observed with error."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from pydantic import PositiveFloat

from yearclass.errors import DataError, SettingsError, spans
from yearclass.models.data import StockData
from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import (
    Booleans,
    Expression,
    Integers,
    Operand,
    Variable,
    concatenate,
    exp,
)
from yearclass.models.laplace.model import Model
from yearclass.sections import AgeGroups, Section, Span, ages_in, group_ages


class CovariateSettings(Section):
    """`[model.NAME.covariates.SERIES]`. The series is fitted even if no effect uses it, so that
    models with different effects share their data, and can be compared by AIC."""

    cv: PositiveFloat | None = None
    """The CV of the values that have none of their own."""


class EffectSettings(Section):
    """`[model.NAME.m_effect.LABEL]`: M is multiplied by (series / per)^beta."""

    series: str
    """A series of `model.covariates`."""
    lag: int = 0
    """The years by which the series comes before M. With -1, it is the next year's."""
    per: str | None = None
    """A series to divide it by."""
    per_lag: int = 0
    """The lag of `per`."""
    ages: AgeGroups | None = None
    """Ages that share a beta; there is no effect at other ages. Default: one for all."""
    years: Span | None = None
    """There is no effect in other years. Default: from the first year that both series reach."""

    @property
    def lags(self) -> list[tuple[str, int]]:
        return [(self.series, self.lag), *([(self.per, self.per_lag)] if self.per else [])]


@dataclass(frozen=True)
class _Walk:
    first_year: int
    #: In logs.
    states: Variable

    def at(self, years: Integers) -> Variable:
        return self.states[years - self.first_year]

    def lagged(self, model: Model, years: Integers, lag: int, acts: Booleans) -> Variable:
        """Zero in the other years. A state there, even times zero, would tie distant years
        together and make the Hessian wide."""
        rows = np.where(acts, years - lag - self.first_year, -1)
        return concatenate([self.states, model.constant(0.0)])[rows]


def require_series(data: StockData, names: Iterable[str]) -> None:
    present = set(data.views["covariates"].drop_nulls("value")["series"])
    if missing := sorted(set(names) - present):
        listed = " or ".join(f"'{name}'" for name in missing)
        raise DataError(
            f"model.covariates has no series {listed}. For each, add a [[source]] with kind = "
            f'"covariate" and set = {{ series = "{missing[0]}" }} or the like, whose file has year '
            f"and value. It now has: {', '.join(sorted(present)) or 'none'}."
        )


def covariate_rows(data: StockData, series: str) -> pl.DataFrame:
    """A yearly series of positive values."""
    rows = data.views["covariates"].drop_nulls("value").filter(series=series).sort("year")
    if rows["age"].count():
        raise DataError(f"Covariate '{series}' has ages. Give it one value a year.")
    if (wrong := rows.filter(pl.col("value") <= 0)).height:
        raise DataError(
            f"Covariate '{series}' is zero or less in {spans(wrong['year'])}, but is used in "
            "logs. Leave those years empty, or supply the exponential of the series."
        )
    return rows


def log_effects(
    model: Model,
    data: StockData,
    effects: Mapping[str, EffectSettings],
    covariates: Mapping[str, CovariateSettings],
) -> Operand:
    """What the covariates add to log M, years by ages."""
    needed: dict[str, list[int]] = {series: [] for series in covariates}
    acting = {label: _years(data, label, effect) for label, effect in effects.items()}
    for label, effect in effects.items():
        for series, lag in effect.lags:
            needed.setdefault(series, []).extend((acting[label] - lag).tolist())
    walks = {
        series: _walk(model, data, series, covariates.get(series, CovariateSettings()), years)
        for series, years in sorted(needed.items())
    }
    added: Operand = 0.0
    for label, effect in effects.items():
        acts = np.isin(data.years, acting[label])
        ratio: Expression = walks[effect.series].lagged(model, data.years, effect.lag, acts)
        if effect.per:
            ratio = ratio - walks[effect.per].lagged(model, data.years, effect.per_lag, acts)
        # Centred on the data, so that the baseline does not depend on the series' units.
        centred = (ratio - model.start_of(ratio)[acts].mean()) * acts
        added = centred[:, None] * _betas(model, data, label, effect) + added
    return added


def _years(data: StockData, label: str, effect: EffectSettings) -> Integers:
    if effect.per_lag and not effect.per:
        raise SettingsError(f"m_effect.{label}: per_lag needs per. Name a series, or remove it.")
    begun = max(covariate_rows(data, series)["year"][0] + lag for series, lag in effect.lags)
    span = effect.years or (begun, data.stock.years[1])
    return data.years_within(span, f"m_effect.{label}.years")


def _walk(
    model: Model, data: StockData, series: str, settings: CovariateSettings, needed: list[int]
) -> _Walk:
    rows = covariate_rows(data, series)
    seen, observed = rows["year"].to_numpy(), np.log(rows["value"].to_numpy())
    cv = np.nan_to_num(rows["cv"].cast(pl.Float64).to_numpy(), nan=settings.cv or 0.0)
    if (cv <= 0).any():
        raise DataError(
            f"Covariate '{series}' has no positive cv in {spans(seen[cv <= 0].tolist())}. Add a "
            f"column cv to its file, or give the model covariates.{series} = {{ cv = ... }}."
        )
    if seen.size < 3:
        raise DataError(f"Covariate '{series}' needs values in 3 years or more. Add some.")
    years = np.arange(min(seen[0], *needed, seen[-1]), max(seen[-1], *needed, seen[0]) + 1)
    name, start = f"covariate_{series}", np.interp(years, seen, observed)
    states = model.state(f"log {series}", start, years.clip(*data.stock.years), year=years)
    step = np.log(max(np.diff(observed).std(), 0.05))
    log_sd = model.parameter(f"log_sd_{name}", step, dispersion=True)
    model.process(states[1:], Normal(states[:-1], log_sd))
    walk = _Walk(int(years[0]), states)
    model.observe(name, Normal(walk.at(seen), 0.5 * np.log(np.log1p(cv**2))), observed, year=seen)
    shown = np.intersect1d(years, data.years)
    model.report(name, exp(walk.at(shown)), year=shown)
    return walk


def _betas(model: Model, data: StockData, label: str, effect: EffectSettings) -> Variable:
    """By age."""
    ages, key = data.ages.tolist(), f"m_effect.{label}.ages"
    if effect.ages:
        ages = sorted({age for group in effect.ages for age in ages_in(group, ages[-1])} & {*ages})
    if not ages:
        raise SettingsError(f"{key} must overlap the model's {spans(data.ages.tolist())}.")
    groups = group_ages(effect.ages, ages, key)
    members = np.full(data.ages.size, -1)
    members[np.array(ages) - data.ages[0]] = groups.members
    betas = model.parameters(groups.names(f"beta_{label}"), 0.0)
    return concatenate([betas, model.constant(0.0)])[members]
