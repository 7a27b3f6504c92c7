"""Refits from random starts around the optimum."""

from functools import partial

import numpy as np
import polars as pl

from yearclass.models.diagnostics.refits import Refit, Study, Subject, Tables
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.laplace.marginal import Marginal
from yearclass.models.laplace.search import attempt, jittered


def numbers(study: Study) -> range:
    return range(1, study.settings.jitters + 1)


def jitters(study: Study) -> Tables:
    batch = study.refit(partial(_jitter, study.settings), {f"start {n}": n for n in numbers(study)})
    rows = batch.likelihoods(study.subject).with_row_index("jitter", offset=1)
    return {"jitters": rows, "refits": batch.outcomes()}


def _jitter(settings: CheckSettings, subject: Subject, number: int) -> Refit:
    assessment, rng = subject.build(), np.random.default_rng([settings.seed, number, 1])
    marginal = Marginal(assessment.model)
    ended = attempt(marginal, jittered(marginal, subject.values, settings.jitter_sd, rng))
    return Refit.of_attempt(assessment, ended, pl.DataFrame)
