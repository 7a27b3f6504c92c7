"""The decision table: every option under every scenario (DFO Res. Doc. 2022/045, Table 1)."""

from collections.abc import Callable

import numpy as np
import polars as pl

from yearclass.advice.history import History
from yearclass.advice.options import Option, options_of
from yearclass.advice.outlook import Outlook, Tables, futures, outlook
from yearclass.advice.reference_points import ReferencePoints
from yearclass.advice.settings import AdviceSettings, Biomass


def decision_table(
    history: History,
    points: ReferencePoints,
    advice: AdviceSettings,
    progress: Callable[[str], None] = lambda text: None,
) -> dict[str, pl.DataFrame]:
    settings, tables = advice.projections, Tables()
    assert settings is not None
    default_f: list[float | str] = [0.0, "last", *({points.reference_f} & set(points.values))]
    rules = advice.rules_of(settings)
    options = options_of(settings, rules, history, points, default_f)
    for scenario, future in futures(history, advice, settings, points.biomass):
        tables.warn(scenario, future.warnings)
        for option in options:
            progress(f"{scenario}, {option.name}")
            result = outlook(future, option, points)
            rows = _rows(result, option, points, settings.trend_biomass or points.biomass)
            tables.add("projections", result.quantiles, scenario=scenario, option=option.name)
            tables.add("decision_table", rows, scenario=scenario, option=option.name)
    return tables.frames()


def _rows(
    result: Outlook, option: Option, points: ReferencePoints, trend_biomass: Biomass
) -> pl.DataFrame:
    ssb_t, trend_t = result.ssb_t[points.biomass], result.ssb_t[trend_biomass]
    tac_t = [option.catch_in(step) for step in range(result.years.size)]
    columns = {
        "year": result.years,
        "tac_t": pl.Series(tac_t, dtype=pl.Float64),
        "biomass": points.biomass,
        "p_above_lrp": (ssb_t >= points.lrp_t).mean(axis=1),
        "p_above_usr": (ssb_t >= points.usr_t).mean(axis=1),
        "trend_biomass": trend_biomass,
        "ssb_over_lrp": np.median(trend_t, axis=1) / points.lrp_t,
        "p_growth": np.append(np.nan, (trend_t[1:] > trend_t[0]).mean(axis=1)),
        "catch_t": np.median(result.catch_t, axis=1),
        "p_shortfall": result.shortfall,
    }
    return pl.DataFrame(columns).fill_nan(None)
