"""`yearclass fit`: fits the models that are out of date, and stores the results."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from yearclass.errors import DataError, SettingsError
from yearclass.models import fitting
from yearclass.models.assessment import ModelSettings
from yearclass.models.data import StockData
from yearclass.models.diagnostics.residuals import residuals_table
from yearclass.models.executor import Executor
from yearclass.workflow import runs
from yearclass.workflow.fit_summary import fit_summary
from yearclass.workflow.journal import resuming
from yearclass.workflow.stored_fits import data_fingerprint, fit_fingerprint, stock_data
from yearclass.workflow.summary import Summary
from yearclass.workflow.validation import validated
from yearclass.workflow.workspace import Workspace


def fit(workspace: Workspace, names: Sequence[str] = (), starts: int | None = None) -> Summary:
    """The models named, else all that are not marked `on_request`."""
    models = workspace.settings.models
    names = list(names or (name for name, model in models.items() if not model.on_request))
    chosen = {name: workspace.settings.model(name) for name in names}
    if not chosen:
        return Summary(("Nothing to fit: yearclass.toml has no [model.*] that runs by default.",))
    if starts is not None:
        chosen = {
            name: validated(type(model), {**dict(model), "starts": starts}, "--starts")
            for name, model in chosen.items()
        }
    data = stock_data(workspace)
    due = {name: model for name, model in chosen.items() if _is_due(workspace, name, model)}
    for name, model in due.items():
        _check(name, model, data)
    lost = {}
    if _side_by_side(workspace.executor, list(due.values())):
        lost = _fit_set(workspace, due, data)
    else:
        for name, model in due.items():
            _fit_one(workspace, name, model, data)
    idle = Summary(() if due else ("Nothing to fit: every fit is up to date.",))
    problems = tuple(f"Model '{name}' was not fitted. {why}" for name, why in lost.items())
    fitted = [name for name in names if name not in lost]
    return idle + fit_summary(workspace, fitted) + Summary(problems=problems)


def _side_by_side(executor: Executor, models: Sequence[ModelSettings]) -> bool:
    """Whether whole models keep more workers busy than the starts of one model at a time."""
    if len(models) < 2:
        return False
    capacity = executor.capacity
    return capacity > 1 and len(models) >= min(capacity, max(model.starts for model in models))


def _fit_set(
    workspace: Workspace, models: Mapping[str, ModelSettings], data: StockData
) -> dict[str, str]:
    """Each model is one task. Gives the reason for each that has no result at all."""
    workspace.progress(f"Fitting {', '.join(models)}")
    searches, lost = [_search_identity(model, data) for model in models.values()], {}
    task: Callable[[ModelSettings], fitting.Fit | str] = partial(fitting.fit, data)
    with resuming(workspace, "models", searches) as executor:
        results = executor.map(task, list(models.values()), failed=str)
        for number, (name, result) in enumerate(zip(models, results, strict=True), start=1):
            if isinstance(result, str):
                lost[name] = result
            else:
                _store(workspace, name, models[name], data, result)
            workspace.progress(f"Finished {name}, model {number} of {len(models)}")
    return lost


def _fit_one(workspace: Workspace, name: str, model: ModelSettings, data: StockData) -> None:
    """Each start is one task."""

    def progress(text: str) -> None:
        workspace.progress(f"Fitting {name}, {text}")

    with resuming(workspace, f"fit {name}", _search_identity(model, data)) as executor:
        result = fitting.fit(data, model, executor=executor, progress=progress)
        if lost := executor.n_failed:
            warning = f"{lost} of {model.starts} starts were cut short. Fit again to repeat them."
            result = replace(result, warnings=(*result.warnings, warning))
            # Recorded with the starts that it really had, the fit stays due.
            model = model.model_copy(update={"starts": model.starts - lost})
        _store(workspace, name, model, data, result)


def _search_identity(model: ModelSettings, data: StockData) -> str:
    return f"{fit_fingerprint(data_fingerprint(data), model)} {model.starts} {model.seed}"


def _store(
    workspace: Workspace, name: str, model: ModelSettings, data: StockData, result: fitting.Fit
) -> None:
    identity = fit_fingerprint(data_fingerprint(data), model)
    run = runs.Run("fit", name, model.model_dump_json(), identity, model.seed)
    runs.record(workspace, run, _frames(name, model, data, result))


def _is_due(workspace: Workspace, name: str, model: ModelSettings) -> bool:
    """A current fit stands unless it was searched for with fewer starts or another seed."""
    run = runs.latest(workspace, "fit", name)
    if run is None or run["stale"] or run["seed"] != model.seed:
        return True
    return bool(json.loads(run["settings"])["starts"] < model.starts)


def _check(name: str, model: ModelSettings, data: StockData) -> None:
    """Find any mistake before the first fit, not after an hour of them."""
    try:
        model.build(data)
    except (DataError, SettingsError) as error:
        raise type(error)(f"Model '{name}': {error}") from error


def _frames(
    name: str, model: ModelSettings, data: StockData, result: fitting.Fit
) -> dict[str, pl.DataFrame]:
    numbers = ("converged", "neg_log_lik", "n_parameters", "n_states", "n_observations", "aic")
    row = {key: getattr(result, key) for key in (*numbers, "data_hash", "max_gradient", "seconds")}
    row |= {"family": dict(model)["family"], "problem": result.problem or None}
    warnings = pl.Series("warnings", [list(result.warnings)], pl.List(pl.String))
    frames = {"fits": pl.DataFrame([row]).with_columns(warnings)}
    if result.converged:
        mode = {"variables": [result.variables], "covariance": [result.covariance.ravel()]}
        frames |= {
            "parameters": result.parameters,
            "estimates": result.estimates,
            "optima": result.optima,
            "residuals": residuals_table(model.build(data).model, result.variables),
            "modes": pl.DataFrame(mode, schema=dict.fromkeys(mode, pl.List(pl.Float64))),
        }
    return {key: frame.with_columns(model=pl.lit(name)) for key, frame in frames.items()}
