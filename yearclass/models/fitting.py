"""Fits a model of any family: several starts, the best optimum, and its uncertainty."""

import hashlib
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from uuid import UUID, uuid4

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from yearclass.errors import FitError
from yearclass.models.assessment import Assessment, ModelSettings
from yearclass.models.data import StockData
from yearclass.models.estimates import estimates_table, optima_table
from yearclass.models.executor import Executor, Processes
from yearclass.models.laplace.curvature import curvature
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.posterior import Posterior
from yearclass.models.laplace.search import Attempt
from yearclass.models.laplace.starts import Start, distinct_optima, search

#: The model that this thread built last. A `Marginal` has buffers, so threads cannot share one.
_last = threading.local()
#: On a log or logit scale, a standard error above this means that the data say next to nothing.
_VAGUE_STD_ERROR = 10.0


@dataclass(frozen=True)
class Fit:
    """A fit as plain data. Its frames are empty unless it converged."""

    neg_log_lik: float
    max_gradient: float
    n_parameters: int
    n_states: int
    n_observations: int
    #: Fits can be compared by AIC only where this is equal.
    data_hash: str
    #: Every variable of the model, where the search ended.
    variables: Floats
    #: Why it did not converge, or "".
    problem: str = ""
    warnings: tuple[str, ...] = ()
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    parameters: pl.DataFrame = field(default_factory=pl.DataFrame)
    estimates: pl.DataFrame = field(default_factory=pl.DataFrame)
    optima: pl.DataFrame = field(default_factory=pl.DataFrame)
    seconds: float = 0.0

    @property
    def converged(self) -> bool:
        return not self.problem

    @property
    def aic(self) -> float:
        return 2 * (self.neg_log_lik + self.n_parameters)


def fit(
    data: StockData,
    settings: ModelSettings,
    *,
    executor: Executor | None = None,
    progress: Callable[[str], None] = lambda text: None,
) -> Fit:
    """The best optimum of `settings.starts` starts. The first is not random."""
    began = time.perf_counter()
    problem = _Problem(data, settings)
    assessment, marginal = problem.built()
    run_round = partial((executor or Processes(1)).map, problem.run, failed=_crashed)
    for attempts in search(run_round, settings.starts, settings.seed):
        optima = distinct_optima(attempts)
        outcome = f"best {optima[0][0].neg_log_lik:.3f}" if optima else "no optimum"
        progress(f"{len(attempts)} of {settings.starts} starts: {outcome}")
    with threadpool_limits(1):
        result = conclude(assessment, attempts, marginal)
    return replace(result, seconds=time.perf_counter() - began)


def conclude(
    assessment: Assessment, attempts: Sequence[Attempt], marginal: Marginal | None = None
) -> Fit:
    """Keep the best regular optimum, and give it standard errors."""
    model, marginal = assessment.model, marginal or Marginal(assessment.model)
    optima = distinct_optima(attempts)
    best = optima[0][0] if optima else min(attempts, key=lambda ended: ended.neg_log_lik)
    result = Fit(
        best.neg_log_lik,
        best.max_gradient,
        n_parameters=marginal.layout.parameters.size,
        n_states=marginal.layout.states.size,
        n_observations=sum(each.observed.size for each in model.observations),
        data_hash=_data_hash(model),
        variables=best.values,
        warnings=tuple(model.warnings),
    )
    point = None if best.problem else marginal.at(best.values)
    if point is None:
        problem = best.problem or "the states' mode was lost at the optimum"
        remedy = "Try more starts, or let more ages or years share a parameter or a deviation"
        return replace(result, problem=f"No start reached an optimum: {problem}. {remedy}.")
    found, names = curvature(marginal, point), marginal.parameter_names
    if flat := found.inseparable:
        return replace(
            result,
            problem=f"The data cannot separate {', '.join(flat)}. Hold one of them with "
            "`fixed`, let more ages share a parameter, or add data that informs them.",
        )
    covariance = found.covariance
    errors = np.sqrt(covariance.diagonal())
    vague = tuple(
        f"The data say little about {name}: its standard error is {error:.3g}. It is probably "
        "at a limit, where a simpler model fits as well."
        for name, error in zip(names, errors, strict=True)
        if error > _VAGUE_STD_ERROR
    )
    return replace(
        result,
        variables=point.values,
        warnings=result.warnings + vague,
        covariance=covariance,
        parameters=pl.DataFrame(
            {"parameter": names, "estimate": point.parameters, "std_error": errors}
        ),
        estimates=estimates_table(Posterior(marginal, point, covariance)),
        optima=optima_table(assessment, attempts),
    )


def resume(assessment: Assessment, variables: Floats, covariance: Floats) -> Posterior:
    """The uncertainty of a stored fit, from its `variables` and `covariance`."""
    marginal = Marginal(assessment.model)
    point = marginal.at(variables) if variables.size == marginal.layout.size else None
    if point is None:
        raise FitError("The stored fit does not belong to this model. Fit the model again.")
    return Posterior(marginal, point, covariance.reshape(point.parameters.size, -1))


@dataclass(frozen=True)
class _Problem:
    """What a worker is sent. It builds the model once, however many of its starts it runs."""

    data: StockData
    settings: ModelSettings
    identity: UUID = field(default_factory=uuid4)

    def built(self) -> tuple[Assessment, Marginal]:
        if getattr(_last, "identity", None) != self.identity:
            assessment = self.settings.build(self.data)
            _last.built, _last.identity = (assessment, Marginal(assessment.model)), self.identity
        built: tuple[Assessment, Marginal] = _last.built
        return built

    def run(self, start: Start) -> Attempt:
        return start.run(self.built()[1])


def _crashed(reason: str) -> Attempt:
    return Attempt(np.zeros(0), problem=reason)


def _data_hash(model: Model) -> str:
    """Rounded and sorted, so that it depends neither on the order nor on the last digits."""
    observed = np.sort(np.concatenate([each.observed for each in model.observations]))
    return hashlib.sha256((observed.round(8) + 0.0).tobytes()).hexdigest()[:12]
