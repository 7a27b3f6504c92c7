"""Likelihood profiles over a parameter or over natural mortality, by component."""

from collections import defaultdict
from functools import partial

import numpy as np
import polars as pl

from yearclass.errors import SettingsError
from yearclass.models.assessment import ModelSettings
from yearclass.models.data import StockData
from yearclass.models.diagnostics.refits import Refit, Study, Subject, Tables
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.model import Model, Role

MORTALITY, FACTOR = "natural_mortality", "natural_mortality_factor"
_USUAL = {FACTOR: (0.5, 0.75, 1.0, 1.25, 1.5)}


def profilable(data: StockData, settings: ModelSettings) -> list[str]:
    """The model's parameters, and M if the model takes it from the data."""

    def mortality(data: StockData) -> Floats:
        assessment = settings.build(data)
        return assessment.model.start_of(assessment.population.m)

    model = settings.build(data).model
    names = [*(model.names[i] for i in model.positions(Role.PARAMETER)), *settings.fixed]
    changed = _with_mortality(data, pl.col(MORTALITY) + 0.1)
    return (
        names
        if np.array_equal(mortality(data), mortality(changed))
        else [*names, MORTALITY, FACTOR]
    )


def points(study: Study) -> list[tuple[str, float]]:
    """Those asked for that this model has."""
    asked = _USUAL if study.settings.profiles is None else study.settings.profiles
    for name in (MORTALITY, FACTOR):
        if min(asked.get(name) or [1]) <= 0:
            raise SettingsError(f"check.profiles.{name}: every value must be above zero.")
    known = profilable(study.subject.data, study.subject.settings) if asked else []
    return [(name, value) for name in asked if name in known for value in sorted(set(asked[name]))]


def profiles(study: Study) -> Tables:
    subject, held = study.subject, points(study)
    task = partial(_profile, study.model_settings())
    batch = study.refit(task, {f"{name} = {value}": (name, value) for name, value in held})
    keys = [{"parameter": name, "value": value} for name, value in held]
    parts = batch.rows(keys)
    if parts.height:
        own = components(subject.build().model, subject.values, subject.neg_log_lik)
        base = pl.col("component").replace_strict(own["component"], own["neg_log_lik"])
        parts = parts.with_columns(delta_neg_log_lik=pl.col("neg_log_lik") - base)
    return {
        "profiles": pl.DataFrame(keys).hstack(batch.likelihoods(subject)),
        "profile_components": parts,
        "refits": batch.outcomes(),
    }


def components(model: Model, values: Floats, neg_log_lik: float) -> pl.DataFrame:
    """Each series' part with the states at their mode. The rest, which includes the Laplace
    approximation's determinant, goes to the processes.
    """
    parts: dict[str, float] = defaultdict(float)
    for each in model.observations:
        for term in each.distribution.neg_log_lik(each.observed):
            parts[each.name] += float(term.evaluate(values).sum())
    parts["processes"] += neg_log_lik - sum(parts.values())
    return pl.DataFrame({"component": list(parts), "neg_log_lik": list(parts.values())})


def _profile(settings: ModelSettings, subject: Subject, point: tuple[str, float]) -> Refit:
    (name, value), data = point, subject.data
    if name == MORTALITY:
        data = _with_mortality(data, pl.lit(value))
    elif name == FACTOR:
        data = _with_mortality(data, pl.col(MORTALITY) * value)
    else:
        settings = settings.model_copy(update={"fixed": settings.fixed | {name: value}})
    assessment, fit = subject.search(data, settings)
    return Refit.of_fit(fit, lambda: components(assessment.model, fit.variables, fit.neg_log_lik))


def _with_mortality(data: StockData, mortality: pl.Expr) -> StockData:
    return data.with_view("at_age", data.views["at_age"].with_columns(mortality.alias(MORTALITY)))
