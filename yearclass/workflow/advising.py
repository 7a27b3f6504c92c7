"""`yearclass advise`: computes the advice that is out of date, and stores it.

Each section of `[advice]` is one run for each model, named `MODEL.SECTION`.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from yearclass import __version__
from yearclass.advice.cycles import recruitment_cycles
from yearclass.advice.decisions import decision_table
from yearclass.advice.indicator import indicator
from yearclass.advice.rebuilding import rebuilding_plan
from yearclass.advice.settings import AdviceSettings
from yearclass.advice.supplied import supplied_warnings
from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.workflow import runs
from yearclass.workflow.advice_sources import (
    Basis,
    advised_models,
    check_models,
    chosen_series,
    indices,
)
from yearclass.workflow.advice_summary import advice_summary
from yearclass.workflow.deriving import derive, stale_steps
from yearclass.workflow.stored_fits import mark_stale_fits
from yearclass.workflow.summary import Summary
from yearclass.workflow.validation import SETTINGS_FILE
from yearclass.workflow.workspace import Workspace, fingerprint

STEP = "advise"
Frames = Mapping[str, pl.DataFrame]
_TRAJECTORIES = {"rebuilding": "rebuilding_projections", "projections": "projections"}


@dataclass(frozen=True)
class _Task:
    basis: Basis
    section: str

    @property
    def name(self) -> str:
        return f"{self.basis.name}.{self.section}"

    @property
    def settings(self) -> dict[str, Any]:
        """Every table of `[advice]` that the result depends on."""
        advice = self.basis.advice
        used = {self.section: getattr(advice, self.section)}
        if self.section != "recruitment_cycles":
            used["reference_points"] = self.basis.reference_settings
        if self.section == "reference_points":
            used |= {f"rule.{name}": rule for name, rule in advice.rule.items()}
        if not self.basis.is_fitted:
            used["supplied"] = self.basis.supplied_settings
        for name, simulation in advice.simulations.items():
            if self.section in (name, "indicator"):
                used |= {name: simulation, **advice.used_by(simulation)}
        return {name: x.model_dump(mode="json", exclude={"model"}) for name, x in used.items()}

    def fingerprint(self) -> str:
        survey = indices(self.basis.workspace).write_csv() if self.section == "indicator" else ""
        return fingerprint(__version__, self.basis.identity, json.dumps(self.settings), survey)

    def is_due(self) -> bool:
        run = runs.latest(self.basis.workspace, STEP, self.name)
        return run is None or bool(run["stale"])

    def run(self) -> None:
        basis = self.basis
        try:
            frames = _SECTIONS[self.section](basis)
        except (DataError, SettingsError) as error:
            place = f"{SETTINGS_FILE}, advice.{self.section}, for '{basis.name}'"
            raise type(error)(f"{place}: {error}") from error
        settings = self.settings
        seed = settings[self.section].get("seed")
        run = runs.Run(
            STEP, self.name, json.dumps(settings), self.fingerprint(), seed, basis.fit_run_id
        )
        labelled = {name: x.with_columns(model=pl.lit(basis.name)) for name, x in frames.items()}
        if (warnings := labelled.get("advice_warnings")) is not None:
            labelled["advice_warnings"] = warnings.with_columns(section=pl.lit(self.section))
        runs.record(basis.workspace, run, labelled)


def advise(workspace: Workspace) -> Summary:
    advice = workspace.settings.file.advice
    if not _sections(advice):
        idle = f"Nothing to advise: {SETTINGS_FILE} asks for none. Add [advice.reference_points]."
        return Summary((idle, *_unused(advice)))
    derived = derive(workspace) if stale_steps(workspace) else Summary()
    models = advised_models(workspace)
    check_models(workspace, models)
    mark_stale_fits(workspace)
    mark_stale_advice(workspace)
    due = [task for task in _tasks(workspace) if task.is_due()]
    for task in due:
        workspace.progress(f"Advising on {task.basis.name}: {task.section.replace('_', ' ')}")
        task.run()
    done = Summary(() if due else ("Nothing to advise: all advice is up to date.",))
    return derived + done + advice_summary(workspace, models) + Summary(_unused(advice))


def mark_stale_advice(workspace: Workspace) -> None:
    """Advice is stale when its assessment or settings change, or it is no longer asked for."""
    if workspace.sql("FROM result.all_runs WHERE step = ? LIMIT 1", STEP).is_empty():
        return
    tasks = [] if stale_steps(workspace) else _tasks(workspace)
    runs.mark_outdated(workspace, STEP, {task.name: task.fingerprint() for task in tasks}.get)


def _sections(advice: AdviceSettings) -> list[str]:
    asked = {name for name in _SECTIONS if getattr(advice, name) is not None}
    if asked - {"recruitment_cycles"}:
        asked.add("reference_points")
    return [name for name in _SECTIONS if name in asked]


def _tasks(workspace: Workspace) -> list[_Task]:
    bases = [Basis(workspace, name) for name in advised_models(workspace)]
    return [_Task(basis, section) for basis in bases for section in _sections(basis.advice)]


def _unused(advice: AdviceSettings) -> tuple[str, ...]:
    used = {place for section in advice.simulations.values() for place in advice.used_by(section)}
    kinds = ("scenario", "rule", "extra_catch")
    return tuple(
        f"Warning: no projection or rebuilding plan uses [advice.{place}]."
        for place in (f"{kind}.{name}" for kind in kinds for name in getattr(advice, kind))
        if place not in used
    )


def _reference_points(basis: Basis) -> Frames:
    """With the harvest rules, whose points are shares of the LRP."""
    frames, lrp_t = dict(basis.points.frames), basis.points.lrp_t
    if rules := basis.advice.rule.items():
        points = (rule.points(lrp_t).with_columns(rule=pl.lit(name)) for name, rule in rules)
        frames["harvest_rules"] = pl.concat(points, how="diagonal")
    if not basis.is_fitted:
        frames["advice_warnings"] = pl.DataFrame({"warning": supplied_warnings(basis.estimates)})
    return frames


def _simulated(simulate: Callable[..., Frames], basis: Basis) -> Frames:
    def progress(text: str) -> None:
        basis.workspace.progress(f"Projecting {basis.name}: {text}")

    return simulate(basis.history, basis.points, basis.advice, progress)


def _indicator(basis: Basis) -> Frames:
    settings = basis.advice.indicator
    assert settings is not None
    index, projected = chosen_series(indices(basis.workspace), settings.series), _projected(basis)
    labels = {"series": index["series"][0]} | projected.select("scenario", "option").row(
        0, named=True
    )
    rule = basis.advice.rule.get(labels["option"])
    rows = indicator(basis.history, basis.points, settings, index, projected, rule)
    return {"indicator": rows.with_columns(**{key: pl.lit(x) for key, x in labels.items()})}


def _projected(basis: Basis) -> pl.DataFrame:
    """The stored projection that the indicator is compared with."""
    settings, sections = basis.advice.indicator, basis.advice.simulations
    assert settings is not None
    if not sections:
        raise SettingsError(
            "It is compared with a projection. Add [advice.rebuilding] or [advice.projections]."
        )
    query = "FROM result.{} WHERE model = ? AND quantity LIKE 'ssb%'"
    tables = [basis.workspace.sql(query.format(_TRAJECTORIES[x]), basis.name) for x in sections]
    # F = 0 leads each rebuilding plan, but is seldom the option in force.
    rows = pl.concat(tables).sort(pl.col("option") == "no_fishing", maintain_order=True)
    for key, name in (("option", settings.option), ("scenario", settings.scenario)):
        if name is not None and name not in rows[key]:
            raise SettingsError(
                f"No {key} '{name}' is projected. {did_you_mean(name, rows[key].unique())}"
            )
        rows = rows.filter(pl.col(key) == name) if name else rows
    first = rows.select("run_id", "scenario", "option").row(0, named=True)
    return rows.filter(**first)


def _cycles(basis: Basis) -> Frames:
    assert basis.advice.recruitment_cycles is not None
    return recruitment_cycles(basis.history, basis.advice.recruitment_cycles)


#: In the order in which they run.
_SECTIONS: Mapping[str, Callable[[Basis], Frames]] = {
    "reference_points": _reference_points,
    "projections": partial(_simulated, decision_table),
    "rebuilding": partial(_simulated, rebuilding_plan),
    "indicator": _indicator,
    "recruitment_cycles": _cycles,
}
