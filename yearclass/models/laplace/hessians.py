"""The symbolic gradient and Hessian of a program, by edge pushing.

CasADi's own Hessian makes one sweep of the whole formula for each variable that meets the others.
Here CasADi differentiates each operation alone, and one reverse sweep carries the second
derivatives between pairs of steps down to the variables. It uses the symmetry, and leaves about a
quarter of the arithmetic.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import casadi

from yearclass.models.laplace.expression import Operation
from yearclass.models.laplace.tracing import Program

#: A step that depends on no more variables than this is pushed straight to them.
_FEW = 3
#: A CasADi scalar, or a plain number where it is known.
Scalar = Any
Slopes = dict[int, Scalar]


class Derivatives:
    """`gradient` and `hessian` (lower triangle) are by column, and leave out what is always 0."""

    def __init__(self, program: Program, active: Collection[int], *, second_order: bool) -> None:
        self.variables = casadi.SX.sym("x", program.n_variables)
        self.data = casadi.SX.sym("d", program.n_data)
        self._columns: dict[int, int] = {}
        self._slopes: dict[int, Slopes] = {}
        self._curvatures: dict[int, list[tuple[int, int, Scalar]]] = {}
        self._supports: dict[int, frozenset[int]] = {}
        self._totals: dict[int, Slopes] = {}
        self._edges: dict[int, Slopes] = defaultdict(dict)
        self.value = self._forward(program, active)[program.result]
        adjoints = self._reverse(program.result, second_order)
        columns = self._columns
        self.gradient = {columns[step]: x for step, x in adjoints.items() if step in columns}
        self.hessian = {
            (max(columns[a], columns[b]), min(columns[a], columns[b])): weight
            for a, row in self._edges.items()
            for b, weight in row.items()
        }

    def _forward(self, program: Program, active: Collection[int]) -> list[Scalar]:
        inputs = {"variable": casadi.vertsplit(self.variables), "data": casadi.vertsplit(self.data)}
        values: list[Scalar] = []
        for step, (action, argument) in enumerate(program.steps):
            if action == "literal":
                values.append(casadi.SX(argument))
            elif action in inputs:
                values.append(inputs[action][argument])
                if action == "variable" and argument in active:
                    self._columns[step], self._supports[step] = argument, frozenset([step])
                    self._totals[step] = {step: 1.0}
            else:
                values.append(self._apply(step, action, argument, values))
        return values

    def _apply(
        self, step: int, operation: Operation, arguments: tuple[int, ...], values: list[Scalar]
    ) -> Scalar:
        moving = tuple(place for place, each in enumerate(arguments) if each in self._supports)
        value, first, second = _partials(operation, len(arguments), moving)(
            [values[each] for each in arguments]
        )
        if moving:
            self._slopes[step] = _summed((arguments[place], x) for place, x in first)
            self._curvatures[step] = [
                (arguments[i], arguments[j], _twice_if(i != j and arguments[i] == arguments[j], x))
                for (i, j), x in second
            ]
            supports = (self._supports[arguments[place]] for place in moving)
            self._supports[step] = frozenset().union(*supports)
        return value

    def _reverse(self, result: int, second_order: bool) -> Slopes:
        adjoints: Slopes = {result: 1.0}
        for step in sorted(self._slopes, reverse=True):
            if step not in adjoints:
                continue
            for argument, slope in self._slopes[step].items():
                _add(adjoints, argument, _times(adjoints[step], slope))
            if second_order:
                self._push(step)
                for first, second, curvature in self._curvatures[step]:
                    self._link(first, second, _times(adjoints[step], curvature))
        return adjoints

    def _push(self, step: int) -> None:
        """Replace the step, in every pair that it is part of, by what it is computed from."""
        edges = self._edges.pop(step, None)
        if not edges:
            return
        slopes = self._total(step) if len(self._supports[step]) <= _FEW else self._slopes[step]
        own = edges.pop(step, None)
        for other, weight in edges.items():
            for argument, slope in slopes.items():
                self._link(argument, other, _twice_if(argument == other, _times(weight, slope)))
        if own is not None:
            scaled = {argument: _times(own, slope) for argument, slope in slopes.items()}
            for first, second in combinations_with_replacement(slopes, 2):
                self._link(first, second, _times(scaled[first], slopes[second]))

    def _link(self, first: int, second: int, weight: Scalar) -> None:
        """A pair is kept under the step that is eliminated first. Variables never are."""
        if (first not in self._columns, first) < (second not in self._columns, second):
            first, second = second, first
        _add(self._edges[first], second, weight)

    def _total(self, step: int) -> Slopes:
        """The step's gradient in the variables."""
        if step not in self._totals:
            self._totals[step] = _summed(
                (variable, _times(slope, inner))
                for argument, slope in self._slopes[step].items()
                for variable, inner in self._total(argument).items()
            )
        return self._totals[step]


class _Partials:
    """An operation's value, and its derivatives in the arguments that move."""

    def __init__(self, operation: Operation, n_arguments: int, moving: tuple[int, ...]) -> None:
        symbols = [casadi.SX.sym("a") for _ in range(n_arguments)]
        value = operation.symbolic(*symbols)
        first = {i: casadi.gradient(value, symbols[i]) for i in moving}
        pairs = combinations_with_replacement(moving, 2)
        second = {(i, j): casadi.gradient(first[i], symbols[j]) for i, j in pairs}
        self._symbolic = operation.symbolic
        self._orders = [{k: x for k, x in d.items() if not x.is_zero()} for d in (first, second)]
        found = [x for order in self._orders for x in order.values()]
        self._known = [float(x) if x.is_constant() else None for x in found]
        varying = [x for x in found if not x.is_constant()]
        options = {"cse": True}
        self._function = varying and casadi.Function("op", symbols, [value, *varying], options)

    def __call__(self, arguments: list[Scalar]) -> tuple[Scalar, Any, Any]:
        outputs = self._function.call(arguments) if self._function else [self._symbolic(*arguments)]
        value, *varying = outputs
        results = iter([varying.pop(0) if known is None else known for known in self._known])
        first, second = ([(key, next(results)) for key in order] for order in self._orders)
        return value, first, second


_partials = cache(_Partials)


def _times(first: Scalar, second: Scalar) -> Scalar:
    if isinstance(first, float) and first == 1:
        return second
    if isinstance(second, float) and second == 1:
        return first
    # Python's operators on CasADi scalars spend four times as long choosing an overload.
    return casadi.SX.binary(casadi.OP_MUL, first, second)


def _twice_if(condition: bool, value: Scalar) -> Scalar:
    return _times(2.0, value) if condition else value


def _add(sums: Slopes, key: int, value: Scalar) -> None:
    sums[key] = casadi.SX.binary(casadi.OP_ADD, sums[key], value) if key in sums else value


def _summed(items: Iterable[tuple[int, Scalar]]) -> Slopes:
    sums: Slopes = {}
    for key, value in items:
        _add(sums, key, value)
    return sums
