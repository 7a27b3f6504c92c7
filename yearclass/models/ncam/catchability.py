"""What changes a survey's catchability: drift, and steps between surveys or gears."""

from typing import Literal

import numpy as np
from pydantic import Field as Key

from yearclass.errors import SettingsError
from yearclass.models.data import StockData
from yearclass.models.fields import Field, field_states, placed, random_walk
from yearclass.models.indices import index_rows
from yearclass.models.laplace.expression import Expression
from yearclass.models.laplace.model import Model
from yearclass.sections import Section, Span

Drift = Literal["none", "random_walk", "random_walk_by_age", "field"]


class OffsetSettings(Section):
    """`[model.NAME.q_offset.LABEL]`: one estimated factor on catchability, at all ages."""

    series: tuple[str, ...] = Key(min_length=1)
    """The series that it acts on."""
    years: Span | None = None
    """The years in which it acts, such as those of an older gear. Default: all."""


def drift(model: Model, data: StockData, series: str, form: Drift) -> Expression:
    """Log catchability less its level, years by ages."""
    rows = index_rows(data, series)
    surveyed, aged = rows["year"].to_numpy(), rows["age"].drop_nulls().to_numpy()
    # A random walk starts from zero, so the first year's catchability is the parameter.
    years = np.arange(surveyed.min() + (form != "field"), surveyed.max() + 1)
    if np.unique(surveyed).size < 3:
        raise SettingsError(f"q_drift.{series} needs 3 years of the series or more. Remove it.")
    name = f"{series} catchability"
    if form != "random_walk" and aged.size:
        states = field_states(model, name, years, np.arange(aged.min(), aged.max() + 1))
        columns = (data.ages - aged.min()).clip(0, states.shape[1] - 1)
    else:
        states = model.state(name, np.zeros(years.size), years, year=years)[:, None]
        columns = np.zeros_like(data.ages)
    if form == "field":
        Field.estimated(model, f"{series}_q", states.shape).govern(model, states)
    else:
        random_walk(model, states, model.parameter(f"log_sd_{series}_q", -1.5, dispersion=True))
    return placed(model, states, data.years - years[0], columns)


def offset(model: Model, data: StockData, label: str, settings: OffsetSettings) -> Expression:
    """In logs, years by ages."""
    acts = np.isin(data.years, data.years_within(settings.years, f"q_offset.{label}.years"))
    return model.parameter(f"log_q_offset_{label}", 0.0) * acts[:, None]
