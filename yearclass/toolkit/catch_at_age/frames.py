"""A year's raised strata as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import polars as pl

from yearclass.toolkit.catch_at_age.borrowing import Attribution, Selection
from yearclass.toolkit.catch_at_age.raising import Raised
from yearclass.toolkit.catch_at_age.samples import Integers, Samples
from yearclass.toolkit.catch_at_age.strata import STRATUM
from yearclass.toolkit.smoothers import Floats

_USES = {"lengths": "measured", "ages": "aged", "weights": "weighed"}


@dataclass(frozen=True)
class RaisedStratum:
    attribution: Attribution
    key_number: int
    raised: Raised


def total(parts: Sequence[Raised]) -> Raised:
    return Raised(*(np.sum([getattr(x, f.name) for x in parts], axis=0) for f in fields(Raised)))


def at_age(catch: Raised, ages: Integers, aged_fish: Floats) -> pl.DataFrame:
    numbers = catch.at_age[0]
    length = _ratio(catch.length_at_age, numbers)
    spread = np.maximum(_ratio(catch.squared_length_at_age, numbers) - length**2, 0)
    replicates = catch.at_age[1:] if len(catch.at_age) > 1 else np.full((1, ages.size), np.nan)
    lower, upper = np.quantile(replicates, [0.025, 0.975], axis=0)
    return _frame(
        age=ages,
        numbers_thousands=numbers,
        cv=_cv(catch.at_age),
        lower=lower,
        upper=upper,
        catch_t=catch.tonnes_at_age,
        mean_weight_kg=_ratio(catch.tonnes_at_age, numbers),
        mean_length_mm=length,
        sd_length_mm=np.sqrt(spread),
        aged_fish=np.rint(aged_fish).astype(np.int64),
        filled_share=_ratio(catch.filled_at_age, numbers),
    )


def at_length(catch: Raised, classes_mm: Floats) -> pl.DataFrame:
    return _frame(
        length_mm=classes_mm,
        numbers_thousands=catch.at_class[0],
        cv=_cv(catch.at_class),
        mean_weight_kg=_ratio(catch.tonnes_at_class, catch.at_class[0]),
    ).filter(pl.col("numbers_thousands") > 0)


def covariance(catch: Raised, ages: Integers) -> pl.DataFrame:
    """Empty without a bootstrap."""
    drawn = len(catch.at_age) > 1
    matrix = np.atleast_2d(np.cov(catch.at_age[1:].T)) if drawn else np.zeros((ages.size,) * 2)
    sd = np.sqrt(matrix.diagonal())
    return _frame(
        age=np.repeat(ages, ages.size),
        other_age=np.tile(ages, ages.size),
        covariance=matrix.ravel(),
        correlation=_ratio(matrix, np.outer(sd, sd)).ravel(),
    ).filter(drawn)


def key_rows(shares: Floats, counts: Floats, classes_mm: Floats, ages: Integers) -> pl.DataFrame:
    """Shares too small to move a table are not kept."""
    length, age = np.nonzero(shares > 1e-9)
    return _frame(
        length_mm=classes_mm[length],
        age=ages[age],
        proportion=shares[length, age],
        aged_fish=np.rint(counts[length, age]).astype(np.int64),
        filled=counts.sum(axis=1)[length] == 0,
    )


def strata(raised: Sequence[RaisedStratum], samples: Samples) -> pl.DataFrame:
    fish = {use: samples.table[column].to_numpy() for use, column in _USES.items()}
    rows = []
    for one in raised:
        numbers, chosen = one.raised.at_age[0].sum(), one.attribution
        rows.append(
            {"landings_t": chosen.stratum.landings_t, "numbers_thousands": numbers}
            | _described("length", chosen.lengths, fish["lengths"])
            | _described("age", chosen.ages, fish["ages"])
            | _weighing(chosen, fish["weights"])
            | {"key_number": one.key_number}
            | {"filled_share": one.raised.filled_at_age.sum() / numbers}
        )
    pools = pl.Series("pool", [one.attribution.stratum.pool for one in raised], pl.String)
    return _places(raised).with_columns(pools).hstack(pl.DataFrame(rows))


def stratum_ages(raised: Sequence[RaisedStratum], ages: Integers) -> pl.DataFrame:
    numbers = np.concatenate([one.raised.at_age[0] for one in raised])
    values = _frame(
        age=np.tile(ages, len(raised)),
        numbers_thousands=numbers,
        cv=np.concatenate([_cv(one.raised.at_age) for one in raised]),
        mean_weight_kg=_ratio(np.concatenate([x.raised.tonnes_at_age for x in raised]), numbers),
    )
    return _places(raised)[np.repeat(np.arange(len(raised)), ages.size)].hstack(values)


def stratum_samples(raised: Sequence[RaisedStratum], samples: Samples) -> pl.DataFrame:
    """Fish that belong to no sample are counted together."""
    places, frames = _places(raised), []
    origin = {name: f"sample_{name}" for name in ("year", "month", "day", "area", "gear")}
    for use in ("lengths", "ages"):
        rows = [getattr(one.attribution, use).rows for one in raised]
        served = places[np.repeat(np.arange(len(rows)), [x.size for x in rows])]
        lent = samples.table[np.concatenate(rows)].rename(origin)
        fish = pl.col(_USES[use]).cast(pl.Float64)
        frames.append(
            served.hstack(lent.select("sample_id", *origin.values(), use=pl.lit(use), fish=fish))
        )
    return pl.concat(frames).group_by(pl.exclude("fish"), maintain_order=True).sum()


def _places(raised: Sequence[RaisedStratum]) -> pl.DataFrame:
    schema = dict(zip(STRATUM, (pl.Int64, pl.Int64, pl.String, pl.String), strict=True))
    return pl.DataFrame([one.attribution.stratum[:4] for one in raised], schema, orient="row")


def _weighing(chosen: Attribution, fish: Floats) -> dict[str, Any]:
    if not chosen.weights:
        return {"weight_rule": "given", "weight_fish": 0}
    widest = max((selection for selection, _ in chosen.weights), key=lambda one: one.level)
    rows = np.unique(np.concatenate([selection.rows for selection, _ in chosen.weights]))
    rule = widest.rule if widest.level > 1 else "own period"
    return {"weight_rule": rule, "weight_fish": int(fish[rows].sum())}


def _described(use: str, selection: Selection, fish: Floats) -> dict[str, Any]:
    return {
        f"{use}_level": selection.level,
        f"{use}_rule": selection.rule,
        f"{use}_samples": selection.rows.size,
        f"{use}_fish": round(float(fish[selection.rows].sum())),
    }


def _cv(replicates: Floats) -> Floats:
    if len(replicates) == 1:
        return np.full(replicates.shape[1], np.nan)
    return _ratio(replicates[1:].std(axis=0, ddof=1), replicates[0])


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.where(below > 0, below, np.nan))


def _frame(**columns: Any) -> pl.DataFrame:
    return pl.DataFrame(columns, nan_to_null=True)
