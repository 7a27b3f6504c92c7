"""A stock at equilibrium under a constant F (DFO Res. Doc. 2025/034, equations 2.28-2.33).

Everything is computed for many cases at once. Arrays are ages by cases, and F is one per case.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from yearclass.advice.assumptions import MAX_F
from yearclass.advice.settings import Biomass
from yearclass.models.laplace.expression import Booleans, Floats
from yearclass.models.recruitment import Form
from yearclass.sections import Stock

_GRID = np.concatenate([[0], np.geomspace(1e-3, MAX_F, 200)])
_SLOPE_STEP = 1e-5
_HALVINGS = 50


def caught_share(f: Floats, z: Floats) -> Floats:
    """Baranov's equation: the share of the fish of 1 January that is caught in the year."""
    z = np.maximum(z, 1e-300)
    return np.asarray(f / z * -np.expm1(-z))


@dataclass(frozen=True)
class PerRecruit:
    stock: Stock
    fished_before_spawning: bool
    selectivity: Floats
    m: Floats
    mature_weight_kg: Floats
    catch_weight_kg: Floats

    def spawners_kg(self, f: Floats, biomass: Biomass) -> Floats:
        return np.asarray(self._spawners_kg(f, biomass).sum(axis=0))

    def parents_kg(self, f: Floats) -> Floats:
        """What a recruitment curve reads. Recruits of age 0 cannot be their own parents."""
        return np.asarray(self._spawners_kg(f, "spawning")[int(self.stock.ages[0] == 0) :].sum(0))

    def _spawners_kg(self, f: Floats, biomass: Biomass) -> Floats:
        numbers = self.numbers(f)
        if biomass == "spawning":
            mortality = self.m + self.fished_before_spawning * f * self.selectivity
            numbers = numbers * np.exp(-self.stock.spawning_time * mortality)
        return numbers * self.mature_weight_kg

    def yield_kg(self, f: Floats) -> Floats:
        fishing = f * self.selectivity
        caught = self.numbers(f) * caught_share(fishing, fishing + self.m)
        return np.asarray((caught * self.catch_weight_kg).sum(axis=0))

    def f_at_spr(self, share: float, biomass: Biomass) -> Floats:
        wanted = share * self.spawners_kg(self.no_f, biomass)
        return self._crossing(lambda f: self.spawners_kg(f, biomass) > wanted)

    def f_tenth(self) -> Floats:
        """F0.1, where yield per recruit has a tenth of its first slope."""
        first = _slope(self.yield_kg, self.no_f)
        return self._crossing(lambda f: _slope(self.yield_kg, f) > 0.1 * first)

    def f_at_peak(self, curve: Callable[[Floats], Floats]) -> Floats:
        """The F of a curve's highest point. NaN if it is highest at either end."""
        best = int(np.argmax([curve(self.no_f + f)[0] for f in _GRID]))
        if best in (0, _GRID.size - 1):
            return self.no_f * np.nan
        return self._bisected(lambda f: _slope(curve, f) > 0, _GRID[best - 1], _GRID[best + 1])

    @property
    def no_f(self) -> Floats:
        return np.zeros(self.m.shape[1])

    def numbers(self, f: Floats) -> Floats:
        z = self.m + f * self.selectivity
        numbers = np.exp(z - z.cumsum(axis=0))
        if self.stock.plus_group:
            numbers[-1] /= -np.expm1(-z[-1])
        return np.asarray(numbers)

    def _crossing(self, too_low: Callable[[Floats], Booleans]) -> Floats:
        """The first F that is not too low. NaN if all are."""
        beyond = next((f for f in _GRID if not too_low(self.no_f + f)[0]), None)
        return self.no_f * np.nan if beyond is None else self._bisected(too_low, 0, 1.01 * beyond)

    def _bisected(self, too_low: Callable[[Floats], Booleans], low: float, high: float) -> Floats:
        f, step = self.no_f + (low + high) / 2, (high - low) / 4
        for _ in range(_HALVINGS):
            f, step = f + np.where(too_low(f), step, -step), step / 2
        return f


def equilibrium_recruits(form: Form, parameters: Mapping[str, Floats], spr_kg: Floats) -> Floats:
    """The recruits that replace themselves: 0 if the stock collapses, NaN if the form has none."""
    if form == "mean":
        return np.exp(parameters["log_mean_recruits"]) + 0 * spr_kg
    if form in ("random_walk", "linear"):
        return spr_kg * np.nan
    gain, beta = np.exp(parameters["log_alpha"]) * spr_kg, np.exp(parameters["log_beta"])
    if form == "sigmoid":
        return _sigmoid_ssb(gain, beta, np.exp(parameters["log_gamma"])) / spr_kg
    crowding = np.log(gain) if form == "ricker" else gain - 1
    return np.asarray(np.maximum(crowding, 0) / beta / spr_kg)


def _sigmoid_ssb(gain: Floats, beta: Floats, gamma: Floats) -> Floats:
    """The upper, stable root. The log of replacement is concave in log SSB, so Newton's steps
    from the ceiling descend to it, or pass the peak if there is none."""
    log_ssb, alive = np.log(gain / beta), np.ones(gain.shape, dtype=bool)
    for _ in range(_HALVINGS):
        crowding = np.log(beta) + gamma * log_ssb
        softened = np.logaddexp(0, crowding)
        slope = gamma * np.exp(-softened) - 1
        alive &= slope < -1e-9
        excess = np.log(gain) + (gamma - 1) * log_ssb - softened
        log_ssb = log_ssb - alive * excess / np.where(alive, slope, 1)
    return np.asarray(np.exp(log_ssb) * alive)


def _slope(curve: Callable[[Floats], Floats], f: Floats) -> Floats:
    return (curve(f + _SLOPE_STEP) - curve(f - _SLOPE_STEP)) / (2 * _SLOPE_STEP)
