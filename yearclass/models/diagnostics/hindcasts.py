"""Hindcasts: the last years' observations as predicted without them, and the skill of that."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from yearclass.errors import SettingsError
from yearclass.models.assessment import ModelSettings
from yearclass.models.data import StockData
from yearclass.models.diagnostics.peels import FEWEST_YEARS
from yearclass.models.diagnostics.refits import Refit, Study, Subject, Tables
from yearclass.models.diagnostics.residuals import KEYS, residuals_table
from yearclass.models.laplace.expression import Booleans, Floats, Integers, as_expression
from yearclass.models.laplace.model import Model, Observation, Role

_USUAL = 5
#: The total catch drives the stock through the predicted years, so it stays known.
_KNOWN = "catch"


def predicted_years(study: Study) -> list[int]:
    years, asked = study.subject.years, study.settings.hindcasts
    horizon = study.settings.hindcast_horizon
    count = min(_USUAL, len(years) // 4) if asked is None else asked
    room = len(years) - horizon + 1 - FEWEST_YEARS
    if count > room and count and (asked or horizon > 1):
        raise SettingsError(
            f"check.hindcasts: {count} hindcasts of {horizon} years would leave fewer than "
            f"{FEWEST_YEARS} of the model's {len(years)} years. Ask for fewer, or shorter ones."
        )
    return [years[-1] - back for back in range(min(count, room))]


def hindcasts(study: Study) -> Tables:
    years, horizon = predicted_years(study), study.settings.hindcast_horizon
    problems = {f"of {year} from {year - horizon}": study.ending_in(year) for year in years}
    batch = study.refit(partial(_hindcast, horizon), problems)
    rows = batch.rows({"last_year": year - horizon} for year in years)
    return {"hindcasts": rows, "mase": mase(rows), "refits": batch.outcomes()}


def mase(rows: pl.DataFrame) -> pl.DataFrame:
    """From rows like `result.hindcasts`."""
    if rows.is_empty():
        return pl.DataFrame()
    error, naive = ((pl.col(x) / pl.col("observed")).log().abs() for x in ("predicted", "naive"))
    return rows.group_by("series", maintain_order=True).agg(
        mase=error.mean() / naive.mean(), n_predictions=pl.len()
    )


def withheld(model: Model, last_year: int) -> Model:
    """The model with no observation but the catch after `last_year`.

    Parameters that only those informed are held.
    """
    observations = [
        _part(each, each.labels["year"] <= last_year)
        if each.name != _KNOWN and "year" in each.labels
        else each
        for each in model.observations
    ]
    blind = replace(model, observations=[each for each in observations if each.observed.size])
    read = np.zeros(len(model.names), dtype=bool)
    for expression in [*blind.terms(), *(each.formula for each in model.definitions)]:
        for positions in expression.variables():
            read[positions] = True
    roles = [
        Role.CONSTANT if role == Role.PARAMETER and not is_read else role
        for role, is_read in zip(model.roles, read, strict=True)
    ]
    return replace(blind, roles=roles)


def _hindcast(
    horizon: int, subject: Subject, problem: tuple[StockData, ModelSettings] | Refit
) -> Refit:
    if isinstance(problem, Refit):
        return problem
    data, settings = problem
    assessment, year = settings.build(data), data.stock.years[1]
    blind = withheld(assessment.model, year - horizon)
    ended = subject.descend_on(blind)
    return Refit.of_attempt(
        assessment,
        ended,
        lambda: _predictions(assessment.model, blind, ended.values, year, horizon),
    )


def _predictions(
    model: Model, blind: Model, values: Floats, year: int, horizon: int
) -> pl.DataFrame:
    held = np.flatnonzero(np.not_equal(model.roles, blind.roles))
    informed = np.concatenate([~_reads(each, held) for each in model.observations])
    rows = (
        residuals_table(model, values)
        .filter(informed, pl.col("series") != _KNOWN, distribution="lognormal")
        .select(
            *KEYS,
            observed=pl.coalesce("observed", "upper_bound"),
            predicted=pl.max_horizontal("fitted", "upper_bound"),
        )
    )
    keys = [key for key in KEYS if key != "year"]
    past = rows.filter(pl.col("year") <= year - horizon).sort("year")
    naive = past.group_by(keys).agg(naive=pl.col("observed").last())
    predicted = rows.filter(year=year).sort("series", "age", "label")
    return predicted.join(naive, on=keys, nulls_equal=True, maintain_order="left")


def _reads(observation: Observation, positions: Integers) -> Booleans:
    """Which observations' means depend on any of these variables."""
    reads = np.zeros(observation.observed.size, dtype=bool)
    for leaf in as_expression(getattr(observation.distribution, "mean", 0.0)).variables():
        reads |= np.isin(leaf, positions)
    return reads


def _part(observation: Observation, kept: Booleans) -> Observation:
    return replace(
        observation,
        distribution=observation.distribution.select(kept.shape, kept),
        observed=observation.observed[kept],
        labels={key: column[kept] for key, column in observation.labels.items()},
    )
