"""The Laplace approximation to the marginal likelihood, and its exact gradient."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yearclass.models.laplace.assembly import Sensitivity, SensitivitySweep
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.joint import Joint, Mode
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.special import LOG_ROOT_TWO_PI

TIGHT = 1e-8
#: A longer prediction of the states' mode is used only if it is better than staying put.
_TRUSTED_MOVE = 0.2


@dataclass(frozen=True)
class Point:
    """The marginal negative log-likelihood at some parameters."""

    parameters: Floats
    value: float
    gradient: Floats
    #: Every variable, with the states at their mode.
    values: Floats
    #: Of each state, given the parameters.
    variances: Floats
    mode: Mode
    sensitivity: Sensitivity

    @cached_property
    def response(self) -> Floats:
        """How the unknowns' mode moves with each parameter."""
        return -self.mode.factor.solve(self.sensitivity.cross)

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient).max(initial=0.0))

    @property
    def max_variance(self) -> float:
        return float(self.variances.max(initial=0.0))


class Marginal:
    """f(u*, p) + log det(H) / 2 - n log(2 pi) / 2, where u* minimises f, with Hessian H."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.joint = Joint(model)
        self.layout = self.joint.layout
        self._sensitivity = SensitivitySweep(self.joint.terms, self.joint.pattern, self.layout)
        self.parameter_names = [model.names[position] for position in self.layout.parameters]
        self.is_dispersion = np.isin(self.layout.parameters, model.dispersions)

    def initial_values(self) -> Floats:
        return np.concatenate([self.model.initial, np.zeros(self.layout.lifted.size)])

    def at(self, values: Floats, tolerance: float = TIGHT, iterations: int = 300) -> Point | None:
        """Evaluate at the parameters in `values`, whose states start the search for the mode."""
        with np.errstate(all="ignore"):
            mode = self.joint.minimise(values, tolerance, iterations)
            return None if mode is None else self._point(mode)

    def near(self, point: Point, parameters: Floats, tolerance: float = TIGHT) -> Point | None:
        """Evaluate at `parameters`, starting from the mode that `point` predicts there."""
        held = point.values.copy()
        held[self.layout.parameters] = parameters
        move = point.response @ (parameters - point.parameters)
        start = held.copy()
        start[self.layout.unknowns] += move
        with np.errstate(all="ignore"):
            far = np.abs(move[self.joint.state_ranks]).max() > _TRUSTED_MOVE
            if far and not self.joint.value(start) <= self.joint.value(held):
                start = held
        return self.at(start, tolerance, iterations=60)

    def information(self, point: Point) -> Floats:
        """A cheap positive definite stand-in for the Hessian in the parameters.

        For means it is the Hessian of the profiled joint likelihood. For dispersions it is the
        average information of mixed models, which takes only half of the states' response.
        """
        response = point.sensitivity.cross.T @ point.response
        both = np.outer(self.is_dispersion, self.is_dispersion)
        alike = self.is_dispersion[:, None] == self.is_dispersion
        matrix = alike * (point.sensitivity.curvature + np.where(both, 0.5, 1.0) * response)
        sizes, directions = np.linalg.eigh(matrix)
        return np.asarray((directions * np.maximum(np.abs(sizes), 1e-6)) @ directions.T)

    def _point(self, mode: Mode) -> Point | None:
        inverse = mode.factor.inverse_entries()
        sensitivity = self._sensitivity(mode.values, inverse)
        # The last Newton step is not taken, so its first-order effect is added instead.
        pull = mode.step - mode.factor.solve(sensitivity.determinant_slope)
        gradient = sensitivity.parameter_slope + pull @ sensitivity.cross
        value = (
            mode.value
            + 0.5 * mode.factor.log_determinant
            - self.layout.states.size * LOG_ROOT_TWO_PI
            + float((0.5 * mode.gradient + sensitivity.determinant_slope) @ mode.step)
        )
        if not np.isfinite(value + gradient.sum()):
            return None
        values = mode.values.copy()
        values[self.layout.unknowns] += mode.step
        variances = inverse[self.joint.state_diagonal]
        parameters = values[self.layout.parameters]
        return Point(parameters, value, gradient, values, variances, mode, sensitivity)
