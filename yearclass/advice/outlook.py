"""What the draws of a projection come to, year by year."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from yearclass.advice.future import Future, draw_future
from yearclass.advice.history import RECRUITS, SSB, History
from yearclass.advice.options import Option
from yearclass.advice.projection import Year, project
from yearclass.advice.reference_points import ReferencePoints
from yearclass.advice.settings import AdviceSettings, Biomass, Simulation
from yearclass.errors import DataError, SettingsError
from yearclass.models.laplace.expression import Floats, Integers

_QUANTILES = {
    "lower": 0.025,
    "q05": 0.05,
    "q25": 0.25,
    "median": 0.5,
    "q75": 0.75,
    "q95": 0.95,
    "upper": 0.975,
}
_BY_YEAR = (*SSB.values(), RECRUITS, "f_mean", "m_mean", "catch_t")


@dataclass(frozen=True)
class Outlook:
    """Arrays are projected years by draws."""

    years: Integers
    ssb_t: Mapping[Biomass, Floats]
    catch_t: Floats
    #: By year, the share of draws whose catch fell short.
    shortfall: Floats
    #: The rows of `result.projections`.
    quantiles: pl.DataFrame


def outlook(future: Future, option: Option, points: ReferencePoints) -> Outlook:
    shape = future.simulation.n_years, future.simulation.draws
    ssb_t, catch_t = {biomass: np.empty(shape) for biomass in SSB}, np.empty(shape)
    shortfall, statistics = [], []
    for step, year in enumerate(project(future, option, points)):
        for biomass in SSB:
            ssb_t[biomass][step] = year.ssb_t(biomass)
        catch_t[step] = year.catch_t
        shortfall.append(year.short.mean())
        statistics.append(_statistics(year))
    years = future.history.last_year + 1 + np.arange(shape[0])
    quantiles = _frame(np.vstack(statistics), years, future.history.ages)
    return Outlook(years, ssb_t, catch_t, np.array(shortfall), quantiles)


def futures(
    history: History, advice: AdviceSettings, section: Simulation, biomass: Biomass
) -> Iterator[tuple[str, Future]]:
    """One at a time, each with enough past SSB for the rules that lag."""
    past_years = {biomass: max([1, *(rule.lag for rule in advice.rules_of(section).values())])}
    for name, scenario in advice.scenarios_of(section).items():
        try:
            extra_catch = advice.extra_catch_of(scenario)
            yield name, draw_future(history, scenario, section, extra_catch, past_years)
        except (DataError, SettingsError) as error:
            raise type(error)(f"Scenario '{name}': {error}") from error


class Tables:
    """Gathers the rows of several scenarios and options, by the name of their table."""

    def __init__(self) -> None:
        self._parts: dict[str, list[pl.DataFrame]] = {}

    def add(self, table: str, frame: pl.DataFrame, **labels: str) -> None:
        named = frame.select(*(pl.lit(x).alias(key) for key, x in labels.items()), pl.all())
        self._parts.setdefault(table, []).append(named)

    def warn(self, scenario: str, warnings: Sequence[str]) -> None:
        for warning in warnings:
            text = f"Scenario '{scenario}': {warning}"
            self.add("advice_warnings", pl.DataFrame({"warning": text}))

    def frames(self) -> dict[str, pl.DataFrame]:
        return {name: pl.concat(x, how="diagonal_relaxed") for name, x in self._parts.items()}


def _statistics(year: Year) -> Floats:
    history = year.future.history
    by_year = [
        *(year.ssb_t(biomass) for biomass in SSB),
        year.numbers[0],
        history.mean_over_ages(year.f, year.numbers),
        history.mean_over_ages(year.m, year.numbers),
        year.catch_t,
    ]
    values = np.vstack([*by_year, year.numbers])
    # NumPy sorts faster than it partitions at this many ranks.
    values.sort(axis=1)
    ranks = np.array(list(_QUANTILES.values())) * (values.shape[1] - 1)
    below, above = values[:, np.floor(ranks).astype(int)], values[:, np.ceil(ranks).astype(int)]
    return np.column_stack([values.mean(axis=1), below + (above - below) * (ranks % 1)])


def _frame(statistics: Floats, years: Integers, ages: Integers) -> pl.DataFrame:
    quantities = [*_BY_YEAR, *["numbers_thousands"] * ages.size]
    labels = {
        "quantity": quantities * years.size,
        "year": years.repeat(len(quantities)),
        "age": pl.Series([*[None] * len(_BY_YEAR), *ages.tolist()] * years.size, dtype=pl.Int64),
    }
    columns = dict(zip(["mean", *_QUANTILES], statistics.T, strict=True))
    return pl.DataFrame({**labels, **columns}).sort("quantity", "year", "age")
