"""Random fields over years and ages, declared one cell after another so that they can be drawn."""

from dataclasses import dataclass

import numpy as np

from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import (
    Expression,
    Integers,
    Operand,
    Variable,
    as_expression,
    concatenate,
    log1p,
)
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.special import logistic, softplus


@dataclass(frozen=True)
class Correlation:
    """The lag-1 correlation of an AR1 process."""

    rho: Expression
    #: The log of the stationary standard deviation over that of the innovations.
    log_inflation: Expression

    @classmethod
    def estimated(cls, model: Model, name: str, start: float) -> "Correlation":
        logit = model.parameter(f"logit_rho_{name}", start, dispersion=True)
        rho = logistic(logit)
        return cls(rho, 0.5 * (softplus(logit) - log1p(rho)))


UNCORRELATED = Correlation(as_expression(0.0), as_expression(0.0))


@dataclass(frozen=True)
class Field:
    """AR1 by AR1, with covariance sd^2 ra^|i| ry^|j| / ((1 - ra^2)(1 - ry^2))."""

    log_sd: Expression
    by_age: Correlation
    by_year: Correlation

    @classmethod
    def estimated(
        cls, model: Model, name: str, shape: tuple[int, ...], *, logit_rho_year: float = 1.0
    ) -> "Field":
        """A field with one age, or one year, has no correlation in that direction."""

        def correlation(axis: str, size: int, start: float) -> Correlation:
            if size < 2:
                return UNCORRELATED
            return Correlation.estimated(model, f"{axis}_{name}", start)

        return cls(
            model.parameter(f"log_sd_{name}", -1.2, dispersion=True),
            correlation("age", shape[1], 1.0),
            correlation("year", shape[0], logit_rho_year),
        )

    def govern(self, model: Model, states: Variable, mean: Operand = 0.0) -> None:
        """Give `states`, years by ages, this field around `mean`."""
        centre = as_expression(mean).broadcast(states.shape)
        gap, age, year = states - centre, self.by_age, self.by_year
        first_year_sd = self.log_sd + year.log_inflation
        model.process(states[:1, 0], Normal(centre[:1, 0], first_year_sd + age.log_inflation))
        model.process(states[0, 1:], Normal(centre[0, 1:] + age.rho * gap[0, :-1], first_year_sd))
        carried = centre[1:] + year.rho * gap[:-1]
        model.process(states[1:, 0], Normal(carried[:, 0], self.log_sd + age.log_inflation))
        surprise = (states[1:] - carried)[:, :-1]
        model.process(states[1:, 1:], Normal(carried[:, 1:] + age.rho * surprise, self.log_sd))

    def govern_each_age(self, model: Model, states: Variable, mean: Operand = 0.0) -> None:
        """As `govern`, with no correlation between ages."""
        centre, year = as_expression(mean).broadcast(states.shape), self.by_year
        model.process(states[0], Normal(centre[0], self.log_sd + year.log_inflation))
        carried = centre[1:] + year.rho * (states - centre)[:-1]
        model.process(states[1:], Normal(carried, self.log_sd))


def field_states(
    model: Model, name: str, years: Integers, ages: Integers, start: Operand = 0.0
) -> Variable:
    starts = np.broadcast_to(model.start_of(as_expression(start)), (years.size, ages.size))
    return model.state(name, starts, years[:, None], year=years[:, None], age=ages)


def random_walk(model: Model, states: Variable, log_sd: Expression) -> None:
    """From zero in the year before the first. Each age's step starts from the younger age's."""
    before = concatenate([model.constant(np.zeros((1, states.shape[1]))), states[:-1]])
    model.process(states[:, 0], Normal(before[:, 0], log_sd))
    model.process(states[:, 1:], Normal(before[:, 1:] + (states - before)[:, :-1], log_sd))


def placed(
    model: Model, states: Variable, rows: Integers, columns: Integers, elsewhere: float = 0.0
) -> Variable:
    """`states[rows, columns]` as a grid, with `elsewhere` wherever either is out of range."""
    height, width = states.shape
    inside = ((rows >= 0) & (rows < height))[:, None] & (columns >= 0) & (columns < width)
    cells = states.array[np.ix_(rows.clip(0, height - 1), columns.clip(0, width - 1))]
    return Variable(np.where(inside, cells, model.constant(elsewhere).array))
