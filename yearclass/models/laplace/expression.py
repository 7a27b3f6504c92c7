"""Array expressions over a model's variables.

An expression is written like NumPy, but only records what to do. Every node is elementwise:
indexing is pushed down to the leaves and sums are unrolled. An expression is therefore one small
scalar formula, plus the place of its inputs for each element, which is the form that can be
differentiated once and mapped over rows.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import casadi
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Booleans: TypeAlias = NDArray[np.bool_]
Operand: TypeAlias = "Expression | NDArray[Any] | float"


@dataclass(frozen=True, eq=False)
class Operation:
    """An elementwise function, in its CasADi and its NumPy form."""

    symbolic: Callable[..., Any]
    numeric: Callable[..., Any]

    def __call__(self, *operands: Operand) -> Expression:
        arguments = [as_expression(operand) for operand in operands]
        shape = np.broadcast_shapes(*(argument.shape for argument in arguments))
        return Node(self, tuple(argument.spread(shape) for argument in arguments))


class Expression:
    """An array of formulas. Supports arithmetic, broadcasting, indexing and `sum`."""

    shape: tuple[int, ...]
    __array_ufunc__ = None  # makes `ndarray * expression` defer to this class

    def evaluate(self, values: Floats) -> Floats:
        """The numbers that the expression takes when the model's variables have `values`."""

        def leaf_value(leaf: Leaf) -> Any:
            return values[leaf.array] if isinstance(leaf, Variable) else leaf.array

        with np.errstate(all="ignore"):
            result = self.fold(leaf_value, lambda operation, parts: operation.numeric(*parts), {})
        return np.array(result, dtype=float)

    def fold(
        self,
        leaf: Callable[[Leaf], Any],
        node: Callable[[Operation, list[Any]], Any],
        seen: dict[int, Any],
    ) -> Any:
        """Reduce the tree from its leaves up, visiting shared branches once."""
        if id(self) not in seen:
            if isinstance(self, Node):
                parts = [argument.fold(leaf, node, seen) for argument in self.arguments]
                seen[id(self)] = node(self.operation, parts)
            else:
                assert isinstance(self, Leaf)
                seen[id(self)] = leaf(self)
        return seen[id(self)]

    def variables(self) -> list[Integers]:
        """For each variable leaf, the position that every element reads."""
        leaves: list[Leaf] = []
        self.fold(leaves.append, lambda operation, parts: None, {})
        return [np.broadcast_to(x.array, self.shape) for x in leaves if isinstance(x, Variable)]

    def rearranged(self, change: Callable[[NDArray[Any]], Any]) -> Expression:
        """Apply an indexing or reshaping function to the whole array."""
        if not self.shape:
            padding = np.asarray(change(np.zeros(())))
            return Node(_FIRST, (self, Data(padding))) if padding.shape else self
        result: Expression = self.fold(
            lambda leaf: type(leaf)(np.asarray(change(leaf.array))) if leaf.shape else leaf,
            lambda operation, parts: Node(operation, tuple(parts)),
            {},
        )
        return result

    def spread(self, shape: tuple[int, ...]) -> Expression:
        """Broadcast to `shape`, except a scalar, which serves any shape as it is."""
        return self.broadcast(shape) if self.shape else self

    def broadcast(self, shape: tuple[int, ...]) -> Expression:
        if self.shape == shape:
            return self
        return self.rearranged(lambda array: np.broadcast_to(array, shape))

    def ravel(self) -> Expression:
        return self.rearranged(np.ravel)

    def columns(self) -> Iterator[Expression]:
        """The slices along the last axis."""
        return (self[..., column] for column in range(self.shape[-1]))

    def sum(self) -> Expression:
        """The sum along the last axis."""
        return total(self.columns())

    def __getitem__(self, key: Any) -> Expression:
        return self.rearranged(lambda array: array[key])

    def __neg__(self) -> Expression:
        return _NEGATE(self)

    def __add__(self, other: Operand) -> Expression:
        return _ADD(self, other)

    def __radd__(self, other: Operand) -> Expression:
        return _ADD(other, self)

    def __sub__(self, other: Operand) -> Expression:
        return _SUBTRACT(self, other)

    def __rsub__(self, other: Operand) -> Expression:
        return _SUBTRACT(other, self)

    def __mul__(self, other: Operand) -> Expression:
        return _MULTIPLY(self, other)

    def __rmul__(self, other: Operand) -> Expression:
        return _MULTIPLY(other, self)

    def __truediv__(self, other: Operand) -> Expression:
        return _DIVIDE(self, other)

    def __rtruediv__(self, other: Operand) -> Expression:
        return _DIVIDE(other, self)


class Node(Expression):
    def __init__(self, operation: Operation, arguments: tuple[Expression, ...]) -> None:
        self.operation = operation
        self.arguments = arguments
        self.shape = max((argument.shape for argument in arguments), key=len)


class Leaf(Expression):
    def __init__(self, array: NDArray[Any]) -> None:
        self.array = array
        self.shape = array.shape


class Data(Leaf):
    """Known numbers."""


class Variable(Leaf):
    """Positions in the model's vector of variables."""

    def rearranged(self, change: Callable[[NDArray[Any]], Any]) -> Variable:
        return Variable(np.asarray(change(self.array)))

    def __getitem__(self, key: Any) -> Variable:
        return self.rearranged(lambda array: array[key])


def as_expression(operand: Operand) -> Expression:
    return operand if isinstance(operand, Expression) else Data(np.asarray(operand, dtype=float))


def total(expressions: Iterable[Expression]) -> Expression:
    return reduce(_ADD, expressions)


def concatenate(variables: Iterable[Variable], axis: int = 0) -> Variable:
    """Join variables of any kind (states, parameters, constants) into one array."""
    return Variable(np.concatenate([np.atleast_1d(part.array) for part in variables], axis=axis))


def where(condition: Booleans, chosen: Operand, otherwise: Operand) -> Expression:
    """Choose by known data. Both branches are computed, so both must be finite everywhere."""
    if isinstance(chosen, Variable) and isinstance(otherwise, Variable):
        return Variable(np.where(condition, chosen.array, otherwise.array))
    return as_expression(chosen) * condition + as_expression(otherwise) * ~condition


def _first(value: Any, padding: Any) -> Any:
    return value + np.zeros_like(padding)


_FIRST = Operation(lambda value, padding: value, _first)
_NEGATE = Operation(operator.neg, operator.neg)
_ADD = Operation(operator.add, operator.add)
_SUBTRACT = Operation(operator.sub, operator.sub)
_MULTIPLY = Operation(operator.mul, operator.mul)
_DIVIDE = Operation(operator.truediv, operator.truediv)
exp = Operation(casadi.exp, np.exp)
expm1 = Operation(casadi.expm1, np.expm1)
log = Operation(casadi.log, np.log)
log1p = Operation(casadi.log1p, np.log1p)
sqrt = Operation(casadi.sqrt, np.sqrt)
square = Operation(lambda value: value**2, np.square)
