"""Carries every draw of a future forward under one option. Arrays are ages by draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yearclass.advice.future import Future
from yearclass.advice.options import Option
from yearclass.advice.per_recruit import caught_share
from yearclass.advice.reference_points import ReferencePoints
from yearclass.advice.settings import Biomass
from yearclass.errors import DataError
from yearclass.models.laplace.expression import Booleans, Floats

_TOLERANCE = 1e-9
_MAX_ITERATIONS = 100
_MAX_THOUSANDS = 1e100


@dataclass(frozen=True)
class Year:
    """One projected year, in every draw."""

    future: Future
    year: int
    #: On 1 January.
    numbers: Floats
    m: Floats
    #: At the most selected age.
    full_f: Floats
    #: Whether the catch could not be taken.
    short: Booleans

    @cached_property
    def f(self) -> Floats:
        return self.future.drawn["selectivity"] * self.full_f

    @cached_property
    def z(self) -> Floats:
        return self.f + self.m

    @cached_property
    def catch_t(self) -> Floats:
        return self.future.catch_weight_kg @ (self.numbers * caught_share(self.f, self.z))

    def ssb_t(self, biomass: Biomass) -> Floats:
        return self._january_t if biomass == "january" else self._spawning_t

    @cached_property
    def _january_t(self) -> Floats:
        return self.future.mature_weight_kg @ self.numbers

    @cached_property
    def _spawning_t(self) -> Floats:
        return self.future.mature_weight_kg @ self.spawners

    @cached_property
    def spawners(self) -> Floats:
        """The numbers alive at spawning."""
        if not (time := self.future.history.stock.spawning_time):
            return self.numbers
        mortality = self.z if self.future.fished_before_spawning else self.m
        return self.numbers * np.exp(-time * mortality)


def project(future: Future, option: Option, points: ReferencePoints) -> Iterator[Year]:
    """One year at a time, so that memory does not grow with ages times years."""
    history, drawn = future.history, future.drawn
    numbers, z = drawn["numbers_thousands"], drawn["f"] + drawn["m"]
    spawners, seen = future.past_ssb("spawning"), future.past_ssb(points.biomass)
    lag, errors = history.stock.ages[0], future.stream("assessment error")
    chances = zip(
        range(future.simulation.n_years),
        future.survival_multiples(),
        future.natural_mortalities(),
        future.recruit_multiples(),
        future.extra_catches(),
        strict=False,
    )
    for step, survival, m, luck, extra_t in chances:
        numbers = _aged(numbers, z, history.stock.plus_group)
        numbers[1:] *= survival
        error = _ssb_error(option, errors, luck.size)
        fishery = _Fishery(future, option, points, step, m, extra_t, seen, error)
        if lag == 0 and future.recruits.reads_ssb:
            year = _spawned_within(fishery, numbers, luck)
        else:
            parents = spawners[-lag] if future.recruits.reads_ssb else luck
            numbers[0] = future.recruits.expected(drawn, parents) * luck
            year = fishery.fish(numbers)
        if not (year.numbers < _MAX_THOUSANDS).all():
            raise DataError(
                f"Projected numbers have grown without bound by {year.year}. Project fewer years, "
                "or choose a recruitment that levels off."
            )
        spawners.append(year.ssb_t("spawning"))
        seen.append(year.ssb_t(points.biomass))
        numbers, z = year.numbers, year.z
        yield year


def f_for_catch(
    catch_t: Floats, biomass_t: Floats, selectivity: Floats, m: Floats, max_f: float
) -> tuple[Floats, Booleans]:
    """The F that takes each draw's catch, and whether that needed more than `max_f`.

    Catch is concave in F, so Newton's steps from 0 rise to the root and never pass it.
    """
    full_f, short = np.zeros(catch_t.size), np.zeros(catch_t.size, dtype=bool)
    exposed = biomass_t * selectivity
    open_draws, f = np.arange(catch_t.size), full_f.copy()
    for _ in range(_MAX_ITERATIONS):
        fishing = selectivity * f
        z = np.maximum(fishing + m, 1e-300)
        dead = -np.expm1(-z)
        per_f = dead / z
        rate = np.einsum("ad,ad->d", exposed, per_f)
        missing = catch_t - f * rate
        unmet = missing > _TOLERANCE * catch_t
        full_f[open_draws], short[open_draws] = f, unmet
        going = unmet & (f < max_f)
        if not going.any():
            break
        slope = rate + np.einsum("ad,ad->d", exposed, fishing / z * (1 - dead - per_f))
        f = np.minimum(f + going * missing / np.maximum(slope, 1e-200), max_f)
        if going.mean() < 0.5:
            open_draws, f, catch_t = open_draws[going], f[going], catch_t[going]
            exposed, selectivity, m = exposed[:, going], selectivity[:, going], m[:, going]
    return full_f, short


@dataclass(frozen=True)
class _Fishery:
    """How one year will be fished, once its numbers are known."""

    future: Future
    option: Option
    points: ReferencePoints
    step: int
    m: Floats
    extra_t: Floats
    past_ssb: list[Floats]
    ssb_error: Floats | float

    def fish(self, numbers: Floats) -> Year:
        rule, catch_t = self.option.rule, self.option.catch_in(self.step)
        if catch_t is not None:
            return self._at_catch(numbers, catch_t + self.extra_t)
        if rule is None:
            return self._at_f(numbers, self.option.f or 0.0)
        unfished = self._year(numbers, 0.0)
        ssb_t = self.past_ssb[-rule.lag] if rule.lag else unfished.ssb_t(self.points.biomass)
        level = rule.applied(ssb_t * self.ssb_error, self.points.lrp_t)
        return (
            self._at_f(numbers, level) if rule.f else self._at_catch(numbers, level + self.extra_t)
        )

    def _at_f(self, numbers: Floats, full_f: Floats | float) -> Year:
        """Extra catch comes on top of what this F alone would take."""
        year = self._year(numbers, full_f)
        if not self.extra_t.any():
            return year
        return self._at_catch(numbers, year.catch_t + self.extra_t, float(year.full_f.max()))

    def _at_catch(self, numbers: Floats, catch_t: Floats, allowed_f: float = 0.0) -> Year:
        future = self.future
        biomass_t = numbers * future.catch_weight_kg[:, None]
        max_f = max(future.simulation.max_f, allowed_f)
        found = f_for_catch(catch_t, biomass_t, future.drawn["selectivity"], self.m, max_f)
        return self._year(numbers, *found)

    def _year(self, numbers: Floats, full_f: Floats | float, short: Booleans | None = None) -> Year:
        zeros = np.zeros(numbers.shape[1])
        year = self.future.history.last_year + 1 + self.step
        short = zeros > 0 if short is None else short
        return Year(self.future, year, numbers, self.m, zeros + full_f, short)


def _aged(numbers: Floats, z: Floats, plus_group: bool) -> Floats:
    """Next year's numbers. This year's recruits stand in for the next until those are known."""
    survivors = numbers * np.exp(-z)
    aged = np.vstack([numbers[:1], survivors[:-1]])
    if plus_group:
        aged[-1] += survivors[-1]
    return aged


def _ssb_error(option: Option, rng: np.random.Generator, n_draws: int) -> Floats | float:
    if option.rule is None or not option.rule.ssb_cv:
        return 1.0
    return rng.lognormal(0, float(np.sqrt(np.log1p(option.rule.ssb_cv**2))), n_draws)


def _spawned_within(fishery: _Fishery, numbers: Floats, luck: Floats) -> Year:
    """Recruits of age 0 come from this year's spawners. If they are caught or mature, they also
    bear on the F that those spawners meet, and the two are settled in turn."""
    future = fishery.future
    feedback = future.mature_weight_kg[0] or future.drawn["selectivity"][0].any()
    for _ in range(_MAX_ITERATIONS):
        year = fishery.fish(numbers)
        parents_t = future.mature_weight_kg[1:] @ year.spawners[1:]
        recruits = future.recruits.expected(future.drawn, parents_t) * luck
        if feedback and np.allclose(recruits, numbers[0], rtol=_TOLERANCE, atol=0):
            return year
        numbers[0] = recruits
        if not feedback:
            return year
    return fishery.fish(numbers)
