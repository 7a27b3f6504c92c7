"""How long each diagnostic takes with one worker and with two, and how well it is calibrated.

    python benchmarks/diagnostics.py [times] [calibration] [--cod]

`times` is the wall time of `yearclass check --only NAME` as a new process. `calibration` gives the
figures of docs/diagnostics.md, which do not depend on the machine.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl
from example_data import copy_example, load

from yearclass.models.diagnostics.one_step import one_step_residuals
from yearclass.models.diagnostics.refits import Study, Subject
from yearclass.models.diagnostics.residual_tests import residual_tests
from yearclass.models.diagnostics.self_tests import self_tests
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.diagnostics.simulating import simulated_states, with_simulated_data
from yearclass.models.executor import Processes
from yearclass.models.fitting import fit
from yearclass.models.laplace.marginal import Marginal

COD = "--cod" in sys.argv
EXAMPLE, MODEL, N_SELF_TESTS = (
    ("northern-cod", "M13", 20) if COD else ("mackerel", "published", 100)
)
#: What is timed: the diagnostic, and the keys of [check].
CASES = [
    ("residuals", ""),
    ("peels", "peels = 7"),
    ("peels", "peels = 7\nstarts = 8"),
    ("peels", "peels = 7\nstarts = 1"),
    ("hindcasts", "hindcasts = 5"),
    ("jitters", "jitters = 10"),
    ("self_tests", f"self_tests = {N_SELF_TESTS}"),
]


def yearclass(*arguments):
    began = time.perf_counter()
    command = [sys.executable, "-m", "yearclass", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def times(folder):
    yearclass("ingest", "-C", folder)
    yearclass("fit", MODEL, "-C", folder)
    settings = (folder / "yearclass.toml").read_text("utf-8").partition("\n[check")[0]
    print(f"{'diagnostic':<12}{'settings':<24}{'1 worker, s':>12}{'2 workers, s':>14}{'ratio':>7}")
    for name, keys in CASES:
        seconds = []
        for workers in (1, 2):
            copy = shutil.copytree(folder, folder.with_name("copy"))
            (copy / "yearclass.toml").write_text(f"{settings}\n[check]\n{keys}\n", "utf-8")
            seconds.append(
                yearclass("check", MODEL, "--only", name, "--workers", workers, "-C", copy)
            )
            shutil.rmtree(copy)
        one, two = seconds
        shown = keys.replace("\n", ", ")
        print(f"{name:<12}{shown:<24}{one:>12.1f}{two:>14.1f}{one / two:>7.2f}", flush=True)


def calibration(folder):
    data, models = load(folder)
    result = fit(data, models[MODEL], executor=Processes())
    subject = Subject.of(
        data, models[MODEL], result.variables, result.neg_log_lik, result.estimates
    )
    if not COD:  # whose processes alone drive the stock extinct
        print("One-step residuals of 50 simulated data sets, at the true parameters")
        print(residuals_under_the_true_model(subject, 50))
    for states in ("posterior",) if COD else ("posterior", "simulated"):
        settings = CheckSettings(self_tests=N_SELF_TESTS, self_test_states=states)
        rows = self_tests(Study(subject, settings, executor=Processes()))["self_tests"]
        print(f"{N_SELF_TESTS} self-tests, {states} states: over all years (null), and in the last")
        print(rows.filter(pl.col("year").is_null() | (pl.col("year") == subject.years[-1])))


def residuals_under_the_true_model(subject, n_data_sets):
    true_model, rng, frames = subject.build().model, np.random.default_rng(1), []
    for number in range(n_data_sets):
        truth = simulated_states(true_model, subject.values, rng)
        model = with_simulated_data(true_model, truth, rng)
        if mode := Marginal(model).at(truth):
            rows = one_step_residuals(model, mode.values, rng)
            frames.append(rows.with_columns(label=pl.lit(str(number))))
    print(f"The states have a mode in {len(frames)} of them")
    return residual_tests(pl.concat(frames)).select(pl.exclude("^.*correlation_p$"))


if __name__ == "__main__":
    pl.Config(float_precision=3, tbl_rows=-1, tbl_cols=-1, tbl_width_chars=160)
    asked = [part for part in (times, calibration) if part.__name__ in sys.argv]
    for part in asked or (times, calibration):
        with tempfile.TemporaryDirectory() as scratch:
            part(copy_example(EXAMPLE, Path(scratch) / "project"))
