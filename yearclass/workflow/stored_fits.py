"""The data that models are fitted to, and whether a stored fit still belongs to it."""

from dataclasses import dataclass

import numpy as np

from yearclass import __version__
from yearclass.errors import FitError
from yearclass.models.assessment import Assessment, ModelSettings
from yearclass.models.data import StockData
from yearclass.models.diagnostics.catalogue import DIAGNOSTICS
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.fitting import resume
from yearclass.models.laplace.posterior import Posterior
from yearclass.schema.connection import fetch, reading
from yearclass.schema.definition import views
from yearclass.workflow import runs
from yearclass.workflow.deriving import stale_steps
from yearclass.workflow.workspace import Workspace, fingerprint

#: Keys that do not change the model.
_SEARCH_KEYS = {"description", "on_request", "starts", "seed"}


@dataclass(frozen=True)
class StoredFit:
    run_id: int
    settings: ModelSettings
    data: StockData
    assessment: Assessment
    posterior: Posterior


def model_views() -> list[str]:
    return [name for name in views() if name.startswith("model.") and name != "model.origins"]


def stock_data(workspace: Workspace) -> StockData:
    """Every `model.*` view. Models read nothing else."""
    names = model_views()
    with reading(workspace.database) as connection:
        frames = {name.removeprefix("model."): fetch(connection, f"FROM {name}") for name in names}
    return StockData(workspace.settings.stock, frames, workspace.settings.file.index)


def data_fingerprint(data: StockData) -> str:
    return fingerprint(
        data.stock.model_dump_json(exclude={"name"}),
        *(name + index.model_dump_json() for name, index in sorted(data.index.items())),
        *(frame.drop("origin", strict=False).write_csv() for frame in data.views.values()),
    )


def fit_fingerprint(data_hash: str, settings: ModelSettings) -> str:
    return fingerprint(__version__, data_hash, settings.model_dump_json(exclude=_SEARCH_KEYS))


def check_settings(settings: CheckSettings, diagnostic: str) -> str:
    """Those that one diagnostic depends on, as JSON."""
    return settings.model_dump_json(include=set(DIAGNOSTICS[diagnostic].keys))


def check_fingerprint(settings: CheckSettings, diagnostic: str) -> str:
    """A check is also stale whenever its fit is."""
    return fingerprint(__version__, check_settings(settings, diagnostic))


def mark_stale_fits(workspace: Workspace) -> None:
    """While the views lag behind the data or the settings, every fit is stale."""
    if workspace.sql("FROM result.all_runs LIMIT 1").is_empty():
        return
    models = {} if stale_steps(workspace) else workspace.settings.models
    data_hash = data_fingerprint(stock_data(workspace))
    current = {name: fit_fingerprint(data_hash, settings) for name, settings in models.items()}
    runs.mark_outdated(workspace, "fit", current.get)
    checks = {name: check_fingerprint(workspace.settings.file.check, name) for name in DIAGNOSTICS}
    runs.mark_outdated(workspace, "check", lambda name: checks.get(name.rpartition("/")[2]))


def stored_fit(workspace: Workspace, name: str) -> StoredFit:
    """A model's latest fit, refused unless it converged and is current."""
    settings = workspace.settings.model(name)
    mark_stale_fits(workspace)
    rows = workspace.sql(
        "SELECT * FROM result.fits LEFT JOIN result.modes USING (model, run_id, stale) "
        "WHERE model = ?",
        name,
    )
    if rows.is_empty():
        raise FitError(f"Model '{name}' has not been fitted. Use `yearclass fit {name}`.")
    row = rows.row(0, named=True)
    if row["stale"]:
        raise FitError(
            f"The fit of '{name}' is stale: its data or settings have changed. "
            f"Use `yearclass fit {name}`."
        )
    if not row["converged"]:
        raise FitError(f"The fit of '{name}' did not converge, so it is not used. {row['problem']}")
    data = stock_data(workspace)
    assessment = settings.build(data)
    posterior = resume(assessment, np.array(row["variables"]), np.array(row["covariance"]))
    return StoredFit(row["run_id"], settings, data, assessment, posterior)
