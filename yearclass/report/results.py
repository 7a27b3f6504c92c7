"""Everything that a report is written from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import polars as pl

from yearclass.advice.settings import AdviceSettings, ReferencePointSettings
from yearclass.models.assessment import ModelSettings
from yearclass.sections import Stock

#: The quantity that each value of a `biomass` column stands for.
SSB = {"january": "ssb_january_t", "spawning": "ssb_t"}
_BY_SCHEMA = {
    "main": "yearclass",
    "raw": "batches covariate quality sampling_coverage unmatched",
    "derived": """steps catch_at_age catch_borrowing growth maturity_ogives
        natural_mortality egg_production egg_stations egg_surface gsi_curves gsi_by_day
        survey_index tag_mortality""",
    "model": "at_age catch origins",
    "result": """runs fits parameters estimates optima comparisons residuals one_step_residuals
        residual_tests refits peels mohns_rho mase jitters profiles leave_outs self_tests
        reference_points equilibrium stock_status harvest_rules projections decision_table
        rebuilding rebuilding_targets rebuilding_options rebuilding_progress
        rebuilding_projections indicator recruitment_periodogram recruitment_autocorrelation
        advice_warnings""",
}
#: The tables and views that a report draws on.
RELATIONS = [f"{schema}.{name}" for schema, names in _BY_SCHEMA.items() for name in names.split()]


@dataclass(frozen=True)
class Results:
    stock: Stock
    models: Mapping[str, ModelSettings]
    advice: AdviceSettings
    #: The assessments that advice is given for. The first gives the stock's status.
    advised: Sequence[str]
    #: Tables and views by their SQL names. Those of stale steps of `derive` are empty.
    frames: Mapping[str, pl.DataFrame]
    stale_steps: Sequence[str]
    #: Files that differ from what the database holds.
    changed_files: Sequence[str]
    #: Why the files could not be compared with it, if they could not.
    unreadable: str
    settings_text: str
    versions: Mapping[str, str]
    written_at: datetime

    def current(self, name: str, /, **equal: Any) -> pl.DataFrame:
        """The rows that are not stale. Sections read results only through this."""
        frame = self.frames[name]
        if "stale" in frame.columns:
            frame = frame.filter(~pl.col("stale"))
        return frame.filter(**equal) if equal else frame

    def estimates(self, model: str, quantity: str) -> pl.DataFrame:
        return self.current("result.estimates", model=model, quantity=quantity).sort("year", "age")

    @cached_property
    def fitted(self) -> list[str]:
        """The models with a current, converged fit, in the order of `yearclass.toml`."""
        names = set(self.current("result.fits", converged=True)["model"])
        return [name for name in self.models if name in names]

    @cached_property
    def featured(self) -> list[str]:
        """The fits that are shown in full: those behind the advice, or else the first."""
        return [name for name in self.advised if name in self.fitted] or self.fitted[:1]

    def reference_points(self, model: str) -> dict[str, dict[str, Any]]:
        rows = self.current("result.reference_points", model=model).drop_nulls("estimate")
        return {row["name"]: row for row in rows.iter_rows(named=True)}

    def biomass(self, model: str) -> str:
        """When the SSB is taken that the model's reference points belong to."""
        points = self.reference_points(model)
        return str(points["lrp_t"]["biomass"]) if points else "spawning"

    @property
    def reference_f(self) -> str:
        """The name of the reference point that F is judged by."""
        settings = self.advice.reference_points or ReferencePointSettings()
        return "f_msy" if settings.basis == "msy" else settings.basis_name
