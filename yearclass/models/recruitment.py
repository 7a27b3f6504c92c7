"""Recruitment: expected log recruits, from spawning biomass or from the year before."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from yearclass.errors import SettingsError
from yearclass.models.laplace.distributions import Normal
from yearclass.models.laplace.expression import (
    Expression,
    Integers,
    Operand,
    Variable,
    as_expression,
    exp,
    log,
    where,
)
from yearclass.models.laplace.model import Model
from yearclass.models.laplace.special import softplus

Form = Literal["random_walk", "mean", "linear", "ricker", "beverton_holt", "sigmoid"]


def log_expected_recruits(
    form: Form, parameters: Mapping[str, Operand], ssb: Operand
) -> Expression:
    """The median of recruits, in logs, for every form but the random walk."""
    if form == "mean":
        return as_expression(parameters["log_mean_recruits"])
    spawners = log(ssb) * exp(parameters["log_gamma"]) if form == "sigmoid" else log(ssb)
    linear = spawners + parameters["log_alpha"]
    if form == "linear":
        return linear
    crowding = spawners + parameters["log_beta"]
    return linear - (exp(crowding) if form == "ricker" else softplus(crowding))


@dataclass(frozen=True)
class Recruitment:
    """A model's recruitment, as projections need it."""

    form: Form
    parameters: Mapping[str, Variable]
    log_sd: Variable
    #: Years between spawning and recruitment.
    lag: int
    #: Log recruits less their expectation, in `years`.
    deviations: Expression
    years: Integers


def recruit(
    model: Model,
    form: Form,
    log_recruits: Variable,
    ssb: Expression,
    log_sd: Variable,
    *,
    years: Integers,
    lag: int,
    breaks: Sequence[int] = (),
    free_first_year: bool = True,
) -> Recruitment:
    """Give recruits their process. Spawning before the first year is taken as the first year's.

    With `free_first_year`, the first year has no density, nor has a break in a random walk.
    Without it, a random walk sets out from a parameter in each of those years.
    """
    if breaks and form not in ("random_walk", "mean"):
        raise SettingsError(
            'recruitment_breaks needs recruitment = "random_walk" or "mean". Remove one.'
        )
    if outside := [year for year in breaks if year <= years[0]]:
        raise SettingsError(f"recruitment_breaks: {outside[0]} must be after the first year.")
    rows, fresh = np.arange(years.size), np.isin(years, [years[0], *breaks])
    parameters: dict[str, Variable] = {}
    if form == "random_walk" and free_first_year:
        rows, expected = rows[~fresh], as_expression(log_recruits[rows - 1])
    elif form == "random_walk" or fresh[1:].any():
        name = "log_mean_recruits" if form == "mean" else "log_recruits"
        names = [f"{name}_from_{year}" for year in years[fresh]]
        levels = model.parameters(names, model.start_of(log_recruits)[fresh])[fresh.cumsum() - 1]
        expected = where(fresh | (form == "mean"), levels, log_recruits[rows - 1])
        parameters = {name: levels[-1]} if form == "mean" else {}
    else:
        parameters = _parameters(model, form, log_recruits, ssb)
        expected = log_expected_recruits(form, parameters, ssb[np.maximum(rows - lag, 0)])
    rows = rows[rows >= free_first_year]
    expected = expected.broadcast(years.shape)[rows]
    model.process(log_recruits[rows], Normal(expected, log_sd))
    return Recruitment(form, parameters, log_sd, lag, log_recruits[rows] - expected, years[rows])


def _parameters(
    model: Model, form: Form, log_recruits: Expression, ssb: Expression
) -> dict[str, Variable]:
    """Each curve starts through the mean of the starting recruits and biomass."""
    recruits = float(model.start_of(log_recruits).mean())
    spawners = float(np.log(model.start_of(ssb)).mean())
    curve = {"log_alpha": recruits - spawners + np.log(2), "log_beta": -spawners}
    starts = {
        "mean": {"log_mean_recruits": recruits},
        "linear": {"log_alpha": recruits - spawners},
        "ricker": {**curve, "log_beta": np.log(np.log(2)) - spawners},
        "beverton_holt": curve,
        "sigmoid": {**curve, "log_gamma": 0.0},
    }[form]
    return {name: model.parameter(name, start) for name, start in starts.items()}
