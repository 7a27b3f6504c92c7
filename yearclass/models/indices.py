"""The likelihood of survey indices: lognormal around q N exp(-t Z), at age or summed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from yearclass.errors import DataError, SettingsError, did_you_mean, spans
from yearclass.models.data import IndexSettings, StockData
from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import Expression, Floats, Operand, exp, log
from yearclass.models.laplace.model import Model
from yearclass.models.population import Population
from yearclass.sections import Grouping, group_ages


def chosen_series(data: StockData, names: Sequence[str] | None) -> list[str]:
    """The series that a model uses: those named, or else all."""
    present = sorted(data.views["indices"].drop_nulls("value")["series"].unique())
    for name in data.index if names is None else names:
        if name not in present:
            raise DataError(
                f"model.indices has no values of series '{name}' in {spans(data.years.tolist())}. "
                f"Add a source of kind 'index' for it. {did_you_mean(name, present)}"
            )
    return present if names is None else list(names)


def index_rows(data: StockData, series: str) -> pl.DataFrame:
    """The values of a series, at the ages that `[index.NAME]` says to use."""
    rows = data.views["indices"].filter(pl.col("series") == series).drop_nulls("value")
    ages = data.index.get(series, IndexSettings()).ages or data.stock.ages
    rows = rows.filter(pl.col("age").is_between(*ages).fill_null(True))
    if rows.is_empty():
        raise SettingsError(f"[index.{series}] ages: the series has none of them. Widen the range.")
    return rows


def observe_index(
    model: Model, population: Population, series: str, log_availability: Operand = 0.0
) -> None:
    """`log_availability`, years by ages, is added to the log numbers that the survey sees."""
    data = population.data
    population = replace(population, log_numbers=population.log_numbers + log_availability)
    rows, settings = index_rows(data, series), data.index.get(series, IndexSettings())
    _check_group(data, series, settings)
    if rows["age"].null_count() == rows.height:
        if series not in data.index:
            raise SettingsError(
                f"Series '{series}' has no ages, so say what it measures: add [index.{series}] "
                'with measures = "eggs", "ssb", "biomass" or "numbers".'
            )
        _observe_sum(model, population, series, rows, settings)
    elif rows["age"].null_count() or settings.measures != "numbers":
        raise SettingsError(
            f"Series '{series}' has ages, so every row needs one and [index.{series}] needs "
            'measures = "numbers". Give a summed index a series of its own.'
        )
    else:
        _observe_at_age(model, population, series, rows, settings)


def _check_group(data: StockData, series: str, settings: IndexSettings) -> None:
    shared = {"measures", "q", "sd"}
    for name, other in data.index.items():
        together = (other.group or name) == (settings.group or series)
        if together and other.model_dump(include=shared) != settings.model_dump(include=shared):
            raise SettingsError(
                f"[index.{series}] and [index.{name}] are in one group, so give them the same "
                "measures, q and sd."
            )


def _observe_sum(
    model: Model, population: Population, series: str, rows: pl.DataFrame, settings: IndexSettings
) -> None:
    data = population.data
    if settings.q or settings.sd or settings.plus_group:
        raise SettingsError(f"[index.{series}] has no ages, so remove q, sd and plus_group.")
    spawners = settings.measures in ("eggs", "ssb")
    mortality = population.spawning_mortality if spawners else population.z
    time = survey_times(series, rows, settings, data.stock.spawning_time if spawners else None)
    year = rows["year"].to_numpy() - data.years[0]
    alive = exp(population.log_numbers[year] - time[:, None] * mortality[year])
    first, last = _ages(series, settings, data)
    counted = (alive * _per_fish(population, settings)[year])[:, first : last + 1]
    single = Grouping(("",), (0,) * rows.height)
    _observe(model, series, rows, settings, log(counted.sum()), single, single)


def _observe_at_age(
    model: Model, population: Population, series: str, rows: pl.DataFrame, settings: IndexSettings
) -> None:
    data = population.data
    _ages(series, settings, data)
    present = sorted(rows["age"].unique())
    year, age = rows["year"].to_numpy() - data.years[0], rows["age"].to_numpy() - data.ages[0]
    time = survey_times(series, rows, settings, None)

    def log_alive(column: Operand) -> Expression:
        return population.log_numbers[year, column] - time * population.z[year, column]

    predicted = log_alive(age)
    if settings.plus_group:
        counted = exp(predicted)
        for older in range(age.max() + 1, data.ages.size):
            counted = counted + exp(log_alive(older)) * (age == age.max())
        predicted = log(counted)

    def by_row(groups: Sequence[str] | None, key: str) -> Grouping:
        grouping = group_ages(groups, present, f"[index.{series}] {key}")
        members = np.array(grouping.members)[np.searchsorted(present, rows["age"].to_numpy())]
        return Grouping(grouping.labels, tuple(members))

    q = by_row(settings.q or [str(each) for each in present], "q")
    _observe(model, series, rows, settings, predicted, q, by_row(settings.sd, "sd"))


def _observe(
    model: Model,
    series: str,
    rows: pl.DataFrame,
    settings: IndexSettings,
    log_abundance: Expression,
    q: Grouping,
    sd: Grouping,
) -> None:
    values, limit = rows["value"].to_numpy(), settings.detection_limit
    if limit is None and (values <= 0).any():
        raise DataError(
            f"Series '{series}' is zero in {spans(rows.filter(values <= 0)['year'])}. Set "
            f"detection_limit under [index.{series}], or leave the cells empty if not surveyed."
        )
    observed = np.log(np.where(values > 0, values, (limit or 0) / 2))
    gap, members = observed - model.start_of(log_abundance), np.array(q.members)
    starts = np.bincount(members, gap) / np.bincount(members)
    log_q = model.parameters(q.names(f"log_q_{settings.group or series}"), starts)[members]
    log_sd = _log_sd(model, series, rows, settings, sd)
    # A positive value under the limit was measured all the same.
    log_limit = np.log(limit) if limit else -np.inf
    limits = np.where((values > 0) & (observed < log_limit), -np.inf, log_limit)
    error = Normal(log_q + log_abundance, log_sd, limits)
    labels = {key: rows[key].to_numpy() for key in ("year", "age") if not rows[key].null_count()}
    model.observe(series, error, observed, **labels)


def _log_sd(
    model: Model, series: str, rows: pl.DataFrame, settings: IndexSettings, groups: Grouping
) -> Operand:
    if not settings.use_cv:
        names = groups.names(f"log_sd_{settings.group or series}")
        log_sd = model.parameters(names, -0.7, dispersion=True)
        return log_sd[np.array(groups.members)]
    if settings.sd:
        raise SettingsError(f"[index.{series}] has both use_cv and sd. Remove one.")
    cv = rows["cv"].cast(pl.Float64).to_numpy()
    if not (cv > 0).all():
        raise DataError(
            f"Series '{series}' has no positive cv in {spans(rows.filter(~(cv > 0))['year'])}. "
            f"Supply it, or remove use_cv from [index.{series}]."
        )
    return np.asarray(0.5 * np.log(np.log1p(cv**2)))


def survey_times(
    series: str, rows: pl.DataFrame, settings: IndexSettings, default: float | None
) -> Floats:
    if settings.time is not None:
        return np.full(rows.height, settings.time)
    if default is None and rows["time"].null_count():
        raise SettingsError(
            f"Series '{series}' has no survey time. Set time, the part of the year that has "
            f"passed, under [index.{series}]."
        )
    return rows["time"].cast(pl.Float64).fill_null(default or 0.0).to_numpy()


def _ages(series: str, settings: IndexSettings, data: StockData) -> tuple[int, int]:
    """The first and last column that the series counts."""
    youngest, oldest = data.stock.ages
    first, last = settings.ages or (youngest, oldest)
    if first < youngest or last > oldest:
        raise SettingsError(f"[index.{series}] ages must lie within {youngest}-{oldest}.")
    return first - youngest, last - youngest


def _per_fish(population: Population, settings: IndexSettings) -> Floats:
    data = population.data
    if settings.measures == "eggs":
        mature_females = data.complete("maturity") * data.complete("proportion_female")
        return mature_females * data.complete("fecundity")
    if settings.measures == "biomass":
        return data.complete("stock_weight_kg")
    return population.mature_weight if settings.measures == "ssb" else np.ones(population.f.shape)
