"""`yearclass check`: runs a model's diagnostics that are out of date, and stores the results."""

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

import polars as pl

from yearclass.errors import SettingsError, YearclassError, did_you_mean
from yearclass.models.diagnostics.catalogue import DIAGNOSTICS
from yearclass.models.diagnostics.profiles import profilable
from yearclass.models.diagnostics.refits import Study, Subject
from yearclass.workflow import runs
from yearclass.workflow.check_summary import check_summary
from yearclass.workflow.journal import resuming
from yearclass.workflow.shortening import shortened_data
from yearclass.workflow.stored_fits import StoredFit, check_fingerprint, check_settings, stored_fit
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace


def check(workspace: Workspace, model: str, only: Sequence[str] = ()) -> Summary:
    """The diagnostics named in `only`, else all. Each is stored as soon as it ends."""
    names, fit = _chosen(only), stored_fit(workspace, model)
    summary = Summary()
    with shortened_data(workspace) as shortened:
        study = Study(_subject(workspace, fit), workspace.settings.file.check, shortened)
        _refuse_unknown_names(workspace, study)
        idle = [name for name in names if not DIAGNOSTICS[name].plan(study)]
        for name in names:
            if name in idle:
                summary += Summary((f"No {name}: {DIAGNOSTICS[name].when_idle}.",))
                continue
            last = runs.latest(workspace, "check", f"{model}/{name}")
            if (last is None or last["stale"]) and not _run(workspace, model, fit, name, study):
                again = f"Some {name} were cut short. Check again to repeat only those."
                summary += Summary(problems=(again,))
            summary += check_summary(workspace, model, name)
    return summary


def _chosen(only: Sequence[str]) -> list[str]:
    texts = [only] if isinstance(only, str) else only
    names = [name.strip().replace("-", "_") for text in texts for name in text.split(",")]
    _refuse(names, list(DIAGNOSTICS), "--only: there is no diagnostic")
    return [name for name in DIAGNOSTICS if name in names or not names]


def _subject(workspace: Workspace, fit: StoredFit) -> Subject:
    estimates = workspace.sql("FROM result.estimates WHERE run_id = ?", fit.run_id)
    point = fit.posterior.point
    return Subject.of(fit.data, fit.settings, point.values, point.value, estimates)


def _refuse_unknown_names(workspace: Workspace, study: Study) -> None:
    """`[check]` serves every model, so it may name what only another model has."""
    data, settings = study.subject.data, study.settings
    series = set(data.views["indices"]["series"])
    _refuse(settings.leave_outs or (), series, "check.leave_outs: model.indices has no series")
    known: set[str] = set()
    for model in (study.subject.settings, *workspace.settings.models.values()):
        if not known.issuperset(settings.profiles or ()):
            with suppress(YearclassError):
                known.update(profilable(data, model))
    _refuse(settings.profiles or (), known, "check.profiles: no model has or uses")


def _refuse(names: Iterable[str], known: Collection[str], complaint: str) -> None:
    for name in names:
        if name not in known:
            raise SettingsError(f"{complaint} '{name}'. {did_you_mean(name, known)}")


def _run(workspace: Workspace, model: str, fit: StoredFit, name: str, study: Study) -> bool:
    """Whether every refit ran to its end. If not, the run is stored as stale."""

    def progress(text: str) -> None:
        workspace.progress(f"Checking {model}, {name}: {text}")

    settings, run_name = study.settings, f"{model}/{name}"
    identity = check_fingerprint(settings, name)
    parent = workspace.sql("FROM result.runs WHERE run_id = ?", fit.run_id)["fingerprint"].item()
    work = f"{fit.run_id} {parent} {fit.settings.model_dump_json()} {identity}"
    with resuming(workspace, f"check {run_name}", work) as executor:
        tables = DIAGNOSTICS[name].run(replace(study, executor=executor, progress=progress))
        if "refits" in tables:
            tables["refits"] = tables["refits"].with_columns(diagnostic=pl.lit(name))
        run = runs.Run(
            "check",
            run_name,
            check_settings(settings, name),
            "incomplete" if executor.n_failed else identity,
            settings.seed if "seed" in DIAGNOSTICS[name].keys else None,
            fit.run_id,
        )
        frames = {key: x.with_columns(model=pl.lit(model)) for key, x in tables.items() if x.height}
        runs.record(workspace, run, frames)
    return not executor.n_failed
