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
    """Give recruits their process. Spawning before the first year is taken as the first year's."""
    rows = np.arange(int(free_first_year or form == "random_walk"), years.size)
    if breaks and form != "random_walk":
        raise SettingsError('recruitment_breaks needs recruitment = "random_walk". Remove one.')
    if outside := [year for year in breaks if year <= years[0]]:
        raise SettingsError(f"recruitment_breaks: {outside[0]} must be after the first year.")
    parameters = _parameters(model, form, log_recruits, ssb)
    if form == "random_walk":
        rows = rows[~np.isin(years[rows], breaks)]
        expected: Expression = log_recruits[rows - 1]
    else:
        expected = log_expected_recruits(form, parameters, ssb[np.maximum(rows - lag, 0)])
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
        "random_walk": {},
        "mean": {"log_mean_recruits": recruits},
        "linear": {"log_alpha": recruits - spawners},
        "ricker": {**curve, "log_beta": np.log(np.log(2)) - spawners},
        "beverton_holt": curve,
        "sigmoid": {**curve, "log_gamma": 0.0},
    }[form]
    return {name: model.parameter(name, start) for name, start in starts.items()}
