"""The diagnostics, by the names that `--only` takes."""

from collections.abc import Callable, Sized
from dataclasses import dataclass

import numpy as np

from yearclass.models.diagnostics import hindcasts, jitters, leave_outs, peels, profiles, self_tests
from yearclass.models.diagnostics.one_step import one_step_residuals
from yearclass.models.diagnostics.refits import Study, Tables
from yearclass.models.diagnostics.residual_tests import residual_tests


@dataclass(frozen=True)
class Diagnostic:
    run: Callable[[Study], Tables]
    #: What it would work through, found quickly. It raises any mistake in the settings.
    plan: Callable[[Study], Sized]
    #: The keys of `[check]` that its results depend on.
    keys: tuple[str, ...]
    #: Why it may have nothing to do, and the remedy.
    when_idle: str = ""


def _residuals(study: Study) -> Tables:
    subject, rng = study.subject, np.random.default_rng(study.settings.seed)
    rows = one_step_residuals(subject.build().model, subject.values, rng)
    return {"one_step_residuals": rows, "residual_tests": residual_tests(rows)}


DIAGNOSTICS = {
    "residuals": Diagnostic(_residuals, lambda study: study.subject.years, ("seed",)),
    "peels": Diagnostic(peels.peels, peels.last_years, ("peels", "starts"), "check.peels is 0"),
    "hindcasts": Diagnostic(
        hindcasts.hindcasts,
        hindcasts.predicted_years,
        ("hindcasts", "hindcast_horizon"),
        "check.hindcasts is 0",
    ),
    "jitters": Diagnostic(
        jitters.jitters, jitters.numbers, ("jitters", "jitter_sd", "seed"), "check.jitters is 0"
    ),
    "profiles": Diagnostic(
        profiles.profiles,
        profiles.points,
        ("profiles", "starts"),
        "[check.profiles] names none of this model's parameters",
    ),
    "leave_outs": Diagnostic(
        leave_outs.leave_outs,
        leave_outs.left_out,
        ("leave_outs", "starts"),
        "check.leave_outs names none of this model's indices",
    ),
    "self_tests": Diagnostic(
        self_tests.self_tests,
        self_tests.replicates,
        ("self_tests", "self_test_states", "seed"),
        "check.self_tests is 0",
    ),
}
