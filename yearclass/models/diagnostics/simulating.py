"""Draws states and observations from a declared model."""

from dataclasses import replace

import numpy as np

from yearclass.errors import FitError
from yearclass.models.laplace.expression import Floats, as_expression, exp
from yearclass.models.laplace.model import Model


def simulated_states(model: Model, values: Floats, rng: np.random.Generator) -> Floats:
    """`values` with every process drawn anew. States that have no process keep their values."""
    rules = [
        (
            each.state.array,
            exp(each.distribution.log_sd) * rng.standard_normal(each.state.shape)
            + as_expression(each.distribution.mean),
        )
        for each in model.processes
    ]
    rules += [(each.target.array, each.formula) for each in model.definitions]
    # With the errors held, each sweep settles at least one more link of every chain.
    values = values.copy()
    for _ in range(values.size + 1):
        before = values.copy()
        for positions, formula in rules:
            drawn = formula.evaluate(values)
            values[positions] = np.where(np.isfinite(drawn), drawn, values[positions])
        if np.abs(values - before).max() < 1e-12:
            break
    if not all(np.allclose(values[positions], rule.evaluate(values)) for positions, rule in rules):
        raise FitError("The simulated stock left the range of finite numbers.")
    return values


def with_simulated_data(model: Model, values: Floats, rng: np.random.Generator) -> Model:
    """The model with the same design of observations, each drawn anew."""
    observations = [
        replace(each, observed=each.distribution.sample(values, rng)) for each in model.observations
    ]
    return replace(model, observations=observations)
