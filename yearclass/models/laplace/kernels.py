"""The derivatives of one row of a term, as CasADi functions, and their mapping over rows."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import casadi
import numpy as np

from yearclass.models.laplace.expression import Floats, Integers
from yearclass.models.laplace.tracing import Program


class Kernel:
    """One program, differentiated in the columns that hold unknowns or parameters.

    Every function takes a row's variables and data, and returns one dense vector.
    """

    def __init__(self, program: Program, unknowns: Sequence[int], parameters: Sequence[int]):
        self.unknowns = np.array(unknowns, dtype=np.int64)
        self.parameters = np.array(parameters, dtype=np.int64)
        self.active = np.union1d(self.unknowns, self.parameters)
        self._variables, self._data, self._value = program.symbolic()

    @cached_property
    def value(self) -> Any:
        return self._function([self._value])

    @cached_property
    def slope(self) -> Any:
        """The value, then its gradient in the active columns."""
        return self._function([self._value, self._gradient(self._value, self.active)])

    @cached_property
    def newton(self) -> Any:
        """The value, the gradient in the unknowns, then the Hessian at `hessian_pairs`."""
        return self._function([self._value, self._unknown_gradient, self._hessian.nz[:]])

    @cached_property
    def sensitivity(self) -> Any:
        """Given a weight for each Hessian entry: the gradient of their weighted sum in the active
        columns, the value's gradient in the parameters, then second derivatives at `cross_pairs`.
        """
        weights = casadi.SX.sym("w", self._hessian.nnz())
        weighted = casadi.dot(weights, casadi.vec(self._hessian.nz[:]))
        gradient = self._gradient(self._value, self.parameters)
        outputs = [self._gradient(weighted, self.active), gradient, self._cross.nz[:]]
        return self._function(outputs, weights)

    @cached_property
    def hessian_pairs(self) -> tuple[Integers, Integers]:
        """Columns of the lower triangle's entries."""
        return _pairs(self._hessian, self.unknowns, self.unknowns)

    @cached_property
    def cross_pairs(self) -> tuple[Integers, Integers]:
        """An active column and a parameter column for each mixed second derivative."""
        return _pairs(self._cross, self.active, self.parameters)

    @cached_property
    def _unknown_gradient(self) -> Any:
        return self._gradient(self._value, self.unknowns)

    @cached_property
    def _hessian(self) -> Any:
        symbols = self._symbols(self.unknowns)
        full = casadi.jacobian(self._unknown_gradient, symbols, {"symmetric": True})
        return casadi.cse(casadi.tril(full))

    @cached_property
    def _cross(self) -> Any:
        gradient = self._gradient(self._value, self.active)
        return casadi.jacobian(gradient, self._symbols(self.parameters))

    def _symbols(self, columns: Integers) -> Any:
        return self._variables[columns.tolist()] if columns.size else casadi.SX(0, 1)

    def _gradient(self, scalar: Any, columns: Integers) -> Any:
        return casadi.densify(casadi.gradient(scalar, self._symbols(columns)))

    def _function(self, outputs: list[Any], *more_inputs: Any) -> Any:
        output = casadi.densify(casadi.vertcat(*(casadi.vec(part) for part in outputs)))
        inputs = [self._variables, self._data, *more_inputs]
        return casadi.Function("kernel", inputs, [output], {"cse": True})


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
        self._buffer, self.run = function.buffer()
        for index, array in enumerate(inputs):
            if array.size:
                self._buffer.set_arg(index, array.reshape(-1).data)
        self._buffer.set_res(0, output.reshape(-1).data)


def _pairs(matrix: Any, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
    row, column = matrix.sparsity().get_triplet()
    return rows[np.array(row, dtype=np.int64)], columns[np.array(column, dtype=np.int64)]
