"""A rebuilding plan: its target, Tmin, two searches and its options (DFO Res. Doc. 2023/085)."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtri

from yearclass.advice.assumptions import MAX_TONNES
from yearclass.advice.future import Future
from yearclass.advice.history import SSB, History
from yearclass.advice.options import NO_FISHING, Option, options_of
from yearclass.advice.outlook import Outlook, Tables, futures, outlook
from yearclass.advice.projection import project
from yearclass.advice.reference_points import ReferencePoints
from yearclass.advice.settings import AdviceSettings, RebuildingSettings
from yearclass.errors import DataError, SettingsError
from yearclass.models.laplace.expression import Floats

#: The ends of the range of risk that DFO's guidelines call low.
_LOW_RISKS = (0.05, 0.25)
_SEARCH_TOLERANCE = 1e-3
_MAX_M_MULTIPLE = 100.0
_BOUNDLESS = (
    "{} has no limit, since the fish that escape are enough for the target in the search's year. "
    "Check the target and search_year."
)


def rebuilding_target(lrp_t: float, cv: float, risk: float) -> float:
    """The SSB whose logarithm x has Phi((log LRP - x) / (cv x)) = risk.

    >>> round(rebuilding_target(71_970, cv=0.0168, risk=0.25))
    81813
    """
    scale = 1 + ndtri(risk) * cv
    if lrp_t <= 1 or np.log(lrp_t) >= scale * np.log(MAX_TONNES):
        raise SettingsError(
            f"No SSB has a risk of {risk:g} of being below the LRP with a cv of {cv:.3g}. The cv "
            "is the standard error of log SSB over log SSB, typically 0.02. Set cv or target_t."
        )
    return float(np.exp(np.log(lrp_t) / scale))


@dataclass(frozen=True)
class _Plan:
    """The goals of the plan, in one scenario."""

    future: Future
    settings: RebuildingSettings
    points: ReferencePoints
    target_t: float

    @property
    def last_year(self) -> int:
        return self.future.history.last_year

    @property
    def milestone_t(self) -> float:
        return self.points.lrp_t * self.settings.milestone_pct_lrp / 100

    @property
    def horizon_year(self) -> int:
        return self.last_year + self.settings.n_years

    @property
    def search_year(self) -> int:
        return self.settings.search_year or self.horizon_year

    @property
    def m_from_age(self) -> int:
        history, given = self.future.history, self.settings.m_from_age
        return int(history.ages[history.mean_f_ages][0]) if given is None else given

    def target_year(self, ssb_t: Iterable[Floats]) -> int | None:
        return self._first_year(ssb_t, self.target_t, self.settings.target_probability)

    def milestone_year(self, ssb_t: Iterable[Floats]) -> int | None:
        return self._first_year(ssb_t, self.milestone_t, self.settings.milestone_probability)

    def largest(
        self, case: Callable[[float], tuple[Future, Option]], guess: float, limit: float
    ) -> tuple[float | None, int | None]:
        """The largest value whose case is at the target in the search's year, and when it first is.

        None if even 0 fails, and infinite if even `limit` succeeds.
        """
        from scipy.optimize import brentq

        rebuilt: dict[float, int | None] = {}

        @cache
        def surplus(value: float) -> float:
            years = islice(project(*case(value), self.points), self.search_year - self.last_year)
            ssb_t = [year.ssb_t(self.points.biomass) for year in years]
            rank = int(np.ceil(self.settings.target_probability * ssb_t[-1].size - 1e-9))
            reached = np.sort(ssb_t[-1])[-max(rank, 1)] / self.target_t
            if reached >= 1:
                rebuilt[value] = self.target_year(ssb_t)
            # Bounded, since a stock without mortality is huge and a collapsed one is 0.
            return float((reached - 1) / (reached + 1))

        low, high = 0.0, guess
        while surplus(high) >= 0:
            if high >= limit:
                return np.inf, None
            low, high = high, min(3 * high, limit)
        if surplus(low) < 0:
            return None, None
        brentq(surplus, low, high, xtol=1e-3 * _SEARCH_TOLERANCE * guess, rtol=_SEARCH_TOLERANCE)
        return max(rebuilt), rebuilt[max(rebuilt)]

    def _first_year(self, ssb_t: Iterable[Floats], level_t: float, share: float) -> int | None:
        """The assessment's last year counts: a stock may be there already."""
        now = self.future.past_ssb(self.points.biomass)[-1]
        years = enumerate([now, *ssb_t], self.last_year)
        return next((year for year, ssb in years if (ssb >= level_t).mean() >= share), None)


def rebuilding_plan(
    history: History,
    points: ReferencePoints,
    advice: AdviceSettings,
    progress: Callable[[str], None] = lambda text: None,
) -> dict[str, pl.DataFrame]:
    settings, tables = advice.rebuilding, Tables()
    assert settings is not None
    _check(history, settings)
    targets = _targets(history, points, settings)
    tables.add("rebuilding_targets", targets)
    options = options_of(settings, advice.rules_of(settings), history, points)
    for scenario, future in futures(history, advice, settings, points.biomass):
        plan = _Plan(future, settings, points, targets.filter("chosen")["target_t"].item())
        tables.warn(scenario, future.warnings)
        tmin_year = None
        for option in (NO_FISHING, *options):
            progress(f"{scenario}, {option.name}")
            unfished = option is NO_FISHING
            result = outlook(future.without_extra_catch() if unfished else future, option, points)
            tmin_year = plan.target_year(result.ssb_t[points.biomass]) if unfished else tmin_year
            labels = {"scenario": scenario, "option": option.name}
            tables.add("rebuilding_options", _outcome(plan, result, tmin_year), **labels)
            tables.add("rebuilding_progress", _chances(plan, result), **labels)
            tables.add("rebuilding_projections", result.quantiles, **labels)
        progress(f"{scenario}, searches")
        limits = _limits(plan, tmin_year)
        boundless = [name for name, value in limits.items() if value == np.inf]
        tables.warn(scenario, [_BOUNDLESS.format(name) for name in boundless])
        tables.add(
            "rebuilding", pl.DataFrame([limits | dict.fromkeys(boundless)]), scenario=scenario
        )
    return tables.frames()


def _check(history: History, settings: RebuildingSettings) -> None:
    first, last = history.last_year + 1, history.last_year + settings.n_years
    if settings.search_year is not None and not first <= settings.search_year <= last:
        raise SettingsError(f"search_year must be a projected year, {first} to {last}.")
    if settings.m_from_age is not None:
        history.among_ages((settings.m_from_age, settings.m_from_age), "m_from_age")


def _targets(
    history: History, points: ReferencePoints, settings: RebuildingSettings
) -> pl.DataFrame:
    """The chosen target, beside those at both ends of a low risk."""
    if settings.target_t:
        return pl.DataFrame({"lrp_t": points.lrp_t, "target_t": settings.target_t, "chosen": True})
    cv, basis = (
        (settings.cv, "given") if settings.cv is not None else _cv(history, points, settings)
    )
    rows = [
        {
            "risk": risk,
            "cv": cv,
            "cv_basis": basis,
            "lrp_t": points.lrp_t,
            "target_t": rebuilding_target(points.lrp_t, cv, risk),
            "chosen": risk == settings.risk,
        }
        for risk in sorted({*_LOW_RISKS, settings.risk})
    ]
    return pl.DataFrame(rows)


def _cv(
    history: History, points: ReferencePoints, settings: RebuildingSettings
) -> tuple[float, str]:
    first, last = settings.cv_years or (history.last_year, history.last_year)
    name = SSB[points.biomass]
    rows = history.rows(name, (first, last), "cv_years")
    ssb = history.joint({name: history.series[name].value[rows]})
    if not ssb.log_errors.all() or (ssb.medians[name] <= 1).any():
        raise DataError(
            f"The target needs the standard error of {name}, above 1 t, in {first}-{last}. Supply "
            "it, or set cv or target_t."
        )
    cv = (ssb.log_errors / np.log(ssb.medians[name])).mean()
    return float(cv), str(last) if first == last else f"{first}-{last}"


def _outcome(plan: _Plan, result: Outlook, tmin_year: int | None) -> pl.DataFrame:
    ssb_t = result.ssb_t[plan.points.biomass]
    year = plan.target_year(ssb_t)
    years = None if year is None else year - plan.last_year

    def within(multiple: int) -> bool | None:
        if tmin_year is None:
            return None
        allowed = multiple * (tmin_year - plan.last_year)
        if years is None:
            return False if allowed <= plan.settings.n_years else None
        return years <= allowed

    caught = None if years is None else np.median(result.catch_t[:years].sum(axis=0))
    row = {
        "target_year": year,
        "target_years": years,
        "milestone_year": plan.milestone_year(ssb_t),
        "cumulative_catch_t": caught,
        "horizon_catch_t": np.median(result.catch_t.sum(axis=0)),
        "within_2_tmin": within(2),
        "within_3_tmin": within(3),
    }
    return pl.DataFrame([row])


def _chances(plan: _Plan, result: Outlook) -> pl.DataFrame:
    ssb_t = result.ssb_t[plan.points.biomass]
    levels = {"lrp": plan.points.lrp_t, "milestone": plan.milestone_t, "target": plan.target_t}
    chances = {f"p_above_{name}": (ssb_t >= level).mean(axis=1) for name, level in levels.items()}
    labels = {"year": result.years, "biomass": plan.points.biomass}
    return pl.DataFrame({**labels, **chances, "p_shortfall": result.shortfall})


def _limits(plan: _Plan, tmin_year: int | None) -> dict[str, Any]:
    row: dict[str, Any] = {
        "biomass": plan.points.biomass,
        "target_t": plan.target_t,
        "milestone_t": plan.milestone_t,
        "horizon_year": plan.horizon_year,
        "rebuilds": tmin_year is not None,
        "tmin_year": tmin_year,
        "tmin_years": None if tmin_year is None else tmin_year - plan.last_year,
        "search_year": plan.search_year if plan.settings.searches else None,
    }
    if "catch" in plan.settings.searches:
        row["max_catch_t"], row["max_catch_year"] = _largest_catch(plan)
    if "m" in plan.settings.searches:
        row["max_m_multiple"], row["max_m_year"] = _largest_m(plan)
        row["m_from_age"] = plan.m_from_age
    return row


def _largest_catch(plan: _Plan) -> tuple[float | None, int | None]:
    """As an option of a constant catch would be: after the interim, and beside the extra catch."""
    interim = plan.settings.interim_catch_t

    def case(catch_t: float) -> tuple[Future, Option]:
        return plan.future, Option("search", (*interim, catch_t))

    return plan.largest(case, guess=plan.target_t / 5, limit=1000 * plan.target_t)


def _largest_m(plan: _Plan) -> tuple[float | None, int | None]:
    """Without any fishing, as for Tmin."""
    unfished, older = plan.future.without_extra_catch(), plan.future.history.ages >= plan.m_from_age

    def case(multiple: float) -> tuple[Future, Option]:
        return unfished.with_m_times(np.where(older, multiple, 1.0)), NO_FISHING

    return plan.largest(case, guess=1.0, limit=_MAX_M_MULTIPLE)
