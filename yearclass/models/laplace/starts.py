"""The search for the best of several optima.

A censored observation puts a well in the Laplace approximation wherever the mode lets go of its
bound, so the likelihood has many optima within a standard error or two of each other. Starts from
afar nearly all run into the widest. So only the first round is from afar; each later round hops
from the best two optima so far.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.search import Attempt, attempt, hopped, jittered

#: Starts that end closer than this in negative log-likelihood have found the same optimum.
_SAME_OPTIMUM = 1e-3
_JITTER_SD = 0.5
_HOP_SCALES = (1.0, 1.5, 2.0)
_SMALLEST_ROUND, _MOST_ROUNDS = 4, 8


@dataclass(frozen=True)
class Start:
    """Its result depends on nothing but these fields, wherever and whenever it runs."""

    seed: int
    number: int
    #: The optima of the earlier rounds, best first.
    known: tuple[Attempt, ...] = ()

    def run(self, marginal: Marginal) -> Attempt:
        rng, values = np.random.default_rng([self.seed, self.number]), marginal.initial_values()
        if self.known:
            scale = _HOP_SCALES[self.number % len(_HOP_SCALES)]
            centre = self.known[:2][-1] if self.number % 4 == 3 else self.known[0]
            values = hopped(marginal, centre, scale, rng)
        elif self.number:
            values = jittered(marginal, values, _JITTER_SD, rng)
        return attempt(marginal, values, known=self.known)


def search(
    run_round: Callable[[Sequence[Start]], Iterable[Attempt]], starts: int, seed: int
) -> Iterator[list[Attempt]]:
    """After each round, where every start so far ended. The first is the model's own start."""
    attempts: list[Attempt] = []
    size = max(_SMALLEST_ROUND, -(-starts // _MOST_ROUNDS))
    for first in range(0, starts, size):
        known = tuple(group[0] for group in distinct_optima(attempts))
        numbers = range(first, min(first + size, starts))
        attempts = [*attempts, *run_round([Start(seed, number, known) for number in numbers])]
        yield attempts


def distinct_optima(attempts: Iterable[Attempt]) -> list[list[Attempt]]:
    """The attempts that ended at each regular optimum, best first and most level first."""
    groups: list[list[Attempt]] = []
    for ended in sorted((a for a in attempts if not a.problem), key=lambda a: a.neg_log_lik):
        if not groups or ended.neg_log_lik - groups[-1][0].neg_log_lik > _SAME_OPTIMUM:
            groups.append([])
        groups[-1].append(ended)
    # The lowest of a group is only the furthest along some limit, where rounding takes over.
    return [sorted(group, key=lambda ended: ended.max_gradient) for group in groups]
