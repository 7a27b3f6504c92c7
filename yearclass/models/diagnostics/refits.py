"""What the diagnostics that refit a model have in common."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Self, TypeAlias, TypeVar

import numpy as np
import polars as pl

from yearclass.errors import YearclassError
from yearclass.models import fitting
from yearclass.models.assessment import Assessment, ModelSettings
from yearclass.models.data import StockData
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.executor import Executor, Processes
from yearclass.models.indices import chosen_series
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.model import Model, Role
from yearclass.models.laplace.search import Attempt, attempt

Item = TypeVar("Item")
#: Frames by the names of their views in `result`.
Tables: TypeAlias = dict[str, pl.DataFrame]

QUANTITIES = ("ssb_t", "recruits_thousands", "f_mean", "m_mean")
#: Negative log-likelihoods that differ by less belong to one optimum.
SAME_OPTIMUM = 1e-3


@dataclass(frozen=True)
class Subject:
    """The fit that is checked, as plain data that a worker can be sent."""

    data: StockData
    settings: ModelSettings
    #: Every variable of the model, at the optimum.
    values: Floats
    neg_log_lik: float
    #: As in `result.estimates`.
    estimates: pl.DataFrame
    #: The parameters and states, by name.
    optimum: Mapping[str, float]

    @classmethod
    def of(
        cls,
        data: StockData,
        settings: ModelSettings,
        values: Floats,
        neg_log_lik: float,
        estimates: pl.DataFrame,
    ) -> Self:
        model = settings.build(data).model
        optimum = {model.names[i]: values[i] for i in model.positions(Role.PARAMETER, Role.STATE)}
        return cls(data, settings, values, neg_log_lik, trajectories(estimates), optimum)

    def build(self) -> Assessment:
        return self.settings.build(self.data)

    @property
    def years(self) -> list[int]:
        """The model's, which may begin after the stock's."""
        return sorted(set(self.estimates["year"]))

    @property
    def series(self) -> list[str]:
        return chosen_series(self.data, self.settings.indices)

    def descend_on(self, model: Model) -> Attempt:
        """One start on a related model, from this optimum wherever the two share a name."""
        marginal = Marginal(model)
        values = marginal.initial_values()
        for position in model.positions(Role.PARAMETER, Role.STATE):
            values[position] = self.optimum.get(model.names[position], values[position])
        return attempt(marginal, values)

    def search(self, data: StockData, settings: ModelSettings) -> tuple[Assessment, fitting.Fit]:
        """A fresh fit to other data or settings, unless this optimum leads to a better one."""
        fresh, assessment = fitting.fit(data, settings), settings.build(data)
        near = self.descend_on(assessment.model)
        to_beat = fresh.neg_log_lik - SAME_OPTIMUM if fresh.converged else np.inf
        if not near.problem and near.neg_log_lik < to_beat:
            better = fitting.conclude(assessment, [near])
            return assessment, better if better.converged else fresh
        return assessment, fresh


@dataclass(frozen=True)
class Refit:
    #: Why it did not converge, or "".
    problem: str = ""
    neg_log_lik: float = np.nan
    final_ssb_t: float = np.nan
    #: What its diagnostic wants from it.
    rows: pl.DataFrame = field(default_factory=pl.DataFrame)

    @classmethod
    def of_fit(cls, fit: fitting.Fit, rows: Callable[[], pl.DataFrame]) -> Self:
        if not fit.converged:
            return cls(fit.problem)
        ssb = fit.estimates.filter(quantity="ssb_t")["estimate"][-1]
        return cls("", fit.neg_log_lik, ssb, rows())

    @classmethod
    def of_attempt(
        cls, assessment: Assessment, ended: Attempt, rows: Callable[[], pl.DataFrame]
    ) -> Self:
        if ended.problem:
            return cls(f"It reached no optimum: {ended.problem}.")
        ssb = assessment.population.spawning_biomass.evaluate(ended.values)[-1]
        return cls("", ended.neg_log_lik, float(ssb), rows())


@dataclass(frozen=True)
class Study:
    """What every diagnostic is given."""

    subject: Subject
    settings: CheckSettings
    #: The data as it would be if the assessment ended in a given year. Default: cut off there.
    shortened: Callable[[int], StockData] | None = None
    executor: Executor = field(default_factory=lambda: Processes(1))
    progress: Callable[[str], None] = lambda text: None

    def refit(self, task: Callable[[Subject, Item], Refit], items: Mapping[str, Item]) -> "Batch":
        """Run a task for each item. The keys say which refit is which."""
        results = self.executor.map(
            partial(_refitted, task, self.subject), list(items.values()), failed=Refit
        )
        refits = {}
        for label, refit in zip(items, results, strict=True):
            refits[label] = refit
            outcome = "no optimum" if refit.problem else f"{refit.neg_log_lik:.3f}"
            self.progress(f"{len(refits)} of {len(items)} ({label}): {outcome}")
        return Batch(refits)

    def model_settings(self, **changes: Any) -> ModelSettings:
        """The subject's, for a fresh search."""
        starts = self.settings.starts or self.subject.settings.starts
        return self.subject.settings.model_copy(update={"starts": starts, **changes})

    def ending_in(self, year: int) -> tuple[StockData, ModelSettings] | Refit:
        """The shorter data, and settings without any index that had not yet begun."""
        try:
            data = (self.shortened or self.subject.data.until)(year)
        except YearclassError as error:
            return Refit(str(error))
        begun = set(data.views["indices"].drop_nulls("value")["series"])
        indices = tuple(name for name in self.subject.series if name in begun)
        return data, self.model_settings(indices=indices)


@dataclass(frozen=True)
class Batch:
    refits: Mapping[str, Refit]

    def outcomes(self) -> pl.DataFrame:
        """`result.refits`."""
        rows = [
            (label, not each.problem, each.neg_log_lik, each.final_ssb_t, each.problem or None)
            for label, each in self.refits.items()
        ]
        schema = {"refit": str, "converged": bool, "neg_log_lik": float}
        schema |= {"final_ssb_t": float, "problem": str}
        return pl.DataFrame(rows, schema, orient="row").fill_nan(None)

    def likelihoods(self, subject: Subject) -> pl.DataFrame:
        delta = pl.col("neg_log_lik") - subject.neg_log_lik
        return self.outcomes().drop("refit", "problem").with_columns(delta_neg_log_lik=delta)

    def rows(self, keys: Iterable[Mapping[str, Any]]) -> pl.DataFrame:
        """The rows of all converged refits, each refit's with its own constant columns."""
        frames = [
            refit.rows.with_columns(**{name: pl.lit(value) for name, value in key.items()})
            for refit, key in zip(self.refits.values(), keys, strict=True)
            if refit.rows.height
        ]
        return pl.concat(frames) if frames else pl.DataFrame()


def trajectories(estimates: pl.DataFrame) -> pl.DataFrame:
    chosen = estimates.filter(pl.col("quantity").is_in(QUANTITIES))
    return chosen.select("quantity", "year", "estimate", "lower", "upper")


def searched(subject: Subject, problem: tuple[StockData, ModelSettings] | Refit) -> Refit:
    """The trajectories of a fresh search."""
    if isinstance(problem, Refit):
        return problem
    fit = subject.search(*problem)[1]
    return Refit.of_fit(fit, lambda: trajectories(fit.estimates))


def _refitted(task: Callable[[Subject, Item], Refit], subject: Subject, item: Item) -> Refit:
    """Data that cannot support the model is a finding, which another try would not change."""
    try:
        return task(subject, item)
    except YearclassError as error:
        return Refit(str(error))
