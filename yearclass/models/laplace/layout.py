"""Where each variable of a model sits among the unknowns and the parameters."""

import numpy as np

from yearclass.models.laplace.expression import Integers
from yearclass.models.laplace.kernels import Kernel, compile_kernel
from yearclass.models.laplace.model import Model, Role
from yearclass.models.laplace.tracing import Trace

ABSENT = -1


class Layout:
    """The vector of values is the model's variables, then a multiplier for each lifted one.

    The *unknowns* are the states, the lifted variables and the multipliers, in the order of
    elimination: last stage first.
    """

    def __init__(self, model: Model) -> None:
        self.parameters = model.positions(Role.PARAMETER)
        self.states = model.positions(Role.STATE)
        self.lifted = model.positions(Role.LIFTED)
        self.multipliers = len(model.names) + np.arange(self.lifted.size)
        self.size = len(model.names) + self.lifted.size
        stages = np.array(model.stages, dtype=np.int64)
        stages = np.concatenate([stages, stages[self.lifted]])
        unknowns = np.concatenate([model.positions(Role.STATE, Role.LIFTED), self.multipliers])
        self.unknowns = unknowns[np.argsort(-stages[unknowns], kind="stable")]
        self.stages = stages[self.unknowns]
        #: For each value, its rank among the unknowns or the parameters, or ABSENT.
        self.unknown_rank = self._ranks(self.unknowns)
        self.parameter_rank = self._ranks(self.parameters)

    def kernel(self, traced: Trace) -> Kernel:
        def columns(rank: Integers) -> tuple[int, ...]:
            return tuple(np.flatnonzero((rank[traced.positions] != ABSENT).any(axis=0)).tolist())

        return compile_kernel(
            traced.program, columns(self.unknown_rank), columns(self.parameter_rank)
        )

    def _ranks(self, positions: Integers) -> Integers:
        ranks = np.full(self.size, ABSENT)
        ranks[positions] = np.arange(positions.size)
        return ranks
