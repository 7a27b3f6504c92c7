"""The derivatives of one row of a term, as CasADi functions, and their mapping over rows."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import casadi
import numpy as np

from yearclass.models.laplace.expression import Floats, Integers
from yearclass.models.laplace.hessians import Derivatives
from yearclass.models.laplace.lanes import Lanes, widened
from yearclass.models.laplace.tracing import Program


class Kernel:
    """One program, differentiated in the columns that hold unknowns or parameters.

    Every function takes a row's variables and data, and returns one dense vector.
    """

    def __init__(self, program: Program, unknowns: Sequence[int], parameters: Sequence[int]):
        self.unknowns = np.array(unknowns, dtype=np.int64)
        self.parameters = np.array(parameters, dtype=np.int64)
        self.active = np.union1d(self.unknowns, self.parameters)
        self._program = program
        self._wide: dict[tuple[str, int], Any] = {}

    def in_lanes(self, name: str, lanes: Lanes) -> Any:
        """One of the functions below, for arrays that `lanes` has laid out."""
        key = name, lanes.width
        if key not in self._wide:
            scalar = getattr(self, name)
            self._wide[key] = widened(scalar, lanes.width) if lanes.width > 1 else scalar
        return self._wide[key].map(lanes.blocks) if lanes.blocks > 1 else self._wide[key]

    @cached_property
    def value(self) -> Any:
        plain = self.__dict__.get("_second") or Derivatives(self._program, (), second_order=False)
        return self._function(plain, [plain.value])

    @cached_property
    def slope(self) -> Any:
        """The value, then its gradient in the active columns."""
        first = Derivatives(self._program, set(self.active.tolist()), second_order=False)
        return self._function(first, [first.value, *_gradient(first, self.active)])

    @cached_property
    def newton(self) -> Any:
        """The value, the gradient in the unknowns, then the Hessian at `hessian_pairs`."""
        found = self._second
        entries = self._entries(self.hessian_pairs)
        return self._function(found, [found.value, *_gradient(found, self.unknowns), *entries])

    @cached_property
    def sensitivity(self) -> Any:
        """Given a weight for each Hessian entry: the gradient of their weighted sum in the active
        columns, the value's gradient in the parameters, then second derivatives at `cross_pairs`.
        """
        found, entries = self._second, _vector(self._entries(self.hessian_pairs))
        weights = casadi.SX.sym("w", entries.numel())
        slope = casadi.gradient(casadi.dot(weights, entries), found.variables)
        outputs = [slope[self.active.tolist()]] if self.active.size else []
        outputs += [*_gradient(found, self.parameters), *self._entries(self.cross_pairs)]
        return self._function(found, outputs, weights)

    @cached_property
    def hessian_pairs(self) -> tuple[Integers, Integers]:
        """Columns of the lower triangle's entries."""
        unknowns = set(self.unknowns.tolist())
        return _columns([pair for pair in self._second.hessian if unknowns.issuperset(pair)])

    @cached_property
    def cross_pairs(self) -> tuple[Integers, Integers]:
        """An active column and a parameter column for each mixed second derivative."""
        pairs = {
            *self._second.hessian,
            *((second, first) for first, second in self._second.hessian),
        }
        parameters = set(self.parameters.tolist())
        return _columns(sorted(pair for pair in pairs if pair[1] in parameters))

    @cached_property
    def _second(self) -> Derivatives:
        return Derivatives(self._program, set(self.active.tolist()), second_order=True)

    def _entries(self, pairs: tuple[Integers, Integers]) -> list[Any]:
        return [self._second.hessian[max(pair), min(pair)] for pair in zip(*pairs, strict=True)]

    def _function(self, found: Derivatives, outputs: list[Any], *more_inputs: Any) -> Any:
        inputs = [found.variables, found.data, *more_inputs]
        return casadi.Function("kernel", inputs, [_vector(outputs)])


@lru_cache(maxsize=256)
def compile_kernel(
    program: Program, unknowns: tuple[int, ...], parameters: tuple[int, ...]
) -> Kernel:
    """Starts, peels and simulated data sets have the same programs, and so build them once."""
    return Kernel(program, unknowns, parameters)


class Call:
    """A CasADi function bound to NumPy arrays, which it reads and writes without copying."""

    def __init__(self, function: Any, inputs: Sequence[Floats], output: Floats) -> None:
        self._arrays = (*inputs, output)  # the buffer holds bare pointers into these
        self._buffer, self._run = function.buffer()
        for index, array in enumerate(inputs):
            if array.size:
                self._buffer.set_arg(index, array.reshape(-1).data)
        self._buffer.set_res(0, output.reshape(-1).data)

    def run(self) -> None:
        self._run()


def _gradient(found: Derivatives, columns: Integers) -> list[Any]:
    return [found.gradient.get(column, 0.0) for column in columns.tolist()]


def _vector(parts: list[Any]) -> Any:
    return casadi.densify(casadi.vertcat(casadi.SX(0, 1), *parts))


def _columns(pairs: list[tuple[int, int]]) -> tuple[Integers, Integers]:
    first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return first, second
