"""Which samples serve each stratum: its own, or those of the first level that has enough."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from yearclass.errors import DataError
from yearclass.toolkit.age_length_key import multinomial_key, observed_key
from yearclass.toolkit.catch_at_age.catchr_key import catchr_logit
from yearclass.toolkit.catch_at_age.levels import sampling_levels, weighing_levels
from yearclass.toolkit.catch_at_age.samples import Integers, Samples
from yearclass.toolkit.catch_at_age.settings import PERIODS_A_YEAR, CatchAtAgeSettings, Level
from yearclass.toolkit.catch_at_age.strata import describe
from yearclass.toolkit.length_weight import can_fit
from yearclass.toolkit.smoothers import Floats

Mask = NDArray[np.bool_]


class Stratum(NamedTuple):
    year: int
    period: int | None
    area: str | None = None
    gear: str | None = None
    landings_t: float = 0.0
    pool: str | None = None


@dataclass(frozen=True)
class Selection:
    #: Counted from 1; 0 is the analyst's pool.
    level: int
    rule: str
    rows: Integers


@dataclass(frozen=True)
class Attribution:
    stratum: Stratum
    lengths: Selection
    ages: Selection
    #: The weighed fish of each length-weight relation, and the length samples that it weighs.
    #: Empty when the relation is given.
    weights: Sequence[tuple[Selection, Integers]]


class Lender:
    def __init__(self, samples: Samples, pools: pl.Series, settings: CatchAtAgeSettings) -> None:
        self._samples, self._settings, table = samples, settings, samples.table
        self._year = table["year"].to_numpy()
        self._period = table["period"].cast(pl.Float64).to_numpy()
        self._names = {
            column.name: column.fill_null("").str.to_uppercase().to_numpy().astype(str)
            for column in (table["area"], table["gear"])
        }
        self._pool = pools.fill_null("").to_numpy().astype(str)
        self._fish = {name: table[name].to_numpy() for name in ("measured", "aged", "weighed")}
        self._levels = sampling_levels(settings)
        self._weighed: dict[Stratum, Selection] = {}
        self._ages_seen: dict[int, Mask] = {}

    def attribute(self, stratum: Stratum) -> Attribution:
        lengths = _first(
            self._candidates(stratum, self._levels, "measured"),
            lambda rows: rows.size >= self._settings.min_length_samples,
            f"length samples for the stratum {describe(stratum)}",
        )
        ages = _first(
            self._candidates(self._for_keys(stratum), self._levels, "aged"),
            lambda rows: self._has_fish(rows) and self._covers(rows, lengths.rows, stratum.year),
            f"aged fish for the stratum {describe(stratum)}",
        )
        return Attribution(stratum, lengths, ages, self._weights(stratum, lengths.rows))

    def _for_keys(self, stratum: Stratum) -> Stratum:
        """What no aged fish of the year has on record cannot keep keys apart."""
        aged = (self._year == stratum.year) & (self._fish["aged"] > 0)
        recorded = {"period": ~np.isnan(self._period[aged])}
        recorded |= {factor: names[aged] != "" for factor, names in self._names.items()}
        period, area, gear = (
            getattr(stratum, factor)
            if factor in self._settings.key_by and (known.any() or not known.size)
            else None
            for factor, known in recorded.items()
        )
        return stratum._replace(period=period, area=area, gear=gear)

    def _weights(self, stratum: Stratum, measured: Integers) -> list[tuple[Selection, Integers]]:
        if self._settings.length_weight:
            return []
        if self._settings.borrowing != "catchr":
            return [(self._weighed_in(Stratum(stratum.year, stratum.period)), measured)]
        # In catchR, borrowed fish keep the weight that they had in their own period.
        periods: dict[Stratum, list[int]] = {}
        for row in measured:
            period = None if np.isnan(self._period[row]) else int(self._period[row])
            periods.setdefault(Stratum(int(self._year[row]), period), []).append(row)
        return [(self._weighed_in(period), np.array(rows)) for period, rows in periods.items()]

    def _weighed_in(self, period: Stratum) -> Selection:
        if period not in self._weighed:
            found = self._candidates(period, weighing_levels(self._settings), "weighed")
            self._weighed[period] = _first(
                (one for one in found if can_fit(self._samples.weighed[one.rows].sum(axis=0))),
                lambda rows: self._fish["weighed"][rows].sum() >= self._settings.min_weighed_fish,
                f"weighed fish for {period.year}, and length_weight is not given",
            )
        return self._weighed[period]

    def _candidates(
        self, stratum: Stratum, levels: Sequence[Level], having: str
    ) -> Iterator[Selection]:
        rows = np.flatnonzero((self._fish[having] > 0) & (np.abs(self._year - stratum.year) <= 1))
        if stratum.pool:
            pooled = (self._pool[rows] == stratum.pool) & (self._year[rows] == stratum.year)
            yield Selection(0, "pool", rows[pooled])
        adjacent, similar = self._settings.adjacent_areas, self._settings.similar_gears
        area, gear = self._names["area"][rows], self._names["gear"][rows]
        for number, level in enumerate(levels, start=1):
            mask = self._in_time(rows, stratum, level)
            mask &= _among(area, stratum.area, level.area, adjacent)
            mask &= _among(gear, stratum.gear, level.gear, similar)
            yield Selection(number, level.rule, rows[mask])

    def _in_time(self, rows: Integers, stratum: Stratum, level: Level) -> Mask:
        years_on = self._year[rows] - stratum.year
        mask: Mask = np.abs(years_on) <= (level.year == "adjacent")
        if stratum.period is None or level.period == "any":
            return mask
        periods_on = self._period[rows] - stratum.period
        mask &= np.abs(periods_on) <= (level.period != "same")
        if level.period == "across_new_year" and self._settings.period != "year":
            periods_on += years_on * PERIODS_A_YEAR[self._settings.period]
            mask |= (periods_on == -1) | ((periods_on == 1) & (self._settings.period == "month"))
        return mask

    def _has_fish(self, aged: Integers) -> bool:
        enough_fish = self._fish["aged"][aged].sum() >= self._settings.min_aged_fish
        return bool(enough_fish and aged.size >= self._settings.min_age_samples)

    def _covers(self, aged: Integers, measured: Integers, year: int) -> bool:
        """Whether each measured length that the key lacks is likely of an age that it has."""
        if self._settings.max_missing_ages is None:
            return True
        if year not in self._ages_seen:
            near = np.flatnonzero(np.abs(self._year - year) <= 1)
            self._ages_seen[year] = np.asarray(self._samples.aged_counts(near).any(axis=0))
        counts = self._samples.aged_counts(aged)
        gaps = self._samples.measured_classes(measured) & ~counts.any(axis=1)
        shares = self._overall_key[gaps][:, self._ages_seen[year] & ~counts.any(axis=0)]
        return not (shares.sum(axis=1) >= self._settings.max_missing_ages).any()

    @cached_property
    def _overall_key(self) -> Floats:
        """Each length weighs the same. One at which no fish was ever aged expects no age."""
        counts = self._samples.aged_counts(np.arange(self._year.size))
        if self._settings.key == "catchr":
            key = catchr_logit(self._samples.classes_mm, counts)
        else:
            key = multinomial_key(self._samples.classes_mm, np.nan_to_num(observed_key(counts)))
        return np.asarray(key * counts.any(axis=1, keepdims=True))


def _among(
    names: NDArray[np.str_], own: str | None, reach: str, sets: Sequence[Sequence[str]] | None
) -> Mask | bool:
    if own is None or reach == "any":
        return True
    if reach != "same" and sets is None:
        return np.asarray(names != "")
    near = {own.upper()}
    for members in (sets or ()) if reach != "same" else ():
        if own.upper() in map(str.upper, members):
            near.update(map(str.upper, members))
    return np.asarray(np.any([names == name for name in near], axis=0))


def _first(
    candidates: Iterable[Selection], enough: Callable[[Integers], bool], what: str
) -> Selection:
    """A pool needs only one sample. If no level has enough, the one with the most serves."""
    thin = []
    for candidate in candidates:
        if candidate.rows.size:
            if candidate.level == 0 or enough(candidate.rows):
                return candidate
            thin.append(candidate)
    if not thin:
        raise DataError(
            f"No level of borrowing finds {what}. Add some, borrow more widely, or leave the year "
            "out of derive.catch_at_age.years."
        )
    return max(thin, key=lambda candidate: candidate.rows.size)
