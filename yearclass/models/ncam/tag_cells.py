"""Lays out tag data for the likelihood.

A *count* is one observation: the tags returned in a year from an experiment and age or, where
the returns say less, from several. A *cell* is the fish of one experiment and age that add to a
count. Reward levels are counted together, as the split between them is what gave their
reporting rates.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.models.data import StockData
from yearclass.models.laplace.expression import Booleans
from yearclass.models.ncam.tag_settings import TagSettings

_COUNT_KEYS = ("experiment", "tag_type", "release_year", "release_age", "year")
_YEAR, _RELEASE_YEAR, _AGE = pl.col("year"), pl.col("release_year"), pl.col("release_age")
_TAGS = pl.col("tags")


@dataclass(frozen=True)
class TagCells:
    #: count, returned, year; experiment, tag_type, release_year, release_age (null if several)
    counts: pl.DataFrame
    #: cell, count, trial (its experiment), tag_type, release_year, release_age, unaged, year,
    #: pooled, remaining, exposure, lost_before, lost_during
    cells: pl.DataFrame
    #: cell, reward, tags (alive after tagging), yearly, rate, std_error
    rewards: pl.DataFrame
    warnings: tuple[str, ...]


def tag_cells(data: StockData, settings: TagSettings, fished: Booleans) -> TagCells:
    """`fished`, years by ages, is where the model can give a return."""
    releases, returns = _releases(data, settings), data.views["tags"]
    returns = returns.join(releases, on="tag_group", how="semi")
    counts = (
        returns.group_by(_COUNT_KEYS)
        .agg(pl.col("returned").sum(), pl.col("first_release_year").min(), "tag_group")
        .sort(_COUNT_KEYS, nulls_last=True)
        .with_row_index("count")
    )
    longest = settings.years_at_liberty or data.ages.size - 1
    # Returns of fish released before the model begins could not be told from the others.
    first = data.stock.years[0]
    known = (pl.col("first_release_year") >= first) | (first + longest <= _YEAR)
    parts = (
        counts.filter(known)
        .select("count", "year", "tag_group", pooled=_RELEASE_YEAR.is_null())
        .explode("tag_group")
        .join(releases, on="tag_group")
        .filter((_YEAR - _RELEASE_YEAR).is_between(0, longest))
    )
    parts = _with_rates(_catchable(parts, data, fished), data, settings)
    warnings = _loss_warnings(releases, settings)
    youngest, oldest = data.stock.ages
    outside = (youngest > _AGE) | ((oldest < _AGE) & (not data.stock.plus_group))
    if released := releases.filter(outside)["released"].sum():
        warnings.append(f"{released:,.0f} tagged fish outside the model's ages are not followed.")
    if lost := counts.join(parts, on="count", how="anti")["returned"].sum():
        warnings.append(
            f"{lost:,.0f} of {counts['returned'].sum():,.0f} tag returns are not fitted. They "
            "are from ages or years that the model does not fish, came after years_at_liberty, "
            "or may be of fish released before the first year."
        )
    parts = _with_returns(parts, counts, settings, warnings)
    if parts.is_empty():
        raise DataError("tags: none of model.tags can be fitted. Check its years and ages.")
    return _tables(counts, parts, settings, tuple(warnings))


def _releases(data: StockData, settings: TagSettings) -> pl.DataFrame:
    rows = data.views["tag_releases"].filter(pl.col("released") > 0)
    if rows.is_empty():
        raise DataError(
            "model.tag_releases is empty. Add sources of kinds 'tag_releases' and "
            "'tag_recaptures', and [derive.tags]."
        )
    if settings.types:
        present = set(rows["tag_type"].drop_nulls())
        if unknown := [name for name in settings.types if name.lower() not in present]:
            raise SettingsError(
                f"tags.types: no tag is of type '{unknown[0]}'. {did_you_mean(unknown[0], present)}"
            )
        rows = rows.filter(pl.col("tag_type").is_in([name.lower() for name in settings.types]))
    by_month = np.broadcast_to(np.array(settings.survival, dtype=float), 12)
    survival = np.append(by_month.mean(), by_month)[rows["month"].fill_null(0).to_numpy()]
    remaining = (1 - (pl.col("month") - 0.5) / 12).fill_null(0.5)
    rows = rows.rename({"year": "release_year"}).with_columns(
        tags=pl.col("released") * survival,
        remaining=remaining,
        exposure=pl.col("exposure").fill_null(remaining),
        trial=pl.concat_str(
            pl.coalesce("experiment", "tag_type", pl.lit("all")), _RELEASE_YEAR, separator="_"
        ),
        unaged=_AGE.is_null(),
    )
    return _aged(rows, data, settings.youngest_age)


def _aged(rows: pl.DataFrame, data: StockData, youngest: int | None) -> pl.DataFrame:
    """A release of unknown age gets a row for each age that it may have."""
    first, last = data.stock.ages
    if not rows["unaged"].any():
        return rows
    if youngest is None or not first <= youngest <= last:
        raise SettingsError(
            f"Some tagged fish have no age. Set tags.youngest_age, within {first}-{last}, to "
            "spread them over the stock's ages, or set growth under [derive.tags]."
        )
    every = pl.when("unaged").then(pl.int_ranges(youngest, last + 1))
    return rows.with_columns(release_age=every.otherwise(pl.concat_list(_AGE))).explode(
        "release_age"
    )


def _catchable(parts: pl.DataFrame, data: StockData, fished: Booleans) -> pl.DataFrame:
    first, last = data.stock.ages
    age = _AGE + _YEAR - _RELEASE_YEAR
    exposed = (_YEAR > _RELEASE_YEAR) | (pl.col("exposure") > 0)
    parts = parts.filter(exposed, first <= _AGE, (age <= last) | data.stock.plus_group)
    year, ages = parts.select(_YEAR, age.clip(None, last)).to_numpy().T
    return parts.filter(fished[year - data.years[0], ages - first]).with_columns(
        pooled=pl.col("pooled") | (pl.col("trial").n_unique().over("count") > 1)
    )


def _with_rates(parts: pl.DataFrame, data: StockData, settings: TagSettings) -> pl.DataFrame:
    """An experiment takes the yearly rates only if there is one for each of its years."""
    rates = data.views["tag_reporting"].filter(pl.col("rate") > 0)
    known = rates.filter(pl.col("std_error").is_null())["year"]
    first = settings.yearly_reporting_from or min(known, default=0)
    covered = pl.col("rate").is_not_null().all().over("trial")
    return parts.join(
        rates.select("year", "reward", "rate", "std_error"), on=["year", "reward"], how="left"
    ).with_columns(
        yearly=covered & (first <= _RELEASE_YEAR), pooled=pl.col("pooled").any().over("trial")
    )


def _with_returns(
    parts: pl.DataFrame, counts: pl.DataFrame, settings: TagSettings, warnings: list[str]
) -> pl.DataFrame:
    """An experiment with a reporting rate of its own and no returns says only that it is zero."""
    if settings.reporting != "experiment":
        return parts
    seen = parts.join(counts.filter(pl.col("returned") > 0), on="count", how="semi")["trial"]
    silent = ~pl.col("trial").is_in(seen.unique().implode()) & ~pl.col("yearly") & ~pl.col("pooled")
    if names := sorted(set(parts.filter(silent)["trial"])):
        warnings.append(f"Experiments without returns are not fitted: {', '.join(names)}.")
    return parts.filter(~silent)


def _loss_warnings(releases: pl.DataFrame, settings: TagSettings) -> list[str]:
    given = {name.lower() for name in settings.loss}
    kept = sorted(set(releases["tag_type"].fill_null("unknown")) - given)
    return [f"tags.loss has no entry for type '{name}', so none are lost." for name in kept]


def _tables(
    counts: pl.DataFrame, parts: pl.DataFrame, settings: TagSettings, warnings: tuple[str, ...]
) -> TagCells:
    keys = ("count", "trial", "tag_type", "release_year", "release_age", "unaged", "year", "pooled")
    timing = (pl.col("remaining", "exposure") * _TAGS).sum() / _TAGS.sum()
    parts = parts.sort(*keys, "reward", "month", nulls_last=True)
    cells = parts.group_by(keys, maintain_order=True).agg(timing).with_row_index("cell")
    rewards = (
        parts.join(cells.select("cell", *keys), on=keys, nulls_equal=True, maintain_order="left")
        .group_by("cell", "reward", "yearly", "rate", "std_error", maintain_order=True)
        .agg(_TAGS.sum())
    )
    at_end = cells.select(_YEAR - _RELEASE_YEAR + pl.col("remaining")).to_series().to_numpy()
    before, after = np.zeros((2, cells.height))
    for name, loss in settings.loss.items():
        rows = (cells["tag_type"].fill_null("unknown") == name.lower()).to_numpy()
        before[rows] = loss.cumulative(np.maximum(at_end[rows] - 1, 0))
        after[rows] = loss.cumulative(at_end[rows])
    cells = cells.with_columns(lost_before=before, lost_during=after - before)
    return TagCells(
        counts.join(cells, on="count", how="semi").sort("count"), cells, rewards, warnings
    )
