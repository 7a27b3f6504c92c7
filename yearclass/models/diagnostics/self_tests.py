"""Self-tests: the fitted model simulates data, and is refitted to it."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from yearclass.models import fitting
from yearclass.models.diagnostics.refits import (
    QUANTITIES,
    Refit,
    Study,
    Subject,
    Tables,
    trajectories,
)
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.diagnostics.simulating import (
    consistent,
    posterior_states,
    simulated_states,
    with_simulated_data,
)
from yearclass.models.estimates import Z_95
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.model import Model, Role
from yearclass.models.laplace.search import attempt


def replicates(study: Study) -> range:
    return range(1, study.settings.self_tests + 1)


def self_tests(study: Study) -> Tables:
    subject, settings, numbers = study.subject, study.settings, replicates(study)
    histories = np.broadcast_to(subject.values, (len(numbers), subject.values.size))
    if settings.self_test_states == "posterior":
        rngs = [np.random.default_rng([settings.seed, number, 3]) for number in numbers]
        histories = posterior_states(subject.build().model, subject.values, rngs)
    items = {f"data set {n}": (n, values) for n, values in zip(numbers, histories, strict=True)}
    batch = study.refit(partial(_self_test, settings), items)
    rows = batch.rows({"replicate": number} for number in numbers)
    return {
        "self_test_estimates": rows,
        "self_tests": bias_and_coverage(rows) if rows.height else rows,
        "refits": batch.outcomes(),
    }


def bias_and_coverage(rows: pl.DataFrame) -> pl.DataFrame:
    """From rows like `result.self_test_estimates`: over all years, then for each."""
    estimate, truth, yearly = pl.col("estimate"), pl.col("truth"), pl.col("year").is_not_null()
    measures = {
        "bias": pl.when(yearly).then(estimate / truth - 1).otherwise(estimate - truth).median(),
        "coverage": truth.is_between("lower", "upper").mean(),
        "n_replicates": pl.col("replicate").n_unique(),
    }
    overall = rows.group_by("quantity", maintain_order=True).agg(**measures)
    by_year = rows.filter(yearly).group_by("quantity", "year", maintain_order=True).agg(**measures)
    return pl.concat([overall, by_year], how="diagonal")


def _self_test(settings: CheckSettings, subject: Subject, item: tuple[int, Floats]) -> Refit:
    number, history = item
    assessment, rng = subject.build(), np.random.default_rng([settings.seed, number, 2])
    model, truth = assessment.model, consistent(assessment.model, history)
    if settings.self_test_states == "simulated":
        truth = simulated_states(model, truth, rng)
    reports = [report for report in model.reports if report.name in QUANTITIES]
    model = replace(with_simulated_data(model, truth, rng), reports=reports)
    marginal = Marginal(model)
    fit = fitting.conclude(replace(assessment, model=model), [attempt(marginal, truth)], marginal)
    return Refit.of_fit(fit, lambda: _beside_truth(model, fit, truth))


def _beside_truth(model: Model, fit: fitting.Fit, truth: Floats) -> pl.DataFrame:
    """Without what is known exactly, such as a supplied M or the F of a closed year."""
    true = np.concatenate([report.value.evaluate(truth) for report in model.reports])
    yearly = trajectories(fit.estimates).with_columns(truth=true)
    estimate, margin = pl.col("estimate"), Z_95 * pl.col("std_error")
    parameters = fit.parameters.select(
        estimate,
        quantity="parameter",
        lower=estimate - margin,
        upper=estimate + margin,
        truth=truth[model.positions(Role.PARAMETER)],
    )
    uncertain = yearly.filter(pl.col("upper") > pl.col("lower") * (1 + 1e-9))
    return pl.concat([uncertain, parameters], how="diagonal")
