"""The spawning season, from the fall of the gonadosomatic index (GSI) through the year."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import ArrayLike
from pydantic import Field

from yearclass.errors import spans
from yearclass.sections import Section, Span
from yearclass.toolkit import gsi_fit
from yearclass.toolkit.columns import day_of_year
from yearclass.toolkit.curves import NoCurveError
from yearclass.toolkit.fish_selection import SexSelection
from yearclass.toolkit.smoothers import Floats

Origin = Literal["own", "borrowed", "other years", "given"]

_ASSUMED_DAY_CV = 0.1
_DAYS = np.arange(1, 367)
_CURVE_TYPES = (
    {"year": pl.Int64, "n_fish": pl.Int64, "n_days": pl.Int64}
    | dict.fromkeys(("floor_pct", "amplitude_pct", "midpoint_day", "steepness"), pl.Float64)
    | dict.fromkeys(("midpoint_se_days", "steepness_se", "residual_squares"), pl.Float64)
    | dict.fromkeys(("start_day", "peak_day", "end_day"), pl.Float64)
    | {"origin": pl.String, "filled": pl.Boolean, "note": pl.String}
)


class GivenCurve(Section):
    """The timing of a year's spawning, where it is known from elsewhere."""

    midpoint_day: float = Field(gt=0, le=366)
    """The day of the year by which half the eggs are spawned: the paper's x0."""
    steepness: float = Field(gt=1)
    """The paper's b."""


class GsiSettings(SexSelection):
    """`[derive.egg_production.gsi]`."""

    stages: Span = (4, 99)
    """The first and last maturity stage used: the fish that spawn this year, spent ones too."""
    min_fish: int = Field(default=30, ge=5)
    """A year with fewer fish borrows from the others."""
    borrow_years: tuple[int, ...] = ()
    """Years that borrow from the others even if their own curve passes every check."""
    curves: dict[int, GivenCurve] = Field(default_factory=dict)
    """Curves to use instead of fitting, by year."""
    day_window: Literal["centred", "following"] = "centred"
    """A day's share of spawning is that from half a day before to half a day after, or that of
    the 24 hours that follow."""
    season_days: Span | None = None
    """Shares are of the spawning within these days of the year. Default: of all spawning."""
    season_share: float = Field(default=0.95, gt=0, lt=1)
    """The central share of spawning that lies between the season's start and end."""


@dataclass(frozen=True)
class GsiCurve:
    #: A given curve has no floor, amplitude or covariance: they are NaN.
    point: Floats
    covariance: Floats
    origin: Origin
    note: str | None = None

    def spawned_by(self, day: ArrayLike) -> Floats:
        return gsi_fit.spawned_by(self.point, np.asarray(day, dtype=float))

    def day_of(self, share: float) -> float:
        """The day by which this share of the eggs is spawned."""
        midpoint, steepness = np.exp(self.point[2:])
        return float(midpoint * (share / (1 - share)) ** (1 / steepness))

    def peak_day(self) -> float:
        return self.day_of(max(1 - np.exp(-self.point[3]), 0) / 2)

    def share(self, day: ArrayLike, settings: GsiSettings) -> Floats:
        """The share of the year's eggs that is spawned on a day."""
        return _share(self.point, np.asarray(day, dtype=float), settings)

    def share_cv(self, day: float, settings: GsiSettings) -> float:
        """From the spread of log shares over the timing's normal distribution.

        The delta method would miss the error in timing for a survey on the peak, where the share's
        slope is zero.
        """
        timing = self.covariance[2:, 2:]
        if not np.isfinite(timing).all():
            return np.nan
        nodes, weights = np.polynomial.hermite_e.hermegauss(7)
        normal = np.stack(np.meshgrid(nodes, nodes)).reshape(2, -1)
        values, vectors = np.linalg.eigh(timing)
        points = np.repeat(self.point[:, None], normal.shape[1], axis=1)
        points[2:] += vectors * np.sqrt(np.maximum(values, 0)) @ normal
        logs = np.log(np.maximum(_share(points, np.asarray(day), settings), 1e-300))
        variance = np.cov(logs, aweights=np.outer(weights, weights).ravel(), ddof=0)
        with np.errstate(over="ignore"):
            return float(np.sqrt(np.expm1(variance)))


@dataclass(frozen=True)
class Seasons:
    curves: Mapping[int, GsiCurve]
    table: pl.DataFrame
    by_day: pl.DataFrame


def daily_gsi(fish: pl.DataFrame, settings: GsiSettings) -> tuple[pl.DataFrame, list[str]]:
    """The GSI of each day's fish, and notes on the fish left out."""
    notes = []
    if fish["maturity_stage"].count():
        fish = fish.filter(pl.col("maturity_stage").is_between(*settings.stages))
    elif fish.height:
        notes.append("No fish has a maturity stage, so the GSI curves include immature fish.")
    gsi = pl.col("gsi")
    weighed = fish.select(
        "year", day_of_year=day_of_year(), gsi=100 * pl.col("gonad_weight_g") / pl.col("weight_g")
    ).drop_nulls("gsi")
    usable = weighed.filter(gsi >= 0, gsi < 100).drop_nulls("day_of_year")
    if lost := weighed.height - usable.height:
        notes.append(f"Left out {lost:,} fish with no full date or an impossible GSI.")
    days = usable.group_by("year", "day_of_year").agg(
        n_fish=pl.len().cast(pl.Int64), mean_gsi_pct=gsi.mean(), sd_gsi_pct=gsi.std()
    )
    days = days.sort("year", "day_of_year").with_columns(ripening=_ripening().over("year"))
    if (early := days.filter("ripening")).height:
        notes.append(
            f"Left out {early['n_fish'].sum():,} fish of {spans(early['year'])} from the GSI "
            "curves: they were caught long before spawning, while their gonads were still growing."
        )
    return days, notes


def _ripening() -> pl.Expr:
    """Days a month or more before the highest GSI, and under half of it. The curve only falls."""
    day, mean, n = pl.col("day_of_year"), pl.col("mean_gsi_pct"), pl.col("n_fish")
    # Shrunk, so that a stray fish or two cannot be the top.
    top = (mean * n / (n + 3)).arg_max()
    return (day <= day.get(top) - 30) & (mean < mean.get(top) / 2)


def spawning_seasons(
    daily: pl.DataFrame, settings: GsiSettings, years: Iterable[int] = ()
) -> Seasons:
    """A curve for each year of `daily_gsi` and of `years`, unless no year's fish can give one."""
    used = daily.filter(~pl.col("ripening"))
    samples = {year: _days(used.clear()) for year in years}
    samples |= {
        key[0]: _days(rows) for key, rows in used.partition_by("year", as_dict=True).items()
    }
    own, causes = _own_curves(samples, settings)
    day_cvs = {year: gsi_fit.school_cv(samples[year], point) for year, point in own.items()}
    day_cv = float(np.median(list(day_cvs.values()))) if own else _ASSUMED_DAY_CV
    curves = {}
    for year, point in own.items():
        # A year's few days say little of their own scatter, so it is averaged with the usual one.
        covariance = gsi_fit.own_covariance(
            samples[year], point, np.hypot(day_cvs[year], day_cv) / 2**0.5
        )
        if covariance[3, 3] <= 0.5**2:
            curves[year] = GsiCurve(point, covariance, "own")
        else:
            causes[year] = "the standard error of the steepness is over half of it"
    prior = (
        gsi_fit.usual_point([curve.point for curve in curves.values()], _days(used))
        if causes
        else None
    )
    for year, cause in causes.items():
        if prior is not None:
            origin: Origin = "borrowed" if samples[year].day.size else "other years"
            curves[year] = GsiCurve(
                *gsi_fit.borrowed_point(samples[year], *prior, day_cv), origin, cause
            )
    for year, given in settings.curves.items():
        point = np.array([np.nan, np.nan, np.log(given.midpoint_day), np.log(given.steepness)])
        curves[year] = GsiCurve(point, np.full((4, 4), np.nan), "given")
        samples.setdefault(year, _days(daily.clear()))
    rows = [
        {"year": year, "n_fish": int(days.n.sum()), "n_days": days.day.size}
        | (
            _described(curves[year], days, settings)
            if year in curves
            else {"filled": False, "note": f"{causes[year]}, and no other year can lend a curve"}
        )
        for year, days in sorted(samples.items())
    ]
    table = pl.DataFrame(rows, schema=_CURVE_TYPES).fill_nan(None)
    return Seasons(curves, table, _by_day(curves, daily, settings))


def _days(daily: pl.DataFrame) -> gsi_fit.Days:
    day, n, mean, sd = (
        daily[name].to_numpy().astype(float)
        for name in ("day_of_year", "n_fish", "mean_gsi_pct", "sd_gsi_pct")
    )
    return gsi_fit.Days(day, n, mean, np.nan_to_num(sd) ** 2 * (n - 1))


def _share(point: Floats, day: Floats, settings: GsiSettings) -> Floats:
    start = day - 0.5 if settings.day_window == "centred" else day
    share = gsi_fit.spawned_by(point, start + 1) - gsi_fit.spawned_by(point, start)
    if settings.season_days is None:
        return share
    first, last = np.maximum(np.add(settings.season_days, [-0.5, 0.5]), 0.5)
    inside = (day >= first) & (day <= last)
    return np.asarray(
        inside * share / (gsi_fit.spawned_by(point, last) - gsi_fit.spawned_by(point, first))
    )


def _own_curves(
    samples: Mapping[int, gsi_fit.Days], settings: GsiSettings
) -> tuple[dict[int, Floats], dict[int, str]]:
    points, causes = {}, {}
    for year in sorted(samples.keys() - settings.curves.keys()):
        try:
            if year in settings.borrow_years:
                raise NoCurveError("named in borrow_years")
            if (n_fish := samples[year].n.sum()) < settings.min_fish:
                raise NoCurveError(f"fewer than {settings.min_fish} fish" if n_fish else "no fish")
            points[year] = gsi_fit.own_point(samples[year])
        except NoCurveError as cause:
            causes[year] = str(cause)
    return points, causes


def _described(curve: GsiCurve, days: gsi_fit.Days, settings: GsiSettings) -> dict[str, Any]:
    amplitude, midpoint, steepness = np.exp(curve.point[1:])
    errors, tail = np.sqrt(np.diag(curve.covariance)), (1 - settings.season_share) / 2
    squares = days.squares.sum() + days.n @ (days.mean - gsi_fit.gsi_on(curve.point, days.day)) ** 2
    return {
        "floor_pct": curve.point[0],
        "amplitude_pct": amplitude,
        "midpoint_day": midpoint,
        "steepness": steepness,
        "midpoint_se_days": midpoint * errors[2],
        "steepness_se": steepness * errors[3],
        "residual_squares": squares if days.day.size else None,
        "start_day": curve.day_of(tail),
        "peak_day": curve.peak_day(),
        "end_day": curve.day_of(1 - tail),
        "origin": curve.origin,
        "filled": curve.origin in ("borrowed", "other years"),
        "note": curve.note,
    }


def _by_day(
    curves: Mapping[int, GsiCurve], daily: pl.DataFrame, settings: GsiSettings
) -> pl.DataFrame:
    lines = {
        "fitted_gsi_pct": [
            gsi_fit.gsi_on(curve.point, _DAYS.astype(float)) for curve in curves.values()
        ],
        "proportion_spawned": [curve.share(_DAYS, settings) for curve in curves.values()],
        "cumulative_spawned": [curve.spawned_by(_DAYS) for curve in curves.values()],
    }
    fitted = pl.DataFrame(
        {
            "year": np.repeat(np.array(list(curves), dtype=np.int64), _DAYS.size),
            "day_of_year": np.tile(_DAYS, len(curves)),
            **{name: np.ravel(line) for name, line in lines.items()},
        }
    )
    keys = ["year", "day_of_year"]
    both = fitted.join(daily, on=keys, how="full", coalesce=True)
    return (
        both.with_columns(pl.col("n_fish").fill_null(0), pl.col("ripening").fill_null(False))
        .fill_nan(None)
        .sort(keys)
    )
