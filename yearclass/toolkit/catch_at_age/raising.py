"""One stratum's landings as numbers at length and age. The first axis holds the replicates."""

from dataclasses import dataclass

import numpy as np

from yearclass.toolkit.age_length_key import (
    KeyMethod,
    age_length_key,
    multinomial_key,
    observed_key,
)
from yearclass.toolkit.catch_at_age.bootstrap import Resampler
from yearclass.toolkit.catch_at_age.borrowing import Attribution, Mask
from yearclass.toolkit.catch_at_age.catchr_key import catchr_logit
from yearclass.toolkit.catch_at_age.samples import Integers, Samples, dense_rows
from yearclass.toolkit.catch_at_age.settings import CatchAtAgeSettings
from yearclass.toolkit.length_weight import can_fit, mean_weights_g
from yearclass.toolkit.smoothers import Floats


@dataclass(frozen=True)
class Key:
    #: By replicate, class and age.
    shares: Floats
    #: Aged fish by class and age.
    counts: Floats

    @property
    def gaps(self) -> Mask:
        return np.asarray(~self.counts.any(axis=1))


@dataclass(frozen=True)
class Raised:
    """Thousands of fish, with replicates; then sums over the fish of the estimate alone."""

    at_class: Floats
    at_age: Floats
    tonnes_at_class: Floats
    tonnes_at_age: Floats
    length_at_age: Floats
    squared_length_at_age: Floats
    #: Those whose length had no aged fish.
    filled_at_age: Floats


class Raiser:
    def __init__(self, samples: Samples, ages: Integers, settings: CatchAtAgeSettings) -> None:
        """Fish older than the last of `ages` join it."""
        self._samples, self._settings = samples, settings
        self._resampler = Resampler(samples.table, settings.bootstrap, settings.seed)
        self._to_ages = (np.minimum(samples.ages, ages[-1])[:, None] == ages).astype(float)
        self._class_starts = np.flatnonzero(np.diff(samples.class_of, prepend=-1))

    def key_name(self, attribution: Attribution) -> tuple[bytes, bytes]:
        """The same for strata that have the same key."""
        lengths = attribution.lengths.rows.tobytes() if self._settings.key == "catchr" else b""
        return attribution.ages.rows.tobytes(), lengths

    def key(self, attribution: Attribution) -> Key:
        rows, classes = attribution.ages.rows, self._samples.classes_mm
        counts = self._samples.aged_counts(rows) @ self._to_ages
        method: KeyMethod = "multinomial" if self._settings.key == "multinomial" else "observed"
        # The estimate is fitted alone, so that it is the same with any bootstrap.
        if self._settings.key == "catchr":
            shares = self._catchr_key(attribution)[None]
        else:
            shares = age_length_key(classes, counts[None], method)
        if self._settings.bootstrap:
            drawn, which = self._drawn_counts(rows, counts)
            shares = np.concatenate([shares, _redrawn_keys(classes, drawn, counts, method)[which]])
        return Key(shares, counts)

    def _drawn_counts(self, rows: Integers, counts: Floats) -> tuple[Floats, Integers]:
        """A few samples can be drawn in only a few ways. Gives each once, and each replicate's."""
        if rows.size == 1:
            drawn = self._resampler.fish(rows[0], counts, counts.sum(axis=1))[1:]
            return drawn, np.arange(len(drawn))
        times, which = _distinct_rows(self._resampler.times(rows)[1:])
        flat = times @ self._samples.aged[rows]
        return flat.reshape(len(flat), -1, self._samples.ages.size) @ self._to_ages, which

    def _catchr_key(self, attribution: Attribution) -> Floats:
        """Fitted to the measured lengths alone, and before the plus group is formed."""
        counts = self._samples.aged_counts(attribution.ages.rows)
        measured = self._samples.measured_classes(attribution.lengths.rows)
        key = observed_key(counts)
        if np.isnan(key[measured]).any():
            counts = counts * measured[:, None] if counts[measured].any() else counts
            key = np.where(np.isnan(key), catchr_logit(self._samples.classes_mm, counts), key)
        return np.asarray(np.nan_to_num(key) @ self._to_ages)

    def aged_fish(self, rows: Integers) -> Floats:
        return np.asarray(self._samples.aged_counts(rows).sum(axis=0) @ self._to_ages)

    def raise_stratum(self, attribution: Attribution, key: Key) -> Raised:
        measured = self._measured(attribution.lengths.rows)
        weight_kg = self._weights_kg(attribution)
        if self._settings.scale_to_sample_weights:
            weight_kg = weight_kg * self._sample_scale(attribution.lengths.rows, weight_kg)
        share = measured / measured.sum(axis=1, keepdims=True)
        mean_kg = (share * weight_kg).sum(axis=1, keepdims=True)
        each_kg = weight_kg if self._settings.raising == "mass" else mean_kg
        numbers = attribution.stratum.landings_t * share / each_kg
        at_class, length, shares = self._by_class(numbers), self._samples.lengths_mm, key.shares[0]
        tonnes = self._by_class(numbers[0] * weight_kg[0])
        return Raised(
            at_class=at_class,
            at_age=(at_class[:, None] @ key.shares)[:, 0],
            tonnes_at_class=tonnes,
            tonnes_at_age=tonnes @ shares,
            length_at_age=self._by_class(numbers[0] * length) @ shares,
            squared_length_at_age=self._by_class(numbers[0] * length**2) @ shares,
            filled_at_age=(at_class[0] * key.gaps) @ shares,
        )

    def _measured(self, rows: Integers) -> Floats:
        measured = dense_rows(self._samples.measured, rows)
        if rows.size > 1:
            return np.asarray(self._resampler.times(rows) @ measured)
        size = self._samples.table["measured"].to_numpy()[rows]
        return self._resampler.fish(rows[0], measured, size)[:, 0]

    def _weights_kg(self, attribution: Attribution) -> Floats:
        """Where several relations serve, their mean over the samples that have the length."""
        if given := self._settings.length_weight:
            return given.weight_g(self._samples.lengths_mm)[None] / 1000
        curves = [self._curve_kg(selection.rows) for selection, _ in attribution.weights]
        if len(curves) == 1:
            return curves[0]
        measured = self._samples.measured
        counts = [(dense_rows(measured, x) > 0).sum(axis=0) for _, x in attribution.weights]
        having = np.where(np.any(counts, axis=0), counts, 1)
        return np.asarray(np.einsum("crl,cl->rl", curves, having / having.sum(axis=0)))

    def _curve_kg(self, rows: Integers) -> Floats:
        sums = self._resampler.times(rows) @ self._samples.weighed[rows]
        sums[np.logical_not(can_fit(sums))] = sums[0]
        return mean_weights_g(sums, self._samples.lengths_mm) / 1000

    def _sample_scale(self, rows: Integers, weight_kg: Floats) -> Floats | float:
        """What the weighed samples came to, over what their lengths predict."""
        rows = rows[np.isfinite(self._samples.measured_kg[rows])]
        if not rows.size:
            return 1.0
        times = self._resampler.times(rows)
        predicted = ((times @ dense_rows(self._samples.measured, rows)) * weight_kg).sum(axis=1)
        return np.asarray(times @ self._samples.measured_kg[rows] / predicted)[:, None]

    def _by_class(self, at_length: Floats) -> Floats:
        at_class = np.zeros((*at_length.shape[:-1], self._samples.classes_mm.size))
        sums = np.add.reduceat(at_length, self._class_starts, axis=-1)
        at_class[..., self._samples.class_of[self._class_starts]] = sums
        return at_class


def _redrawn_keys(classes_mm: Floats, drawn: Floats, counts: Floats, method: KeyMethod) -> Floats:
    """Where a replicate has lost all the fish of a length, its model still sees the real ones.

    One that kept only large fish would otherwise give the small ones any age at all.
    """
    kept = drawn.any(axis=2, keepdims=True)
    anchored = np.where(kept, drawn, counts)
    if method == "multinomial":
        return multinomial_key(classes_mm, anchored)
    shares = np.nan_to_num(observed_key(anchored))
    return np.where(kept, shares, multinomial_key(classes_mm, shares))


def _distinct_rows(rows: Floats) -> tuple[Floats, Integers]:
    """In the order in which they first appear, and which of them each row is."""
    places: dict[bytes, int] = {}
    which = np.array([places.setdefault(row.tobytes(), len(places)) for row in rows])
    return rows[np.unique(which, return_index=True)[1]], which
