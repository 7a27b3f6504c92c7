"""What advice reads from the database: the assessment that it starts from, and the indicator."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from yearclass.advice.history import History, fitted_history
from yearclass.advice.reference_points import ReferencePoints, reference_points
from yearclass.advice.settings import AdviceSettings, ReferencePointSettings, SuppliedSettings
from yearclass.advice.supplied import supplied_history
from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.workflow import runs
from yearclass.workflow.step import toolkit_steps
from yearclass.workflow.stored_fits import data_fingerprint, stock_data, stored_fit
from yearclass.workflow.validation import SETTINGS_FILE
from yearclass.workflow.workspace import Workspace, fingerprint

_SUPPLIED_NAME = "coalesce(model, 'supplied')"


@dataclass(frozen=True)
class Basis:
    """An assessment that advice is given for. Each part is read when it is first needed."""

    workspace: Workspace
    name: str

    @property
    def advice(self) -> AdviceSettings:
        return self.workspace.settings.file.advice

    @property
    def reference_settings(self) -> ReferencePointSettings:
        return self.advice.reference_points or ReferencePointSettings()

    @property
    def supplied_settings(self) -> SuppliedSettings:
        return self.advice.supplied.get(self.name, SuppliedSettings())

    @property
    def is_fitted(self) -> bool:
        return self.name in self.workspace.settings.models

    @cached_property
    def fit_run_id(self) -> int | None:
        run = runs.latest(self.workspace, "fit", self.name) if self.is_fitted else None
        return run["run_id"] if run else None

    @cached_property
    def estimates(self) -> pl.DataFrame:
        return self.workspace.sql(
            "SELECT quantity, year, age, estimate, std_error, log_std_error FROM raw.estimates "
            f"WHERE {_SUPPLIED_NAME} = ? ORDER BY ALL",
            self.name,
        )

    @cached_property
    def identity(self) -> str:
        """Changes with the assessment. Whether a fit is itself stale, `result.runs` tells."""
        if self.is_fitted:
            return f"fit {self.fit_run_id}"
        data = data_fingerprint(stock_data(self.workspace))
        return fingerprint(
            data, self.estimates.write_csv(), self.supplied_settings.model_dump_json()
        )

    @cached_property
    def history(self) -> History:
        if self.is_fitted:
            fit = stored_fit(self.workspace, self.name)
            return fitted_history(fit.assessment, fit.posterior)
        return supplied_history(self.estimates, stock_data(self.workspace), self.supplied_settings)

    @cached_property
    def points(self) -> ReferencePoints:
        return reference_points(self.history, self.reference_settings)


def advised_models(workspace: Workspace) -> Sequence[str]:
    """Those named, else the first model that runs by default, else the first that there is."""
    settings, models = workspace.settings.file.advice.reference_points, workspace.settings.models
    if settings and settings.model:
        return settings.model
    by_default = [name for name, model in models.items() if not model.on_request]
    return [*by_default, *_supplied_names(workspace), *models][:1]


def check_models(workspace: Workspace, names: Sequence[str]) -> None:
    fitted, supplied = workspace.settings.models, _supplied_names(workspace)
    place = f"{SETTINGS_FILE}, advice.reference_points.model"
    if not names:
        raise SettingsError(
            "Advice needs an assessment. Add a [model.*] and use `yearclass fit`, or add a source "
            "of kind 'estimates' and use `yearclass ingest`."
        )
    for name in names:
        if name in fitted and name in supplied:
            raise SettingsError(
                f"{place}: '{name}' is both a [model.*] and in raw.estimates. Rename one."
            )
        if name not in (*fitted, *supplied):
            raise SettingsError(
                f"{place}: there is no [model.{name}], and no ingested source of kind 'estimates' "
                f"has that model. {did_you_mean(name, (*fitted, *supplied))}"
            )
    for name in workspace.settings.file.advice.supplied:
        if name not in supplied:
            raise SettingsError(
                f"{SETTINGS_FILE}, advice.supplied.{name}: raw.estimates has no such model. "
                f"{did_you_mean(name, supplied)}"
            )


def indices(workspace: Workspace) -> pl.DataFrame:
    """Every supplied and derived index, with the years after the stock's, which `model.*` lacks."""
    steps = (toolkit_steps()[name] for name in workspace.settings.steps)
    queries = [step.provides["index"] for step in steps if "index" in step.provides]
    selected = (
        f"SELECT *, {rank} AS rank FROM ({query})"
        for rank, query in enumerate(["FROM raw.index WHERE flag IS NULL", *queries])
    )
    # As for the models, a supplied series comes before a derived one of the same name.
    return workspace.sql(
        f"SELECT series, year, age, value FROM ({' UNION ALL BY NAME '.join(selected)}) "
        "QUALIFY rank = min(rank) OVER (PARTITION BY series) ORDER BY ALL"
    )


def chosen_series(rows: pl.DataFrame, name: str | None) -> pl.DataFrame:
    present = rows["series"].unique().to_list()
    if name is None and len(present) != 1:
        raise SettingsError(
            f"Set series to the index that stands for SSB. {did_you_mean('', present)}"
        )
    if name is not None and name not in present:
        raise DataError(f"There is no index '{name}'. {did_you_mean(name, present)}")
    return rows.filter(series=name or present[0])


def _supplied_names(workspace: Workspace) -> list[str]:
    names = workspace.sql(f"SELECT DISTINCT {_SUPPLIED_NAME} AS name FROM raw.estimates ORDER BY 1")
    return names["name"].to_list()
