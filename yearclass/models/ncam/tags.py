"""The likelihood of tag returns (DFO Res. Doc. 2025/034, equations 2.17-2.21)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from yearclass.models.laplace.distributions import NegativeBinomial, Normal
from yearclass.models.laplace.expression import (
    Booleans,
    Expression,
    Integers,
    Variable,
    concatenate,
    exp,
    expm1,
    log,
    total,
)
from yearclass.models.laplace.model import Model
from yearclass.models.ncam.cohorts import Cohorts
from yearclass.models.ncam.fishing import Fishing
from yearclass.models.ncam.tag_cells import TagCells, tag_cells
from yearclass.models.ncam.tag_settings import TagSettings
from yearclass.models.population import Population

_STARTING_REPORTING = 0.5


def observe_tags(
    model: Model, population: Population, fishing: Fishing, settings: TagSettings
) -> None:
    tables = tag_cells(population.data, settings, fishing.fished)
    model.warnings += tables.warnings
    tagged = _Tagged(model, population, fishing, settings, tables)
    cells = tables.cells.with_columns(
        alone=pl.len().over("count") == 1, later=pl.col("year") > pl.col("release_year")
    )
    for _, rows in cells.filter("alone").group_by("later", maintain_order=True):
        tagged.observe(rows["count"], tagged.log_returns(rows))
    if (shared := cells.filter(~pl.col("alone"))).height:
        tagged.observe(shared["count"].unique(maintain_order=True), log(tagged.summed(shared)))
    model.settle()


@dataclass(frozen=True)
class _Tagged:
    model: Model
    population: Population
    fishing: Fishing
    settings: TagSettings
    tables: TagCells

    def observe(self, counts: pl.Series, log_expected: Expression) -> None:
        rows = self.tables.counts[self.tables.counts["count"].search_sorted(counts)]
        log_size = self._by_era("log_k_tags", rows["release_year"].fill_null(rows["year"]), 1.5)
        labels = {"year": rows["year"].to_numpy()}
        if not self.tables.counts["release_age"].null_count() + rows["release_year"].null_count():
            labels["age"] = (rows["release_age"] + rows["year"] - rows["release_year"]).to_numpy()
        for key in ("experiment", "tag_type", "release_year"):
            if self.tables.counts[key].count():
                labels[key] = rows[key].cast(pl.String).fill_null("several").to_numpy()
        returned = rows["returned"].to_numpy()
        self.model.observe("tags", NegativeBinomial(log_expected, log_size), returned, **labels)

    def log_returns(self, cells: pl.DataFrame) -> Expression:
        """Expected, of cells that are all in their year of release, or all after it."""
        data, population = self.population.data, self.population
        start, end = (cells[name].to_numpy() - data.years[0] for name in ("release_year", "year"))
        age, oldest = cells["release_age"].to_numpy() - data.ages[0], data.ages.size - 1
        first, last = (start, age.clip(0, oldest)), (end, (age + end - start).clip(0, oldest))
        exposure, remaining, lost_before, lost_during = (
            cells[name].to_numpy()
            for name in ("exposure", "remaining", "lost_before", "lost_during")
        )
        log_tags = self._log_reported(cells) + self._log_age_share(cells, first)
        log_f = self.fishing.log_f[first] + self._mixing[cells["cell"].to_numpy()]
        z = exp(log_f) * (exposure * self.fishing.fished[first]) + population.m[first] * remaining
        if cells["later"][0]:
            survival = self._cohorts.log_survival(start + 1, age + 1, end)
            log_tags = log_tags - z + survival - lost_before
            log_f, z = self.fishing.log_f[last], population.z[last]
        else:
            log_f = log_f + np.log(exposure)
        z = z + lost_during
        return log_tags + log_f + log(-expm1(-z) / z)

    def summed(self, cells: pl.DataFrame) -> Expression:
        """The expected returns of each count. Each experiment's part is a variable of its own,
        since one formula for the whole sum would tie every state in it to every other."""
        cells = cells.with_columns(part=pl.struct("count", "trial").rle_id())
        parts = cells.unique("part", maintain_order=True)
        expected = self.model.lifted("tag returns", (parts.height,), parts["year"].to_numpy())
        for _, rows in cells.group_by("later", maintain_order=True):
            owner = rows["part"].to_numpy()
            self.model.define(expected[np.unique(owner)], _sums(exp(self.log_returns(rows)), owner))
        return _sums(expected, parts["count"].to_numpy())

    @cached_property
    def _cohorts(self) -> Cohorts:
        return Cohorts(self.model, self.population)

    @cached_property
    def _mixing(self) -> Variable:
        """For each cell, the log of its experiment's factor on F in the year of release."""
        cells = self.tables.cells
        # In pooled returns, poor mixing cannot be told from their dispersion.
        unmixed = (~cells["pooled"] & self.settings.incomplete_mixing).to_numpy()
        trials = cells.filter(unmixed).unique("trial").sort("trial")
        states = self.model.state(
            "tag mixing",
            np.zeros(trials.height),
            trials["release_year"].to_numpy(),
            experiment=trials["trial"].to_numpy(),
        )
        log_sd = self._by_era("log_sd_tag_mixing", trials["release_year"], -0.3)
        self.model.process(states, Normal(0.0, log_sd))
        member = np.where(unmixed, trials["trial"].search_sorted(cells["trial"]), trials.height)
        return concatenate([states, self.model.constant(0.0)])[member]

    def _log_reported(self, cells: pl.DataFrame) -> Expression:
        """The tags of each cell that would be reported if all were caught at once."""
        rewards = self.tables.rewards
        rows = np.flatnonzero(rewards["cell"].is_in(cells["cell"].implode()))
        rates, tags = self._log_rates[rows], rewards["tags"].to_numpy()[rows]
        if rows.size == cells.height:
            return rates + log(tags)
        return log(_sums(exp(rates) * tags, rewards["cell"].to_numpy()[rows]))

    @cached_property
    def _log_rates(self) -> Variable:
        """The reporting rate of each row of `rewards`."""
        rows = self.tables.rewards.join(self.tables.cells, on="cell", maintain_order="left")
        yearly, positions = rows["yearly"].to_numpy(), np.zeros(rows.height, dtype=np.int64)
        positions[~yearly] = self._estimated_rates(rows.filter(~yearly)).array
        for (reward,), level in rows.filter(yearly).group_by("reward", maintain_order=True):
            chosen: Booleans = yearly & (rows["reward"] == reward).fill_null(False).to_numpy()
            positions[chosen] = self._yearly_rates(str(reward), level).array
        return Variable(positions)

    def _estimated_rates(self, rows: pl.DataFrame) -> Variable:
        by_type = rows["tag_type"].fill_null("all") + self._eras(rows["release_year"])
        own = ~rows["pooled"] & (self.settings.reporting == "experiment")
        labels = rows["trial"].zip_with(own, by_type).to_numpy()
        names, member = np.unique(labels, return_inverse=True)
        start = np.log(_STARTING_REPORTING)
        return self.model.parameters([f"log_reporting_{name}" for name in names], start)[member]

    def _yearly_rates(self, reward: str, rows: pl.DataFrame) -> Variable:
        """A rate that has a standard error is a state, so that its error reaches the results."""
        rates = rows.unique("year").sort("year")
        years, rate = rates["year"].to_numpy(), rates["rate"].to_numpy()
        cv = rates["std_error"].fill_null(0).fill_nan(0).to_numpy() / rate
        loose, log_rates = cv > 0, self.model.constant(np.log(rate))
        name, log_rate = f"tag_reporting_{reward}", np.log(rate[loose])
        states = self.model.state(name, log_rate, years[loose], year=years[loose])
        self.model.process(states, Normal(log_rate, np.log(cv[loose])))
        log_rates.array[loose] = states.array
        if loose.any():
            self.model.report(name, exp(log_rates), year=years)
        return log_rates[np.searchsorted(years, rows["year"].to_numpy())]

    def _log_age_share(
        self, cells: pl.DataFrame, first: tuple[Integers, Integers]
    ) -> Expression | float:
        unaged = cells["unaged"].to_numpy()
        if not unaged.any():
            return 0.0
        return (self.population.log_numbers[first] - self._log_taggable[first[0]]) * unaged

    @cached_property
    def _log_taggable(self) -> Variable:
        """By year, the fish from `youngest_age` up."""
        data = self.population.data
        log_numbers = self.model.lifted("taggable fish", data.years.shape, data.years)
        columns = data.ages >= (self.settings.youngest_age or 0)
        self.model.define(log_numbers, log(self.population.numbers[:, columns].sum()))
        return log_numbers

    def _eras(self, years: pl.Series) -> pl.Series:
        """What the name of a parameter ends with."""
        data = self.population.data
        firsts, era = data.blocks(self.settings.eras)
        endings = [f"_from_{first}" if self.settings.eras else "" for first in firsts]
        return pl.Series(endings).gather(era[years.to_numpy() - data.years[0]])

    def _by_era(self, name: str, years: pl.Series, start: float) -> Variable:
        endings, member = np.unique(self._eras(years).to_numpy(), return_inverse=True)
        return self.model.parameters([name + x for x in endings], start, dispersion=True)[member]


def _sums(values: Expression, owner: Integers) -> Expression:
    """The sum of each run of elements that have one owner. `owner` never falls."""
    _, firsts, sizes = np.unique(owner, return_index=True, return_counts=True)
    return total(
        values[firsts + np.minimum(place, sizes - 1)] * (place < sizes)
        for place in range(sizes.max())
    )
