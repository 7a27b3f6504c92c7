"""Stratified indices of a trawl survey: in total, above a length, at length and at age."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import numpy as np
import polars as pl
from pydantic import Field, PositiveFloat, model_validator

from yearclass.errors import SettingsError, spans
from yearclass.toolkit.age_length_key import KeyMethod, age_length_key, count_aged, length_class
from yearclass.toolkit.columns import with_types
from yearclass.toolkit.fish_selection import Selection
from yearclass.toolkit.length_weight import fit_length_weight
from yearclass.toolkit.smoothers import Floats
from yearclass.toolkit.stratified import StratifiedMean, stratified_mean
from yearclass.toolkit.survey_catches import Catches, Composition, catches, numbered_tows
from yearclass.toolkit.survey_design import StrataSettings, design_notes, survey_design

_FISH = dict.fromkeys(("year", "age"), pl.Int64) | dict.fromkeys(
    ("length_mm", "weight_g"), pl.Float64
)
_MEASURES = {"number": "number", "weight_kg": "weight"}


class SeriesSettings(StrataSettings):
    """The keys of `[derive.survey_index]` that `[derive.survey_index.series.NAME]` can override."""

    tow_area: PositiveFloat | None = None
    """The area that a standard tow sweeps, in the unit of the strata's. It gives totals, and the
    finite-population correction."""
    index: Literal["mean", "total"] = "mean"
    """Whether the models get the mean per tow, or the total over the strata sampled."""
    above_length_mm: tuple[PositiveFloat, ...] = ()
    """Also give the number and weight of the fish of at least each of these lengths."""
    length_bin_mm: PositiveFloat = 10.0
    """The width of a length class, which is named by its lower end."""
    key: KeyMethod = "observed"
    """The age-length key: the shares seen with gaps filled, or wholly a multinomial logit."""
    min_fish: int = Field(default=30, ge=3)
    """A year with fewer aged fish has no index at age. One with fewer weighed fish takes the
    length-weight relation of all years."""
    fish: Selection = Field(default_factory=Selection)
    """Which rows of `raw.fish` give the keys and the weights at length."""


class SurveyIndexSettings(SeriesSettings):
    """`[derive.survey_index]`."""

    series: dict[str, SeriesSettings] = Field(default_factory=dict)
    """Keys that differ for one survey."""

    def of(self, series: str) -> SeriesSettings:
        own = self.series.get(series, SeriesSettings())
        return self.model_copy(update={key: getattr(own, key) for key in own.model_fields_set})

    @model_validator(mode="after")
    def _check(self) -> Self:
        for settings in map(self.of, self.series or [""]):
            if settings.index == "total" and not settings.tow_area:
                raise ValueError('index = "total" needs tow_area')
        return self


@dataclass(frozen=True)
class SurveyIndex:
    totals: pl.DataFrame
    at_length: pl.DataFrame
    at_age: pl.DataFrame
    strata: pl.DataFrame
    notes: tuple[str, ...]


@dataclass
class _Survey:
    """One year of one series."""

    caught: Catches
    areas: Floats
    #: The area of all the strata of the design, sampled or not.
    whole_area: float
    settings: SeriesSettings
    remarks: list[str] = field(default_factory=list)

    def estimate(self, values: Floats) -> tuple[StratifiedMean, dict[str, Any]] | None:
        """The mean of each column over the tows whose catch is known, and what it rests on."""
        known = np.isfinite(values).all(axis=1)
        if not known.any():
            return None
        sampled, stratum = np.unique(self.caught.stratum[known], return_inverse=True)
        areas = self.areas[sampled]
        found = stratified_mean(values[known], stratum, areas, self.settings.tow_area)
        return found, {
            "n_tows": int(known.sum()),
            "n_strata": sampled.size,
            "n_single_tow_strata": int((np.bincount(stratum) == 1).sum()),
            "area": areas.sum(),
            "coverage": areas.sum() / self.whole_area,
        }

    def columns(self, mean: Floats, variance: Floats, area: float) -> dict[str, Floats]:
        total = mean * area / (self.settings.tow_area or np.nan)
        return {
            "mean_per_tow": mean,
            "std_error": np.sqrt(variance),
            "cv": np.sqrt(variance) / np.where(mean > 0, mean, np.nan),
            "total": total,
            "value": total if self.settings.index == "total" else mean,
        }


def survey_index(
    tows: pl.DataFrame,
    strata: pl.DataFrame,
    settings: SeriesSettings,
    fish: pl.DataFrame | None = None,
) -> SurveyIndex:
    """One series, from rows like `raw.survey_tows`, `raw.survey_strata` and `raw.fish`.

    A year's index covers the strata that it sampled. Nothing is filled in for the others.
    """
    tows = numbered_tows(tows)
    design = survey_design(tows, strata, settings)
    fish = with_types(pl.DataFrame() if fish is None else fish, _FISH).drop_nulls("length_mm")
    if settings.above_length_mm and not tows["length_mm"].count():
        raise SettingsError(
            "above_length_mm is set, but no tow has lengths. Add them, or remove it."
        )
    fish_by_year, tows_by_year = (rows.partition_by("year", as_dict=True) for rows in (fish, tows))
    parts: dict[str, list[pl.DataFrame]] = {"totals": [], "at_length": [], "at_age": []}
    remarks: dict[str, list[int]] = {}
    for (year,), rows in design.partition_by("year", as_dict=True).items():
        used, notes = rows.filter("used"), design_notes(rows)
        if used.height:
            chosen = tows_by_year[(year,)].join(used.select("stratum"), on="stratum", how="semi")
            areas, whole = used["area"].to_numpy(), float(rows["area"].sum())
            survey = _Survey(catches(chosen), areas, whole, settings, notes)
            for name, table in _tables(survey, fish_by_year.get((year,), fish.clear()), fish):
                parts[name].append(table.with_columns(year=pl.lit(year, pl.Int64)))
        else:
            notes.append("no stratum is left, so no index")
        for note in notes:
            remarks.setdefault(note, []).append(year)
    totals, at_length, at_age = (_stacked(frames, tows["series"][0]) for frames in parts.values())
    summary = tuple(f"{spans(years)}: {note}." for note, years in remarks.items())
    return SurveyIndex(totals, at_length, _every_age(at_age, totals), design, summary)


def _stacked(frames: list[pl.DataFrame], series: str | None) -> pl.DataFrame:
    if not frames:
        return pl.DataFrame()
    rows = pl.concat(frames, how="diagonal_relaxed").fill_nan(None)
    return rows.with_columns(series=pl.lit(series, pl.String))


def _every_age(at_age: pl.DataFrame, totals: pl.DataFrame) -> pl.DataFrame:
    """An age that a year did not catch is a zero, where the year has ages or caught nothing."""
    if at_age.is_empty():
        return at_age
    empty = totals.filter(name="number", mean_per_tow=0)
    years = pl.concat([rows.select("series", "year") for rows in (at_age, empty)]).unique()
    age = at_age["age"].cast(pl.Int64).to_numpy()
    cells = years.join(pl.DataFrame({"age": range(age.min(), age.max() + 1)}), how="cross")
    rows = cells.join(
        at_age.with_columns(age=age), on=["series", "year", "age"], how="left", nulls_equal=True
    )
    zeroed = ["mean_per_tow", "std_error", "value", *(["total"] if at_age["total"].count() else [])]
    absent = pl.col("mean_per_tow").is_null()
    zeros = (pl.when(absent).then(0).otherwise(name).alias(name) for name in zeroed)
    return rows.with_columns(zeros).sort("year", "age")


def _tables(
    survey: _Survey, fish: pl.DataFrame, all_fish: pl.DataFrame
) -> list[tuple[str, pl.DataFrame]]:
    lengths, ages = (survey.caught.composition(by) for by in ("length_mm", "age"))
    survey.remarks += _composition_notes(survey.caught, lengths, ages)
    totals, tables = [], []
    for measure, least, values in _sums(survey, lengths, fish, all_fish):
        if estimate := survey.estimate(values[:, None]):
            if least is None and np.isnan(values).any():
                survey.remarks.append(f"tows with no {measure} are left out of that index")
            totals.append(_total_row(survey, measure, least, *estimate))
    if lengths:
        bins = length_class(lengths.classes, survey.settings.length_bin_mm, "down")
        classes = np.unique(bins)
        binned = lengths.values @ (bins[:, None] == classes)
        tables.append(("at_length", _by_class(survey, "length_mm", classes, binned)))
        if not ages and (keyed := _keyed(survey, classes, binned, fish, all_fish)) is not None:
            tables.append(("at_age", keyed))
    if ages:
        table = _by_class(survey, "age", ages.classes, ages.values)
        tables.append(("at_age", table.with_columns(origin=pl.lit("tows"))))
    note = pl.lit("; ".join(survey.remarks) or None, pl.String)
    return [*(("totals", row.with_columns(note=note)) for row in totals), *tables]


def _composition_notes(
    caught: Catches, lengths: Composition | None, ages: Composition | None
) -> Iterator[str]:
    for found, what in ((lengths, "lengths"), (ages, "ages")):
        if found and found.n_filled:
            yield f"tows with fish but no {what} take those of their stratum or year"
    if caught.rows["short"].any():
        yield "some tows' totals are less than their rows by length or age, whose sum is used"
    measured = caught.rows.filter(pl.col("length_mm").is_not_null(), pl.col("number") > 0)
    if 0 < measured["age"].count() < measured.height:
        yield "only some lengths have ages, and those are taken as a random sample of their tow"


def _sums(
    survey: _Survey, lengths: Composition | None, fish: pl.DataFrame, all_fish: pl.DataFrame
) -> Iterator[tuple[str, float | None, Floats]]:
    """Each tow's catch: its measure, the least length that counts, and its values."""
    for name, measure in _MEASURES.items():
        yield measure, None, survey.caught.totals[name]
    if not (limits := sorted(set(survey.settings.above_length_mm))):
        return
    if not lengths:
        number = survey.caught.totals["number"]
        if np.nansum(number) or np.isnan(number).all():
            survey.remarks.append("no lengths, so no index above a length")
        else:
            yield from ((measure, x, number) for measure in _MEASURES.values() for x in limits)
        return
    weights = _weights(survey, lengths, fish, all_fish)
    for measure, found in (("number", lengths), ("weight", weights)):
        if found:
            # The margin keeps 0.285 m, which is a hair under 285 mm, in.
            yield from ((measure, x, found.values @ (found.classes >= x - 1e-6)) for x in limits)


def _weights(
    survey: _Survey, lengths: Composition, fish: pl.DataFrame, all_fish: pl.DataFrame
) -> Composition | None:
    """Weight at length: the tows' own, else their numbers times a length-weight relation."""
    measured = survey.caught.rows.filter(pl.col("length_mm").is_not_null(), pl.col("number") > 0)
    if not measured["weight_kg"].null_count():
        return survey.caught.composition("length_mm", "weight_kg")
    for weighed in (fish, all_fish):
        if weighed["weight_g"].count() >= survey.settings.min_fish:
            if weighed is not fish:
                survey.remarks.append("too few weighed fish; took all years' weight at length")
            relation = fit_length_weight(weighed["length_mm"], weighed["weight_g"])
            weights = lengths.values * relation.weight_g(lengths.classes) / 1000
            return Composition(lengths.classes, weights, lengths.n_filled)
    survey.remarks.append("too few weighed fish in raw.fish, so no weight above a length")
    return None


def _total_row(
    survey: _Survey, measure: str, least: float | None, found: StratifiedMean, basis: dict[str, Any]
) -> pl.DataFrame:
    from scipy.special import stdtrit

    columns = survey.columns(found.mean, found.variance, basis["area"])
    margin = np.where(
        found.variance == 0, 0, stdtrit(found.degrees_of_freedom, 0.975) * columns["std_error"]
    )
    above = "" if least is None else f"_above_{least:g}"
    labels = {"name": measure + above, "measure": measure, "above_length_mm": least}
    limits = {"lower": found.mean - margin, "upper": found.mean + margin}
    return pl.DataFrame(
        labels | columns | limits | basis | {"degrees_of_freedom": found.degrees_of_freedom},
        schema_overrides={"above_length_mm": pl.Float64},
    )


def _by_class(
    survey: _Survey, name: str, classes: Floats, values: Floats, more_variance: Floats | float = 0
) -> pl.DataFrame:
    estimate = survey.estimate(values)
    assert estimate, "a composition has at least one tow"
    found, basis = estimate
    columns = survey.columns(found.mean, found.variance + more_variance, basis["area"])
    return pl.DataFrame({name: classes, **columns})


def _keyed(
    survey: _Survey, classes: Floats, numbers: Floats, fish: pl.DataFrame, all_fish: pl.DataFrame
) -> pl.DataFrame | None:
    """Numbers at age through the year's key. Their variance is the tows' and the key's."""
    settings, aged = survey.settings, fish.drop_nulls("age")
    if aged.height < settings.min_fish:
        if all_fish["age"].count():
            survey.remarks.append(f"fewer than {settings.min_fish} aged fish, so no index at age")
        return None
    length = length_class(aged["length_mm"], settings.length_bin_mm, "down")
    lengths, age = np.union1d(classes, length), aged["age"].to_numpy()
    ages = np.arange(age.min(), age.max() + 1)
    counts, caught = count_aged(length, age, lengths, ages), lengths.searchsorted(classes)
    key, n_aged = age_length_key(lengths, counts, settings.key)[caught], counts.sum(axis=1)[caught]
    at_length = _by_class(survey, "length_mm", classes, numbers)["mean_per_tow"].to_numpy()
    key_variance = at_length**2 / np.maximum(n_aged, 1) @ (key * (1 - key))
    if at_length @ (n_aged == 0) > 0.1 * at_length.sum():
        survey.remarks.append("over 10% of the catch is of lengths with no aged fish")
    table = _by_class(survey, "age", ages, numbers @ key, key_variance)
    return table.with_columns(
        origin=pl.lit(f"{settings.key} key"), n_aged=counts.sum(axis=0).astype(int)
    )
