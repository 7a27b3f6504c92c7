"""Draws states and observations from a declared model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from yearclass.errors import FitError
from yearclass.models.laplace.expression import (
    Expression,
    Floats,
    Integers,
    Variable,
    as_expression,
    exp,
)
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.model import Model, Role
from yearclass.models.laplace.posterior import Posterior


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
    return _settled(model, values, rules)


def posterior_states(model: Model, values: Floats, rngs: Sequence[np.random.Generator]) -> Floats:
    """A row of values for each generator, with the states drawn around their mode in `values`.

    The mode is smoother than any real history. These draws are as rough as the processes say.
    The lifted variables are left for `consistent` to update.
    """
    states, n_parameters = model.positions(Role.STATE), model.positions(Role.PARAMETER).size
    draws = np.tile(values, (len(rngs), 1))
    with threadpool_limits(1):
        marginal = Marginal(model)
        point = marginal.at(values)
        assert point is not None, "the values are a mode"
        given_parameters = Posterior(marginal, point, np.zeros((n_parameters, n_parameters)))
        root = np.linalg.cholesky(given_parameters.joint([Variable(states)])[1])
        for draw, rng in zip(draws, rngs, strict=True):
            draw[states] += root @ rng.standard_normal(states.size)
    return draws


def consistent(model: Model, values: Floats) -> Floats:
    """`values` with the lifted variables at their formulas."""
    return _settled(model, values, [])


def _settled(model: Model, values: Floats, rules: list[tuple[Integers, Expression]]) -> Floats:
    """Each sweep through the rules settles at least one more link of every chain."""
    rules = rules + [(each.target.array, each.formula) for each in model.definitions]
    values = values.copy()
    for _ in range(values.size + 1):
        before = values.copy()
        for positions, formula in rules:
            drawn = formula.evaluate(values)
            values[positions] = np.where(np.isfinite(drawn), drawn, values[positions])
        if np.abs(values - before).max() < 1e-12:
            break
    if not all(np.allclose(values[positions], rule.evaluate(values)) for positions, rule in rules):
        raise FitError(
            "The simulated stock died out or grew without bound. The processes alone do not keep "
            'it realistic: use self_test_states = "posterior".'
        )
    return values


def with_simulated_data(model: Model, values: Floats, rng: np.random.Generator) -> Model:
    """The model with the same design of observations, each drawn anew."""
    observations = [
        replace(each, observed=each.distribution.sample(values, rng)) for each in model.observations
    ]
    return replace(model, observations=observations)
