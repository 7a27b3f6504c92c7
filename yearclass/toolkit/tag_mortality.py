"""F and M from tag returns alone: the instantaneous-rates model.

Tags of one release are returned in each later year, or never, by a multinomial law. Tags taken from
fish that are put back die at a rate of their own.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat

from yearclass.errors import DataError, SettingsError, spans
from yearclass.sections import Section, Share
from yearclass.toolkit.smoothers import Floats

Positions = NDArray[np.int64]

#: The rates, in the order of the first axis of `_Design.positions`.
_RATES = ("f", "let_go_rate", "m")
_START = 0.2
_LOWEST, _HIGHEST = 1e-8, 20.0


class TagMortalitySettings(Section):
    """`[derive.tag_mortality]`."""

    reporting_rate: float | None = Field(default=None, gt=0, le=1)
    """The share of recaptured tags that is reported. Default: `derived.tag_reporting`, else 1."""
    tagging_survival: float = Field(default=1.0, gt=0, le=1)
    """The share of fish that survive tagging and keep their tag at first."""
    tag_loss_per_year: NonNegativeFloat = 0.0
    """The rate at which tags are shed later."""
    f_blocks: Literal["yearly"] | tuple[int, ...] = "yearly"
    """The years in which F takes a new value. [] gives one F for all years."""
    m_blocks: tuple[int, ...] = ()
    """The years in which M takes a new value. Default: one M for all years."""
    m: PositiveFloat | None = None
    """M, if it is known and only F is wanted."""
    release_mortality: Share = 0.0
    """The share of the fish caught and put back that dies of it."""
    mixing: Literal["immediate", "next_year"] = "immediate"
    """With "next_year", fish have an F of their own in the year of their release."""


@dataclass(frozen=True)
class TagMortality:
    rates: pl.DataFrame
    #: Observed and expected returns.
    returns: pl.DataFrame
    summary: pl.DataFrame
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Design:
    """A lot is the tags of one year and reward. A batch is those of a lot from one month."""

    lots: pl.DataFrame
    years: Positions
    #: Tags returned, by fate (kept, let go), lot and year.
    returned: Floats
    #: Reporting rate x survival of tagging, by lot and year.
    seen: Floats
    #: Tags released, by lot and batch.
    released: Floats
    #: The part of each year that each batch is at liberty.
    exposure: Floats
    #: By rate, batch and year: the place of its parameter, or -1 if it takes its `fixed` value.
    positions: Positions
    fixed: Floats
    loss: float

    def rates(self, parameters: Floats) -> Floats:
        return np.where(self.positions >= 0, parameters[self.positions], self.fixed[:, None, None])

    def expected(self, parameters: Floats) -> Floats:
        rates = self.rates(parameters)
        return self.seen * (self.released @ (rates[:2] * self._time_alive(rates)[0]))

    def misfit(self, parameters: Floats) -> tuple[float, Floats]:
        """The negative log-likelihood, without multinomial coefficients, and its gradient."""
        rates = self.rates(parameters)
        alive, slope = self._time_alive(rates)
        caught = rates[:2] * alive
        released = self.released.sum(axis=1)
        chance = np.maximum(self.seen * (self.released @ caught) / released[:, None], 1e-300)
        never, missing = 1 - chance.sum(axis=(0, 2)), released - self.returned.sum(axis=(0, 2))
        never = np.maximum(never, 1e-300)
        value = -np.sum(self.returned * np.log(chance)) - missing @ np.log(never)

        by_chance = (missing / never)[:, None] - self.returned / chance
        by_caught = self.released.T @ (by_chance * self.seen / released[:, None])
        effect = (by_caught * caught).sum(axis=0)
        later = effect[:, ::-1].cumsum(axis=1)[:, ::-1] - effect
        by_total = (by_caught * rates[:2]).sum(axis=0) * slope - later * self.exposure
        by_rate = by_total + np.concatenate([by_caught * alive, np.zeros_like(rates[2:])])
        free = self.positions >= 0
        gradient = np.bincount(self.positions[free], by_rate[free], parameters.size)
        return float(value), gradient.astype(float)

    def _time_alive(self, rates: Floats) -> tuple[Floats, Floats]:
        """The years that a tag spends in the sea in each year, and their slope in that year's Z."""
        total = np.maximum(rates.sum(axis=0) + self.loss, _LOWEST)
        fall = total * self.exposure
        start = np.exp(fall - fall.cumsum(axis=1))
        alive = -start * np.expm1(-fall) / total
        return alive, (start * self.exposure * np.exp(-fall) - alive) / total


def tag_mortality(
    releases: pl.DataFrame,
    returns: pl.DataFrame,
    settings: TagMortalitySettings,
    reporting: pl.DataFrame | None = None,
) -> TagMortality:
    """From frames like the tables of `[derive.tags]`."""
    if settings.m and settings.m_blocks:
        raise SettingsError("m is given, so m_blocks has no effect. Remove one of them.")
    design, notes = _design(releases, returns, settings, reporting)
    parameters = _best_rates(design)
    rates = _rate_table(design, parameters, _covariance(design, parameters), settings)
    if zero := rates.filter(pl.col("m") == 0)["year"].to_list():
        notes.append(f"M is at its bound of 0 in {spans(zero)}. Check the reporting rate.")
    summary = _summary(design, parameters)
    if (dispersion := summary["overdispersion"][0] or 0) > 1.5:
        notes.append(
            f"Returns vary {dispersion:.1f} times as much as the model allows, so the true "
            f"standard errors are about {dispersion**0.5:.1f} times those shown."
        )
    return TagMortality(rates, _return_table(design, parameters), summary, tuple(notes))


def _design(
    releases: pl.DataFrame,
    returns: pl.DataFrame,
    settings: TagMortalitySettings,
    reporting: pl.DataFrame | None,
) -> tuple[_Design, list[str]]:
    notes, keys = [], ["release_year", "reward"]
    dated = returns.drop_nulls("release_year")
    if not dated["returned"].sum():
        raise DataError(
            "no return can be traced to its year of release. Yearly totals cannot separate F from "
            "M: give each return its tag_id, experiment or release_year."
        )
    if pooled := returns.filter(pl.col("release_year").is_null())["returned"].sum():
        notes.append(f"Left out {pooled:,.0f} returns whose year of release is unknown.")
    lots = dated.select(keys).unique().sort(keys).with_row_index("lot")
    dated = dated.join(lots, on=keys, nulls_equal=True)
    batches = (
        releases.join(dated.select("tag_group", "lot").unique(), on="tag_group")
        .group_by("lot", "year", pl.col("month").fill_null(1))
        .agg(pl.col("released").sum())
        .sort("lot", "month")
    )
    lot, year, month, count = (batches[name].to_numpy() for name in batches.columns)
    years = np.arange(year.min(), dated["year"].to_numpy().max() + 1)
    returned = np.zeros((2, lots.height, years.size))
    cell = dated["lot"].to_numpy(), dated["year"].to_numpy() - years[0]
    np.add.at(returned[0], cell, (dated["returned"] - dated["let_go"]).to_numpy())
    np.add.at(returned[1], cell, dated["let_go"].to_numpy())
    exposure = np.clip(years + 1 - (year + (month - 1) / 12)[:, None], 0, 1)
    reported, remarks = _reporting(lots, years, settings.reporting_rate, reporting)
    design = _Design(
        lots,
        years,
        returned,
        seen=settings.tagging_survival * reported,
        released=(np.arange(lots.height)[:, None] == lot) * count,
        exposure=exposure,
        positions=_positions(years, year, bool(returned[1].any()), settings),
        fixed=np.array([0, 0, settings.m or 0.0]),
        loss=settings.tag_loss_per_year,
    )
    return design, notes + remarks


def _reporting(
    lots: pl.DataFrame, years: Positions, given: float | None, reporting: pl.DataFrame | None
) -> tuple[Floats, list[str]]:
    if given or reporting is None or reporting.is_empty():
        warning = (
            "Every recaptured tag is taken to be reported. If fewer are, F is too low and M too "
            "high: set reporting_rate."
        )
        return np.full((lots.height, years.size), given or 1.0), [] if given else [warning]
    cells = lots.join(pl.DataFrame({"year": years}), how="cross")
    cells = cells.join(reporting, on=["reward", "year"], how="left").sort("lot", "year")
    unknown = cells.filter(pl.col("rate").is_null(), pl.col("year") >= pl.col("release_year"))
    if unknown.height:
        raise DataError(
            f"the tags released in {spans(unknown['release_year'])} have no reporting rate. Set "
            "reporting_rate, or leave them out with `where` in their source."
        )
    return cells["rate"].fill_null(0).to_numpy().reshape(lots.height, years.size), []


def _positions(
    years: Positions, release_years: Positions, let_go: bool, settings: TagMortalitySettings
) -> Positions:
    """Number the parameters that act on some tags."""
    f, m = (_blocks(years, getattr(settings, key), key) for key in ("f_blocks", "m_blocks"))
    unmixed = (release_years[:, None] == years) & (settings.mixing == "next_year")
    fishing = f + unmixed * years.size
    codes = np.stack(np.broadcast_arrays(fishing, fishing + 2 * years.size, m + 4 * years.size))
    free = np.array([True, let_go, settings.m is None])[:, None, None]
    free = free & (release_years[:, None] <= years)
    return np.where(free, np.unique(codes[free]).searchsorted(codes), -1)


def _blocks(years: Positions, starts: str | tuple[int, ...], key: str) -> Positions:
    if isinstance(starts, str):
        return np.arange(years.size)
    if outside := set(starts) - set(years.tolist()):
        raise SettingsError(
            f"{key} names {spans(outside)}, but tags were at liberty in {spans(years.tolist())}."
        )
    return np.searchsorted(sorted(set(starts) - {years[0]}), years, side="right")


def _best_rates(design: _Design) -> Floats:
    from scipy.optimize import minimize

    # On the square-root scale every rate is about as well known, and zero can be reached.
    def misfit(root: Floats) -> tuple[float, Floats]:
        value, slope = design.misfit(root**2)
        return value, 2 * root * slope

    start = np.full(design.positions.max() + 1, _START**0.5)
    bounds = [(_LOWEST**0.5, _HIGHEST**0.5)] * start.size
    options = {"ftol": 1e-15, "gtol": 1e-7, "maxiter": 5000, "maxcor": 30}
    root = minimize(misfit, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return np.where(root**2 < 100 * _LOWEST, 0, root**2)


def _covariance(design: _Design, parameters: Floats) -> Floats:
    """From the curvature of the likelihood. A rate of zero has none."""
    free = np.flatnonzero(parameters > 0)
    value = parameters[free]
    steps = 1e-5 * np.eye(parameters.size)[free] * parameters
    slopes = [
        design.misfit(parameters + step)[1] - design.misfit(parameters - step)[1] for step in steps
    ]
    # In the logs of the rates, so that an eigenvalue is one over a squared CV.
    curvature = np.array(slopes)[:, free] * value / 2e-5
    curvature = (curvature + curvature.T) / 2
    scale = np.sqrt(np.maximum(np.diag(curvature), 1e-300))
    values, vectors = np.linalg.eigh(curvature / np.outer(scale, scale))
    vague = (abs(vectors[:, values < 1e-6]) > 0.05).any(axis=1) | (value > 0.99 * _HIGHEST)
    if vague.any():
        raise DataError(
            f"the returns cannot separate {_named(design, free[vague])}. Join years with f_blocks "
            "or m_blocks, or give m."
        )
    inverse = (vectors / values) @ vectors.T / np.outer(scale, scale)
    gradient = design.misfit(parameters)[1][free] * value
    if gradient @ inverse @ gradient > 1e-4:
        raise DataError("the fit does not converge. Join years with f_blocks, or give m.")
    covariance = np.full((parameters.size, parameters.size), np.nan)
    covariance[np.ix_(free, free)] = inverse * np.outer(value, value)
    return covariance


def _named(design: _Design, parameters: Positions) -> str:
    acting = np.asarray(np.isin(design.positions, parameters).any(axis=1))
    names = zip(("F", "the rate of letting go", "M"), acting, strict=True)
    return " and ".join(
        f"{name} in {spans(design.years[at].tolist())}" for name, at in names if at.any()
    )


def _rate_table(
    design: _Design, parameters: Floats, covariance: Floats, settings: TagMortalitySettings
) -> pl.DataFrame:
    # The first batch is at liberty in every year, and has mixed in all but its first.
    positions = design.positions[:, 0]
    rates = design.rates(parameters)[:, 0]
    errors = np.where(positions >= 0, np.sqrt(np.diag(covariance))[positions], np.nan)
    if settings.mixing == "next_year":
        rates[:2, 0] = errors[:2, 0] = np.nan
    columns = dict(zip(_RATES, rates, strict=True))
    columns |= {f"{name}_se": error for name, error in zip(_RATES, errors, strict=True)}
    columns["f_total"] = rates[0] + settings.release_mortality * rates[1]
    columns["n_returned"] = design.returned.sum(axis=(0, 1))
    note = (
        pl.when(pl.col("m") == 0)
        .then(pl.lit("M is at its bound of 0"))
        .when(pl.col("f").is_null())
        .then(pl.lit("no tags had yet mixed with the stock"))
        .when(pl.col("f") == 0)
        .then(pl.lit("no tag was returned, so F is 0"))
    )
    return pl.DataFrame({"year": design.years, **columns}).fill_nan(None).with_columns(note=note)


def _return_table(design: _Design, parameters: Floats) -> pl.DataFrame:
    cells = design.lots.join(pl.DataFrame({"year": design.years}), how="cross").sort("lot", "year")
    expected = design.expected(parameters)
    cells = cells.with_columns(
        released=np.repeat(design.released.sum(axis=1), design.years.size),
        returned=design.returned.sum(axis=0).ravel(),
        expected=expected.sum(axis=0).ravel(),
    )
    return cells.filter(pl.col("year") >= pl.col("release_year")).drop("lot")


def _summary(design: _Design, parameters: Floats) -> pl.DataFrame:
    expected, released = design.expected(parameters), design.released.sum(axis=1)
    never = [released - cells.sum(axis=(0, 2)) for cells in (design.returned, expected)]
    possible = expected > 0
    seen, mean = (
        np.append(design.returned[possible], never[0]),
        np.append(expected[possible], never[1]),
    )
    chi_square = float(np.sum((seen - mean) ** 2 / mean))
    freedom = int(possible.sum() - np.count_nonzero(parameters))
    value = design.misfit(parameters)[0]
    row = {
        "neg_log_lik": value,
        "n_parameters": parameters.size,
        "aic": 2 * (value + parameters.size),
        "chi_square": chi_square,
        "degrees_of_freedom": freedom,
        "overdispersion": chi_square / freedom if freedom > 0 else np.nan,
    }
    return pl.DataFrame([row]).fill_nan(None)
