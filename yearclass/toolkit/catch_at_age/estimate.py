"""Catch-at-age from landings, length samples and aged fish."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from yearclass.errors import DataError, spans
from yearclass.sections import Stock, span_range
from yearclass.toolkit.catch_at_age import frames
from yearclass.toolkit.catch_at_age.borrowing import Attribution, Lender, Stratum
from yearclass.toolkit.catch_at_age.raising import Raiser
from yearclass.toolkit.catch_at_age.samples import Integers, Samples, collect_samples
from yearclass.toolkit.catch_at_age.settings import CatchAtAgeSettings
from yearclass.toolkit.catch_at_age.strata import (
    check_group_names,
    landed_strata,
    of_fleets,
    pool_of,
)


@dataclass(frozen=True)
class CatchAtAge:
    """Each frame has the columns of the `derived.*` table that is named beside it."""

    at_age: pl.DataFrame  #: catch_at_age
    at_length: pl.DataFrame  #: catch_at_length
    covariance: pl.DataFrame  #: catch_at_age_covariance
    strata: pl.DataFrame  #: catch_strata
    stratum_ages: pl.DataFrame  #: catch_stratum_ages
    stratum_samples: pl.DataFrame  #: catch_stratum_samples
    keys: pl.DataFrame  #: catch_keys
    #: What was left out, borrowed or filled in.
    notes: tuple[str, ...]


def catch_at_age(
    landings: pl.DataFrame,
    length_frequencies: pl.DataFrame,
    fish: pl.DataFrame,
    stock: Stock,
    settings: CatchAtAgeSettings,
    progress: Callable[[str], None] = lambda _: None,
) -> CatchAtAge:
    """The frames have the canonical columns of their kinds; optional ones may be absent."""
    notes: list[str] = []
    landings = of_fleets(landings, settings.fleets)
    samples = collect_samples(length_frequencies, fish, settings, notes)
    years = _years(landings, samples, stock, settings, notes)
    strata = landed_strata(landings, years, settings, notes)
    check_group_names(settings, strata, samples.table)
    ages = _ages(samples, stock)
    raiser = Raiser(samples, ages, settings)
    lender = Lender(samples, pool_of(samples.table, strata, settings), settings)
    parts = defaultdict(list)
    for year in years:
        progress(f"Raising the landings of {year}")
        landed = strata.filter(pl.col("year") == year, pl.col("landings_t") > 0)
        attributions = [lender.attribute(Stratum(*row)) for row in landed.rows()]
        for name, frame in _raise_year(attributions, raiser, samples, ages):
            parts[name].append(
                frame.select(pl.lit(year, pl.Int64).alias("year"), pl.exclude("year"))
            )
    tables = {name: pl.concat(part, how="diagonal_relaxed") for name, part in parts.items()}
    tables["at_age"] = _with_stock_ages(tables["at_age"], stock)
    notes += _remarks(tables["at_age"], tables["strata"], stock, settings)
    return CatchAtAge(**tables, notes=tuple(notes))


def _years(
    landings: pl.DataFrame,
    samples: Samples,
    stock: Stock,
    settings: CatchAtAgeSettings,
    notes: list[str],
) -> list[int]:
    """A year of no catch needs no samples, and a year with no record of its catch gets no row."""
    tonnes = dict(landings.drop_nulls("weight_t").group_by("year").agg(pl.sum("weight_t")).rows())
    measured, aged = (
        set(samples.table.filter(pl.col(x) > 0)["year"]) for x in ("measured", "aged")
    )
    wanted, sampled = set(span_range(settings.years or stock.years)), measured & aged
    reasons = {"no landings": wanted - tonnes.keys()}
    if not settings.years:
        fished = {year for year in wanted if tonnes.get(year)}
        reasons |= {
            "no length samples": fished - measured,
            "no aged fish": fished & measured - aged,
        }
        if outside := sampled & tonnes.keys() - wanted:
            notes.append(f"Not raised, being outside the years of [stock]: {spans(outside)}.")
    lacking = [f"{reason} in {spans(years)}" for reason, years in reasons.items() if years]
    years = sorted(wanted.difference(*reasons.values()))
    if not (any(tonnes[year] for year in years) and measured and aged):
        raise DataError(
            f"No catch-at-age can be derived: there are {'; '.join(lacking) or 'no data'}. A year "
            "needs sources of the kinds landings, length_frequencies and fish."
        )
    notes += [f"No catch-at-age where there are {reason}." for reason in lacking]
    return years


def _ages(samples: Samples, stock: Stock) -> Integers:
    """The stock's, and any others that were caught, so that no tonne is lost."""
    ages = np.union1d(samples.ages, span_range(stock.ages))
    return np.asarray(ages[ages <= stock.ages[1]] if stock.plus_group else ages)


def _raise_year(
    attributions: Sequence[Attribution], raiser: Raiser, samples: Samples, ages: Integers
) -> Iterator[tuple[str, pl.DataFrame]]:
    if not attributions:
        yield "at_age", pl.DataFrame({"age": ages}).with_columns(numbers_thousands=0.0, catch_t=0.0)
        return
    sharing = defaultdict(list)
    for place, attribution in enumerate(attributions):
        sharing[raiser.key_name(attribution)].append(place)
    by_place = {}
    for number, places in enumerate(sharing.values(), start=1):
        key = raiser.key(attributions[places[0]])
        for place in places:
            one = raiser.raise_stratum(attributions[place], key)
            by_place[place] = frames.RaisedStratum(attributions[place], number, one)
        used = np.any([by_place[place].raised.at_class[0] for place in places], axis=0)
        rows = frames.key_rows(
            key.shares[0, used], key.counts[used], samples.classes_mm[used], ages
        )
        yield "keys", rows.with_columns(key_number=number)
    raised = [by_place[place] for place in sorted(by_place)]
    catch = frames.total([one.raised for one in raised])
    in_keys = np.unique(np.concatenate([one.ages.rows for one in attributions]))
    yield "at_age", frames.at_age(catch, ages, raiser.aged_fish(in_keys))
    yield "at_length", frames.at_length(catch, samples.classes_mm)
    yield "covariance", frames.covariance(catch, ages)
    yield "strata", frames.strata(raised, samples)
    yield "stratum_ages", frames.stratum_ages(raised, ages)
    yield "stratum_samples", frames.stratum_samples(raised, samples)


def _with_stock_ages(at_age: pl.DataFrame, stock: Stock) -> pl.DataFrame:
    age = pl.col("age")
    kept = at_age.filter(age.is_between(*stock.ages) | (pl.col("numbers_thousands") > 0))
    return kept.with_columns(plus_group=(age == stock.ages[1]) & stock.plus_group)


def _remarks(
    at_age: pl.DataFrame, strata: pl.DataFrame, stock: Stock, settings: CatchAtAgeSettings
) -> Iterator[str]:
    def share(test: pl.Expr) -> float:
        return float(strata.filter(test)["landings_t"].sum()) / float(strata["landings_t"].sum())

    lengths, ages = (share(pl.col(f"{use}_level") > 1) for use in ("length", "age"))
    yield (
        f"Raised {strata['landings_t'].sum():,.0f} t in {strata.height:,} strata; {lengths:.0%} "
        f"with borrowed lengths and {ages:.0%} with borrowed ages (derived.catch_borrowing)."
    )
    numbers = strata["numbers_thousands"]
    if filled := numbers.dot(strata["filled_share"]):
        part = filled / float(numbers.sum())
        yield f"{part:.1%} of the fish were of lengths with no aged fish, and got modelled ages."
    single = share((pl.col("length_samples") == 1) | (pl.col("age_samples") == 1))
    if single and settings.bootstrap:
        yield f"{single:.1%} of the landings rest on a single sample, so their CVs are too low."
    outside = at_age.filter(~pl.col("age").is_between(*stock.ages))
    if outside.height:
        yield (
            f"{outside['catch_t'].sum():,.1f} t are of ages outside [stock] "
            f"({spans(outside['age'])}). They are in the table, but do not reach the models."
        )
