"""The tables that describe a fit."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from yearclass.models.assessment import Assessment
from yearclass.models.laplace.expression import Floats
from yearclass.models.laplace.posterior import Posterior
from yearclass.models.laplace.search import Attempt
from yearclass.models.laplace.starts import distinct_optima

Z_95 = 1.959963984540054


def interval_columns(estimate: Floats, std_error: Floats) -> dict[str, Floats]:
    """95% intervals of quantities that cannot be negative, symmetric in logs."""
    log_error = np.divide(std_error, estimate, out=np.zeros(estimate.shape), where=estimate > 0)
    with np.errstate(over="ignore"):
        spread = np.exp(Z_95 * log_error)
    return {
        "estimate": estimate,
        "lower": estimate / spread,
        "upper": estimate * spread,
        "std_error": std_error,
        "log_std_error": log_error,
    }


def estimates_table(posterior: Posterior) -> pl.DataFrame:
    reports = posterior.marginal.model.reports
    errors = posterior.std_errors([report.value for report in reports])
    frames = []
    for report, error in zip(reports, errors, strict=True):
        columns = interval_columns(report.value.evaluate(posterior.point.values), error)
        frames.append(pl.DataFrame({"quantity": report.name, **report.labels, **columns}))
    return pl.concat(frames, how="diagonal")


def optima_table(assessment: Assessment, attempts: Sequence[Attempt]) -> pl.DataFrame:
    groups = distinct_optima(attempts)
    final_ssb = assessment.population.spawning_biomass[-1]
    return pl.DataFrame(
        {
            "neg_log_lik": [group[0].neg_log_lik for group in groups],
            "starts": [len(group) for group in groups],
            "final_ssb_t": [float(final_ssb.evaluate(group[0].values)) for group in groups],
        }
    )
