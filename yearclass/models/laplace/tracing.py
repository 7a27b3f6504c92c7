"""Turns vector expressions of one length into a scalar program and the inputs of each row."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from yearclass.models.laplace.expression import Expression, Floats, Integers, Leaf, Variable


@dataclass(frozen=True)
class Program:
    """A straight-line scalar formula. Equal programs share their compiled derivatives.

    A step is ("variable", column), ("data", column), ("literal", number) or
    (operation, earlier steps).
    """

    steps: tuple[tuple[Any, Any], ...]
    result: int
    n_variables: int
    n_data: int


@dataclass(frozen=True)
class Trace:
    program: Program
    #: (rows, variables): where in the model's vector each row finds its variables.
    positions: Integers
    #: (rows, data)
    data: Floats


def trace(expression: Expression) -> Trace:
    """Trace a vector expression, merging equal inputs and equal steps."""
    (rows,) = expression.shape
    steps: dict[tuple[Any, Any], int] = {}
    columns: dict[str, dict[bytes, int]] = {"variable": {}, "data": {}}

    def step(action: Any, argument: Any) -> int:
        return steps.setdefault((action, argument), len(steps))

    def leaf_step(leaf: Leaf) -> int:
        kind, dtype = ("variable", np.int64) if isinstance(leaf, Variable) else ("data", np.float64)
        column = np.empty(rows, dtype=dtype)
        column[:] = leaf.array
        # Zeros and ones as literals let CasADi drop whole branches.
        if kind == "data" and column[0] in (0, 1, 0.5) and (column == column[0]).all():
            return step("literal", float(column[0]))
        return step(kind, columns[kind].setdefault(column.tobytes(), len(columns[kind])))

    result = expression.fold(leaf_step, lambda operation, parts: step(operation, tuple(parts)), {})
    positions = _matrix(list(columns["variable"]), np.int64, rows)
    data = _matrix(list(columns["data"]), np.float64, rows)
    return Trace(Program(tuple(steps), result, positions.shape[1], data.shape[1]), positions, data)


def _matrix(columns: Sequence[bytes], dtype: type, rows: int) -> Any:
    return np.frombuffer(b"".join(columns), dtype=dtype).reshape(len(columns), rows).T.copy()
