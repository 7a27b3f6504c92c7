"""Reference points with their intervals, and where the stock stands against them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl
from scipy.special import ndtr

from yearclass.advice.assumptions import MAX_F
from yearclass.advice.history import BIOLOGY, RECRUITS, SSB, History
from yearclass.advice.per_recruit import PerRecruit, equilibrium_recruits
from yearclass.advice.settings import Biomass, ReferencePointSettings
from yearclass.advice.uncertainty import Cases, Lognormal
from yearclass.errors import DataError, SettingsError
from yearclass.models.estimates import Z_95, interval_columns
from yearclass.models.laplace.expression import Expression, Floats, exp

_AVERAGED_YEARS = 10
_CURVE_POINTS = 101
#: The estimated SSB of every year, which is carried along for its covariance with the LRP.
_PAST = "past"


@dataclass(frozen=True)
class ReferencePoints:
    #: By name, those that exist.
    values: Mapping[str, float]
    biomass: Biomass
    #: The name of the reference F.
    reference_f: str
    #: By the names of their tables in `result`.
    frames: Mapping[str, pl.DataFrame]

    @property
    def lrp_t(self) -> float:
        return self.values["lrp_t"]

    @property
    def usr_t(self) -> float:
        return self.values["usr_t"]


def reference_points(history: History, settings: ReferencePointSettings) -> ReferencePoints:
    inputs = history.joint(_inputs(history, settings))
    at_estimate = {name: median[:, None] for name, median in inputs.medians.items()}
    _check_biology(history, at_estimate)
    points = inputs.through(partial(_points, history, settings))
    found = {name: float(x[0]) for name, x in points.medians.items() if name != _PAST}
    values = {name: value for name, value in found.items() if np.isfinite(value)}
    reference_f = "f_msy" if settings.basis == "msy" else settings.basis_name
    notes = {name: _note(history, settings, name, name in values) for name in found}
    _check_limits(values, reference_f, notes)
    stock = _per_recruit(history, at_estimate)
    rates = {name: np.array([f]) for name, f in values.items() if name.startswith("f")}
    f_means = {
        name: float(history.mean_over_ages(f * stock.selectivity, stock.numbers(f))[0])
        for name, f in rates.items()
    }
    frames = {
        "reference_points": _table(points, notes, f_means),
        "equilibrium": _curves(history, settings, at_estimate, values),
        "stock_status": _status(history, settings, points, f_means.get(reference_f, np.nan)),
    }
    labelled = {
        name: x.with_columns(biomass=pl.lit(settings.biomass)) for name, x in frames.items()
    }
    return ReferencePoints(values, settings.biomass, reference_f, labelled)


def zones(ssb_t: Floats, lrp_t: float, usr_t: float) -> list[str]:
    return [("critical", "cautious", "healthy")[i] for i in np.digitize(ssb_t, [lrp_t, usr_t])]


def _inputs(history: History, settings: ReferencePointSettings) -> dict[str, Expression]:
    window = settings.average_years, "average_years", _AVERAGED_YEARS, settings.average
    ssb = SSB[settings.biomass]
    inputs = {name: history.mean(name, *window) for name in ("m", *BIOLOGY)}
    inputs["selectivity"] = history.selectivity(*window)
    inputs[RECRUITS] = history.mean(RECRUITS, settings.recruit_years, "recruit_years")
    inputs[_PAST] = history.series[ssb].value[history.rows(ssb, None, "The stock's status")]
    for key, span in (("lrp_years", settings.lrp_years), ("usr_years", settings.usr_years)):
        if span:
            inputs[key] = history.mean(ssb, span, key)
    curve = history.curve.parameters if history.curve else {}
    return inputs | {name: exp(parameter) for name, parameter in curve.items()}


def _check_biology(history: History, cases: Cases) -> None:
    if history.stock.plus_group and not cases["m"][-1, 0]:
        raise DataError("M is 0 in the plus group, so it grows without end. Give it an M.")
    if not (cases["maturity"] * cases["stock_weight_kg"]).any():
        raise DataError("No age has mature biomass in average_years. Check maturity and weights.")


def _per_recruit(history: History, cases: Cases) -> PerRecruit:
    return PerRecruit(
        history.stock,
        history.fished_before_spawning,
        cases["selectivity"],
        cases["m"],
        cases["maturity"] * cases["stock_weight_kg"],
        cases["catch_weight_kg"],
    )


def _recruits(history: History, cases: Cases, stock: PerRecruit, f: Floats) -> Floats:
    """At equilibrium. The curve reads SSB as the model defines it, whatever is reported."""
    if history.curve is None:
        return f * np.nan
    parameters = {name: np.log(cases[name][0]) for name in history.curve.parameters}
    return equilibrium_recruits(history.curve.form, parameters, stock.parents_kg(f))


def _points(history: History, settings: ReferencePointSettings, cases: Cases) -> Cases:
    stock, mean_recruits = _per_recruit(history, cases), cases[RECRUITS][0]
    recruits = partial(_recruits, history, cases, stock)
    spawners = partial(stock.spawners_kg, biomass=settings.biomass)
    points = {}
    for percent in settings.spr_pct:
        name = f"f{percent:g}"
        points[name] = stock.f_at_spr(percent / 100, settings.biomass)
        points[f"ssb_{name}_t"] = mean_recruits * spawners(points[name])
        points[f"yield_{name}_t"] = mean_recruits * stock.yield_kg(points[name])
    f_msy = stock.f_at_peak(lambda f: recruits(f) * stock.yield_kg(f))
    points |= {
        "f0_1": stock.f_tenth(),
        "f_max": stock.f_at_peak(stock.yield_kg),
        "f_msy": f_msy,
        "ssb_msy_t": recruits(f_msy) * spawners(f_msy),
        "msy_t": recruits(f_msy) * stock.yield_kg(f_msy),
        "ssb_unfished_t": mean_recruits * spawners(stock.no_f),
        "mean_recruits_thousands": mean_recruits,
    }
    limits = _limits(settings, cases, points[f"ssb_{settings.basis_name}_t"])
    return {**points, **limits, _PAST: cases[_PAST]}


def _limits(settings: ReferencePointSettings, cases: Cases, reference_t: Floats) -> Cases:
    def limit(given_t: float | None, years_key: str, otherwise: Floats) -> Floats:
        if given_t:
            return np.full(reference_t.shape, given_t)
        return cases[years_key][0] if years_key in cases else otherwise

    lrp = limit(settings.lrp_t, "lrp_years", settings.lrp_share * reference_t)
    usr = limit(settings.usr_t, "usr_years", lrp * settings.usr_share / settings.lrp_share)
    return {"lrp_t": lrp, "usr_t": usr}


def _check_limits(values: Mapping[str, float], reference_f: str, notes: Mapping[str, str]) -> None:
    if "lrp_t" not in values:
        raise SettingsError(
            f"The LRP rests on {reference_f}, which does not exist. {notes[reference_f]}. "
            "Choose another basis or spr_pct, or set lrp_years or lrp_t."
        )
    if values["usr_t"] <= values["lrp_t"]:
        raise SettingsError(
            f"The USR, {values['usr_t']:,.0f} t, must be above the LRP, {values['lrp_t']:,.0f} t. "
            "Change how one of them is set."
        )


def _note(history: History, settings: ReferencePointSettings, name: str, exists: bool) -> str:
    if name in ("lrp_t", "usr_t"):
        return _limit_note(settings, name.removesuffix("_t"))
    if "msy" in name:
        form = history.curve.form if history.curve else None
        if exists:
            return f"Under the assessment's {form} recruitment"
        if form in (None, "random_walk", "linear"):
            return "The assessment's recruitment has no equilibrium"
        return f"Equilibrium yield has no peak between F = 0 and {MAX_F:g}"
    if not exists:
        return f"No F up to {MAX_F:g} meets the definition"
    return "With mean recruitment" if name.endswith("_t") else ""


def _limit_note(settings: ReferencePointSettings, limit: str) -> str:
    keys = dict(settings)
    if keys[f"{limit}_t"]:
        return "Given"
    if years := keys[f"{limit}_years"]:
        return f"Mean SSB of {years[0]}-{years[1]}"
    if limit == "usr":
        return f"{settings.usr_share / settings.lrp_share:.3g} times the LRP"
    return f"{100 * settings.lrp_share:g}% of ssb_{settings.basis_name}_t"


def _table(
    points: Lognormal, notes: Mapping[str, str], f_means: Mapping[str, float]
) -> pl.DataFrame:
    estimate = np.array([points.medians[name][0] for name in notes])
    columns = interval_columns(estimate, estimate * points.log_errors[: len(notes)])
    frame = pl.DataFrame({"name": list(notes), **columns, "note": list(notes.values())})
    has_error = pl.col("std_error").is_not_null()
    return (
        frame.drop("log_std_error")
        .fill_nan(None)
        .with_columns(
            pl.when(has_error).then(pl.col("lower", "upper")).name.keep(),
            pl.col("note").replace("", None),
            f_mean=pl.Series([f_means.get(name) for name in notes], dtype=pl.Float64),
        )
    )


def _curves(
    history: History, settings: ReferencePointSettings, cases: Cases, values: Mapping[str, float]
) -> pl.DataFrame:
    rates = [value for name, value in values.items() if name.startswith("f") and name != "f_max"]
    f = np.linspace(0, 3 * max(rates, default=1.0), _CURVE_POINTS)
    stock = _per_recruit(history, cases)
    spawners, caught = stock.spawners_kg(f, settings.biomass), stock.yield_kg(f)
    recruits = _recruits(history, cases, stock, f)
    columns = {"f": f, "ssb_per_recruit_kg": spawners, "spr_pct": 100 * spawners / spawners[0]}
    columns |= {"yield_per_recruit_kg": caught, "ssb_t": recruits * spawners}
    return pl.DataFrame(columns | {"yield_t": recruits * caught}).fill_nan(None)


def _status(
    history: History, settings: ReferencePointSettings, points: Lognormal, reference_f_mean: float
) -> pl.DataFrame:
    """Errors of SSB and of a limit that is estimated from it partly cancel in their ratio."""
    known, ssb = history.series[SSB[settings.biomass]].known, points.medians[_PAST]
    ratio, error = _ratio(points, "lrp_t")
    critical = _probability_below(ratio, error)
    below_usr = np.maximum(_probability_below(*_ratio(points, "usr_t")), critical)
    f, numbers = history.series["f"], history.series["numbers_thousands"]
    f_mean = history.mean_over_ages(history.estimate(f.value).T, history.estimate(numbers.value).T)
    with np.errstate(over="ignore"):
        spread = np.exp(Z_95 * error)
    columns = {
        "year": history.years[known],
        "ssb_t": ssb,
        "ssb_over_lrp": ratio,
        "lower": ratio / spread,
        "upper": ratio * spread,
        "zone": zones(ssb, points.medians["lrp_t"][0], points.medians["usr_t"][0]),
        "p_critical": critical,
        "p_cautious": below_usr - critical,
        "p_healthy": 1 - below_usr,
        "f_over_reference": np.where(f.known, f_mean, np.nan)[known] / (reference_f_mean or np.nan),
    }
    return pl.DataFrame(columns).fill_nan(None)


def _ratio(points: Lognormal, limit: str) -> tuple[Floats, Floats]:
    """SSB over a limit, and the standard error of its logarithm."""
    past, own, covariance = points.places[_PAST], points.places[limit].start, points.covariance
    variance = covariance.diagonal()[past] + covariance[own, own] - 2 * covariance[past, own]
    return points.medians[_PAST] / points.medians[limit], np.sqrt(np.maximum(variance, 0))


def _probability_below(ratio: Floats, log_error: Floats) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(log_error > 0, ndtr(-np.log(ratio) / log_error), ratio < 1)
