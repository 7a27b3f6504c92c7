"""The declaration of a model: its variables, processes, observations and reported quantities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from yearclass.errors import SettingsError, did_you_mean
from yearclass.models.laplace.distributions import Distribution, Normal
from yearclass.models.laplace.expression import Expression, Floats, Integers, Variable

Labels = Mapping[str, NDArray[Any]]


class Role(IntEnum):
    CONSTANT = 0
    PARAMETER = 1
    #: A random effect, integrated out.
    STATE = 2
    #: An exact function of other variables, kept as a variable so that the Hessian stays narrow.
    LIFTED = 3


@dataclass(frozen=True)
class Process:
    """The distribution of some states, given variables that come before them."""

    state: Variable
    distribution: Normal


@dataclass(frozen=True)
class Definition:
    """The formula of some lifted variables."""

    target: Variable
    formula: Expression


@dataclass(frozen=True)
class Observation:
    """A vector of independent observations. Several may share a name."""

    name: str
    distribution: Distribution
    observed: Floats
    labels: Labels


@dataclass(frozen=True)
class Report:
    """A vector of derived quantities that get standard errors."""

    name: str
    value: Expression
    labels: Labels


@dataclass
class Model:
    """A hierarchical model, declared by calling its methods.

    Each state has a *stage*, such as its year. Stages are eliminated from the last to the first,
    so the work is proportional to their number as long as terms only join nearby stages.

    >>> model = Model()
    >>> level = model.state("level", np.zeros(3), stage=np.arange(3))
    >>> log_sd = model.parameter("log_sd", 0.0, dispersion=True)
    >>> model.process(level[1:], Normal(level[:-1], log_sd))
    >>> model.observe("y", Normal(level, 0.0), np.array([0.3, np.nan, 1.1]))
    """

    names: list[str] = field(default_factory=list)
    roles: list[Role] = field(default_factory=list)
    stages: list[int] = field(default_factory=list)
    initial: list[float] = field(default_factory=list)
    #: Positions of the parameters that set a variance or a correlation rather than a mean.
    dispersions: list[int] = field(default_factory=list)
    processes: list[Process] = field(default_factory=list)
    definitions: list[Definition] = field(default_factory=list)
    observations: list[Observation] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    #: What the analyst should know about how the data was used.
    warnings: list[str] = field(default_factory=list)

    def parameter(self, name: str, start: float, *, dispersion: bool = False) -> Variable:
        """A fixed effect. Asking again for the same name gives the same parameter."""
        if name in self.names:
            return Variable(np.array(self.names.index(name)))
        if dispersion:
            self.dispersions.append(len(self.names))
        return self._add(Role.PARAMETER, [name], np.array(start), 0)

    def parameters(
        self, names: Sequence[str], start: ArrayLike, *, dispersion: bool = False
    ) -> Variable:
        starts = np.broadcast_to(np.asarray(start, dtype=float), len(names))
        parts = [
            self.parameter(n, s, dispersion=dispersion) for n, s in zip(names, starts, strict=True)
        ]
        return Variable(np.array([part.array for part in parts], dtype=np.int64))

    def constant(self, value: ArrayLike, name: str = "") -> Variable:
        """Known values that can stand in an array beside states and parameters."""
        array = np.asarray(value, dtype=float)
        return self._add(Role.CONSTANT, [name] * array.size, array, 0)

    def state(self, name: str, start: ArrayLike, stage: ArrayLike, **labels: ArrayLike) -> Variable:
        """Random effects, shaped like `start`. The labels name them in messages."""
        array = np.asarray(start, dtype=float)
        return self._add(Role.STATE, _element_names(name, array.shape, labels), array, stage)

    def lifted(self, name: str, shape: tuple[int, ...], stage: ArrayLike) -> Variable:
        """Variables that `define` gives exact formulas, from their own or earlier stages."""
        array = np.zeros(shape)
        return self._add(Role.LIFTED, [name] * array.size, array, stage)

    def define(self, target: Variable, formula: Expression) -> None:
        if target.array.size:
            formula = formula.broadcast(target.shape).ravel()
            self.definitions.append(Definition(Variable(target.array.ravel()), formula))

    def settle(self) -> None:
        """Start the lifted variables at their formulas, so that `start_of` can read them."""
        values, before = np.array(self.initial), np.empty(0)
        while not np.array_equal(values, before, equal_nan=True):
            before = values.copy()
            for each in self.definitions:
                values[each.target.array] = each.formula.evaluate(values)
        self.initial = values.tolist()

    def process(self, state: Variable, distribution: Normal) -> None:
        if state.array.size:
            every = np.ones(state.shape, dtype=bool)
            self.processes.append(Process(state[every], distribution.select(state.shape, every)))

    def observe(
        self, name: str, distribution: Distribution, observed: Floats, **labels: ArrayLike
    ) -> None:
        """Add observations. NaN is missing."""
        known = ~np.isnan(observed)
        if known.any():
            kept = {key: np.broadcast_to(x, known.shape)[known] for key, x in labels.items()}
            selected = distribution.select(known.shape, known)
            self.observations.append(Observation(name, selected, observed[known], kept))

    def report(self, name: str, value: Expression, **labels: ArrayLike) -> None:
        flat = {key: np.broadcast_to(x, value.shape).ravel() for key, x in labels.items()}
        self.reports.append(Report(name, value.ravel(), flat))

    def fix(self, name: str, value: float) -> None:
        """Hold a parameter at `value`."""
        free = [self.names[position] for position in self.positions(Role.PARAMETER)]
        if name not in free:
            raise SettingsError(f"The model has no parameter '{name}'. {did_you_mean(name, free)}")
        position = self.names.index(name)
        self.roles[position], self.initial[position] = Role.CONSTANT, value

    def start_of(self, expression: Expression) -> Floats:
        """The value of an expression at the starting values."""
        return expression.evaluate(np.array(self.initial))

    def positions(self, *roles: Role) -> Integers:
        return np.flatnonzero(np.isin(self.roles, roles))

    def terms(self) -> list[Expression]:
        """Vectors whose elements add up to the joint negative log-likelihood."""
        terms = [process.distribution.score(process.state) for process in self.processes]
        for observation in self.observations:
            terms += observation.distribution.neg_log_lik(observation.observed)
        return [term for term in terms if term.shape[0]]

    def _add(self, role: Role, names: list[str], start: Floats, stage: ArrayLike) -> Variable:
        positions = len(self.names) + np.arange(start.size).reshape(start.shape)
        self.names += names
        self.roles += [role] * start.size
        self.stages += np.broadcast_to(stage, start.shape).ravel().tolist()
        self.initial += start.ravel().tolist()
        return Variable(np.asarray(positions))


def _element_names(name: str, shape: tuple[int, ...], labels: Mapping[str, ArrayLike]) -> list[str]:
    size = int(np.prod(shape))
    columns = {key: np.broadcast_to(x, shape).ravel().tolist() for key, x in labels.items()}
    columns = columns or {"element": list(range(size))}
    return [
        f"{name} ({', '.join(f'{key} {column[i]}' for key, column in columns.items())})"
        for i in range(size)
    ]
