"""The likelihood of survey indices: lognormal around q N exp(-t Z), at age or summed."""

from collections.abc import Sequence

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


def observe_index(model: Model, population: Population, series: str) -> None:
    data = population.data
    rows = data.views["indices"].filter(pl.col("series") == series).drop_nulls("value")
    settings = data.index.get(series, IndexSettings())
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


def _observe_sum(
    model: Model, population: Population, series: str, rows: pl.DataFrame, settings: IndexSettings
) -> None:
    data = population.data
    if settings.q or settings.sd or settings.plus_group:
        raise SettingsError(f"[index.{series}] has no ages, so remove q, sd and plus_group.")
    spawners = settings.measures in ("eggs", "ssb")
    mortality = population.spawning_mortality if spawners else population.z
    time = _times(series, rows, settings, data.stock.spawning_time if spawners else None)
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
    first, last = _ages(series, settings, data)
    rows = rows.filter(pl.col("age").is_between(int(data.ages[first]), int(data.ages[last])))
    if rows.is_empty():
        raise SettingsError(f"[index.{series}] ages: the series has none of them. Widen the range.")
    present = sorted(rows["age"].unique())
    year, age = rows["year"].to_numpy() - data.years[0], rows["age"].to_numpy() - data.ages[0]
    time = _times(series, rows, settings, None)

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
    log_q = model.parameters(q.names(f"log_q_{series}"), starts)[members]
    log_sd = _log_sd(model, series, rows, settings, sd)
    error = Normal(log_q + log_abundance, log_sd, np.log(limit) if limit else -np.inf)
    labels = {key: rows[key].to_numpy() for key in ("year", "age") if not rows[key].null_count()}
    model.observe(series, error, observed, **labels)


def _log_sd(
    model: Model, series: str, rows: pl.DataFrame, settings: IndexSettings, groups: Grouping
) -> Operand:
    if not settings.use_cv:
        log_sd = model.parameters(groups.names(f"log_sd_{series}"), -0.7, dispersion=True)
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


def _times(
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
