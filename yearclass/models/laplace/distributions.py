"""Distributions of states and observations. Likelihoods keep all their constants."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy.special import gammaln

from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Operand,
    as_expression,
    exp,
    square,
)
from yearclass.models.laplace.special import (
    LOG_ROOT_TWO_PI,
    log_gamma,
    log_normal_cdf,
    log_normal_interval,
    softplus,
)


@dataclass(frozen=True)
class Distribution(ABC):
    """An array of independent distributions, whose fields broadcast against each other."""

    @abstractmethod
    def neg_log_lik(self, observed: Floats) -> list[Expression]:
        """Arrays whose elements add up to the negative log-likelihood of a vector."""

    @abstractmethod
    def sample(self, values: Floats, rng: np.random.Generator) -> Floats:
        """One draw of each element, when the model's variables have `values`."""

    def select(self, shape: tuple[int, ...], key: Any) -> Self:
        """The elements at `key`, once every field is broadcast to `shape`."""
        is_mask = isinstance(key, np.ndarray) and key.dtype == bool
        whole = is_mask and len(shape) == 1 and key.all()

        def pick(value: Operand) -> Operand:
            if isinstance(value, Expression):
                return value.broadcast(shape) if whole else value.broadcast(shape)[key]
            return np.asarray(np.broadcast_to(value, shape)[key])

        return replace(self, **{f.name: pick(getattr(self, f.name)) for f in fields(self)})


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal distribution. An observation below `limit` says only that it is below."""

    mean: Operand
    log_sd: Operand
    limit: Floats | float = -np.inf

    def score(self, value: Operand) -> Expression:
        return 0.5 * square(self._standardised(value)) + self.log_sd + LOG_ROOT_TWO_PI

    def neg_log_lik(self, observed: Floats) -> list[Expression]:
        below = observed < self.limit
        if not below.any():
            return [self.score(observed)]
        censored = self.select(observed.shape, below)
        return [
            self.select(observed.shape, ~below).score(observed[~below]),
            -log_normal_cdf(censored._standardised(censored.limit)),
        ]

    def sample(self, values: Floats, rng: np.random.Generator) -> Floats:
        mean, log_sd = _evaluate(values, self.mean, self.log_sd)
        return np.asarray(rng.normal(mean, np.exp(log_sd)))

    def _standardised(self, value: Operand) -> Expression:
        return (as_expression(value) - self.mean) * exp(-as_expression(self.log_sd))


@dataclass(frozen=True)
class Bounded(Distribution):
    """The middle of an interval that holds `mean`, with edges blurred by a normal error.

    The likelihood is the censored one. As a function of the middle it is proportional to the
    density of mean + uniform + normal, which is what `sample` draws. An interval of no width is
    an ordinary normal observation.
    """

    mean: Operand
    log_sd: Operand
    half_width: Floats

    def neg_log_lik(self, observed: Floats) -> list[Expression]:
        wide = self.half_width > 0
        exact, interval = self.select(wide.shape, ~wide), self.select(wide.shape, wide)
        precision = exp(-as_expression(interval.log_sd))
        centre = (observed[wide] - as_expression(interval.mean)) * precision
        return [
            Normal(exact.mean, exact.log_sd).score(observed[~wide]),
            -log_normal_interval(centre, interval.half_width * precision),
        ]

    def sample(self, values: Floats, rng: np.random.Generator) -> Floats:
        blurred = Normal(self.mean, self.log_sd).sample(values, rng)
        return blurred + rng.uniform(-self.half_width, self.half_width)


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    """Counts with variance mean + mean^2 / size."""

    log_mean: Operand
    log_size: Operand

    def neg_log_lik(self, observed: Floats) -> list[Expression]:
        size = exp(self.log_size)
        log_odds = as_expression(self.log_mean) - self.log_size
        # A term of its own, as it is costly, and nothing for the zeros that most counts are.
        some = observed > 0
        counts, sizes = observed[some], size.broadcast(observed.shape)[some]
        return [
            (size + observed) * softplus(log_odds) - observed * log_odds,
            log_gamma(sizes) + gammaln(counts + 1) - log_gamma(sizes + counts),
        ]

    def sample(self, values: Floats, rng: np.random.Generator) -> Floats:
        mean, size = np.exp(_evaluate(values, self.log_mean, self.log_size))
        return np.asarray(rng.negative_binomial(size, size / (size + mean)), dtype=float)


def _evaluate(values: Floats, *operands: Operand) -> Floats:
    return np.array(np.broadcast_arrays(*(as_expression(x).evaluate(values) for x in operands)))
