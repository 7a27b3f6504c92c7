"""Computes lifted variables from the states, and their multipliers by the reverse sweep."""

from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from yearclass.models.laplace.expression import Expression, Floats, Integers, Variable
from yearclass.models.laplace.kernels import Call
from yearclass.models.laplace.layout import Layout
from yearclass.models.laplace.model import Definition
from yearclass.models.laplace.tracing import Trace, trace


class Lifting:
    """Keeps every constraint `formula - target = 0` exactly met.

    With exact multipliers as well, a Newton step on the Lagrangian is the Newton step of the
    problem in the states alone, and the determinants of the two Hessians are equal in size.
    """

    def __init__(self, definitions: Sequence[Definition], layout: Layout) -> None:
        self._definitions, self._layout = definitions, layout
        defined = np.concatenate([definition.target.array for definition in definitions])
        if not np.array_equal(np.sort(defined), layout.lifted):
            raise ValueError("Each lifted variable needs exactly one definition.")
        values, nudges, lifted = self._graph()
        slope = casadi.SX.sym("slope", layout.lifted.size)
        multipliers = casadi.densify(casadi.jtimes(lifted, nudges, slope, True))
        self._values, self._slope = np.zeros(layout.size), np.zeros(layout.lifted.size)
        self._result = np.zeros(layout.lifted.size)
        inputs = [self._values, np.zeros(layout.lifted.size), self._slope]
        forward = casadi.Function("forward", [values, nudges], [lifted])
        reverse = casadi.Function("reverse", [values, nudges, slope], [multipliers])
        self._forward = Call(forward, inputs[:2], self._result)
        self._reverse = Call(reverse, inputs, self._result)

    def constraints(self) -> list[Expression]:
        """The terms that turn the joint negative log-likelihood into its Lagrangian."""
        layout = self._layout
        return [
            Variable(layout.multipliers[np.searchsorted(layout.lifted, each.target.array)])
            * (each.formula - each.target)
            for each in self._definitions
        ]

    def restore(self, values: Floats) -> None:
        self._values[:] = values
        self._forward.run()
        values[self._layout.lifted] = self._result

    def set_multipliers(self, values: Floats, gradient: Floats) -> None:
        """`gradient` is the joint likelihood's, in the unknowns."""
        self._values[:] = values
        self._slope[:] = gradient[self._layout.unknown_rank[self._layout.lifted]]
        self._reverse.run()
        values[self._layout.multipliers] = self._result

    def _graph(self) -> tuple[Any, Any, Any]:
        layout = self._layout
        values = casadi.SX.sym("values", layout.size)
        nudges = casadi.SX.sym("nudges", layout.lifted.size)
        current = casadi.SX(values)
        traces = [trace(definition.formula) for definition in self._definitions]
        functions = [layout.kernel(traced).value for traced in traces]
        for index, rows in self._schedule(traces):
            traced, targets = traces[index], self._definitions[index].target.array[rows]
            inputs = casadi.vec(current[traced.positions[rows].ravel().tolist()])
            inputs = casadi.reshape(inputs, traced.positions.shape[1], rows.size)
            result = functions[index].map(rows.size)(inputs, traced.data[rows].T)
            nudge = nudges[np.searchsorted(layout.lifted, targets).tolist()]
            current[targets.tolist()] = casadi.vec(result) + casadi.vec(nudge)
        return values, nudges, casadi.densify(current[layout.lifted.tolist()])

    def _schedule(self, traces: Sequence[Trace]) -> list[tuple[int, Integers]]:
        """Groups of rows, in an order in which each reads only what is already computed."""
        pending = np.zeros(self._layout.size, dtype=bool)
        pending[self._layout.lifted] = True
        schedule: list[tuple[int, Integers]] = []
        while pending.any():
            before = len(schedule)
            for index, traced in enumerate(traces):
                targets = self._definitions[index].target.array
                ready = np.flatnonzero(pending[targets] & ~pending[traced.positions].any(axis=1))
                if ready.size:
                    schedule.append((index, ready))
                    pending[targets[ready]] = False
            if len(schedule) == before:
                raise ValueError("The definitions of the lifted variables form a cycle.")
        return schedule
