"""The indicator between assessments: a smoothed survey, scaled to SSB (DFO Res. Doc. 2023/085)."""

import numpy as np
import polars as pl

from yearclass.advice.history import SSB, History
from yearclass.advice.reference_points import ReferencePoints, zones
from yearclass.advice.rules import Rule
from yearclass.advice.settings import IndicatorSettings
from yearclass.errors import DataError, SettingsError, spans
from yearclass.models.laplace.expression import Floats, Integers
from yearclass.toolkit.smoothers import loess

_BANDS = {50: ("q25", "q75"), 90: ("q05", "q95"), 95: ("lower", "upper")}


def indicator(
    history: History,
    points: ReferencePoints,
    settings: IndicatorSettings,
    index: pl.DataFrame,
    projected: pl.DataFrame,
    rule: Rule | None = None,
) -> pl.DataFrame:
    """`index` has year, age and value; `projected` is one option's rows of `result.projections`."""
    survey = _biomass(history, settings, index.drop_nulls("value"))
    years, observed = survey["year"].to_numpy(), survey["observed"].to_numpy()
    smoothed = np.maximum(loess(years, observed, settings.span), 0)
    ssb = history.series[SSB[points.biomass]]
    estimated = pl.DataFrame({"year": history.years, "ssb_t": history.estimate(ssb.value)})
    low, high = _BANDS[settings.band_pct]
    band = projected.filter(quantity=SSB[points.biomass]).select(
        "year", ssb_t="median", band_lower_t=low, band_upper_t=high
    )
    expected = pl.concat([estimated.filter(ssb.known), band], how="diagonal")
    rows = survey.join(expected, "year", how="left", maintain_order="left")
    scaled = smoothed * _scale(history, settings, years, smoothed, rows["ssb_t"].to_numpy())
    rows = rows.with_columns(
        biomass=pl.lit(points.biomass),
        smoothed=smoothed,
        indicator_t=scaled,
        zone=pl.Series(zones(scaled, points.lrp_t, points.usr_t)),
        difference_pct=100 * (pl.Series(scaled) / pl.col("ssb_t") - 1),
    )
    outside = ~pl.col("indicator_t").is_between("band_lower_t", "band_upper_t")
    if settings.trigger_pct:
        outside = pl.col("difference_pct").abs() > settings.trigger_pct
    rows = rows.with_columns(triggered=pl.when(pl.col("band_lower_t").is_not_null()).then(outside))
    if rule is None or rule.f:
        return rows
    catch_t = pl.Series(rule.applied(scaled, points.lrp_t))
    return rows.with_columns(rule_catch_t=pl.when(pl.col("year") > history.last_year).then(catch_t))


def _biomass(history: History, settings: IndicatorSettings, index: pl.DataFrame) -> pl.DataFrame:
    """By year. A year that lacks one of the ages is left out, since missing is not zero."""
    if index["age"].null_count() == index.height:
        if settings.ages:
            raise SettingsError("The series has no ages. Remove ages.")
        return index.select("year", observed="value").sort("year")
    if index["age"].null_count():
        raise DataError("The series has rows with and without an age. Give each kind its own name.")
    first, last = settings.ages or history.stock.ages
    history.among_ages(settings.ages, "ages")
    older = history.stock.plus_group and last == history.stock.ages[1]
    rows = index.filter(pl.col("age") >= first, (pl.col("age") <= last) | older)
    if rows.is_empty():
        raise SettingsError(f"The series has none of ages {first}-{last}. Set other ages.")
    rows = rows.filter(pl.len().over("year") == rows["age"].n_unique())
    cells = rows["year"].to_numpy(), rows["age"].to_numpy()
    weight = _nearest(history, "stock_weight_kg", *cells)
    counted = weight if settings.ages else weight * _nearest(history, "maturity", *cells)
    by_age = rows.select("year", observed=pl.col("value") * pl.Series(counted))
    return by_age.group_by("year").sum().sort("year")


def _nearest(history: History, quantity: str, years: Integers, ages: Integers) -> Floats:
    """A year after the assessment takes the last year's biology, as projections do."""
    known = history.rows(quantity, None, "An index at age")
    rows = known[np.abs(years[:, None] - history.years[known]).argmin(axis=1)]
    columns = np.minimum(ages, history.ages[-1]) - history.ages[0]
    return np.asarray(history.estimate(history.series[quantity].value)[rows, columns])


def _scale(
    history: History, settings: IndicatorSettings, years: Integers, smoothed: Floats, ssb_t: Floats
) -> float:
    first, last = settings.scale_years or history.stock.years
    shared = (years >= first) & (years <= min(last, history.last_year)) & ~np.isnan(ssb_t)
    if not smoothed[shared].any():
        raise DataError(
            f"The series, in {spans(years.tolist())}, shares no year with the estimated SSB of "
            f"{first}-{last}, so it cannot be scaled. Set other scale_years, or supply more SSB."
        )
    return float(ssb_t[shared].sum() / smoothed[shared].sum())
