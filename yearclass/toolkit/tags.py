"""Tag returns matched to their releases, and tabulated for a model."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from yearclass.errors import DataError, did_you_mean, spans
from yearclass.toolkit.columns import Types, with_types

#: What tells one release from another, as a return names it.
KEYS = ("experiment", "tag_type", "reward", "release_year", "release_age")

_TEXTS = ("tag_id", "experiment", "tag_type", "reward")
_SHARED = dict.fromkeys(_TEXTS, pl.String) | dict.fromkeys(("year", "month", "day"), pl.Int64)
_RELEASES = _SHARED | {"age": pl.Int64, "length_mm": pl.Float64, "count": pl.Float64}
_RECAPTURES = (
    _SHARED
    | dict.fromkeys(("release_year", "release_age", "batch_id", "line"), pl.Int64)
    | {"count": pl.Float64, "released": pl.Float64, "fate": pl.String}
)
_TOO_SOON = "too few days at liberty"
_KEPT = ("kept", "harvested", "landed", "gardé", "conservé", "débarqué")
_LET_GO = ("released", "let go", "relâché", "remis à l'eau")
_YEAR, _COUNT, _REASON = pl.col("year"), pl.col("count"), pl.col("reason")


@dataclass(frozen=True)
class TagTables:
    releases: pl.DataFrame
    returns: pl.DataFrame
    unmatched: pl.DataFrame
    notes: tuple[str, ...]


def tag_tables(
    releases: pl.DataFrame,
    recaptures: pl.DataFrame,
    mean_lengths: pl.DataFrame | None = None,
    *,
    last_year: int | None = None,
    min_days_at_liberty: int = 0,
) -> TagTables:
    """Tabulate rows with the columns of `raw.tag_releases` and `raw.tag_recaptures`.

    A fish without an age gets the one whose length in `mean_lengths` (year, age, length_mm) is
    nearest its own. A return that could come from several releases joins them into one group, so
    that no tag is dropped or shared out by a guess.
    """
    recaptures = _with_fate(_standard(recaptures, _RECAPTURES, "tag_recaptures"))
    releases = _standard(releases, _RELEASES, "tag_releases")
    releases = _aged(_with_stated_releases(releases, recaptures), mean_lengths)
    releases = releases.rename({"year": "release_year", "age": "release_age"})
    cells = releases.select(KEYS).unique().sort(KEYS, nulls_last=True).with_row_index("cell")
    releases = releases.join(cells, on=KEYS, nulls_equal=True)

    by_id, grouped = _split(recaptures, releases)
    by_id = _matched_by_id(by_id, releases, min_days_at_liberty)
    early = by_id.filter(_REASON.eq(_TOO_SOON))
    releases = releases.join(early, on="tag_id", how="anti")
    grouped, links = _matched_by_keys(grouped, cells)
    found = pl.concat([by_id, grouped], how="diagonal_relaxed")
    if last_year is None:
        last_year = max(found.filter(_REASON.is_null())["year"], default=0)
    else:
        late = pl.when(last_year < _YEAR).then(pl.lit("after last_year"))
        found = found.with_columns(reason=_REASON.fill_null(late))

    groups = cells.with_columns(tag_group=_connected(cells.height, links))
    table = _release_table(releases.join(groups.select("cell", "tag_group"), on="cell"))
    groups = groups.join(table, on="tag_group", how="semi")
    returns = _return_table(found.filter(_REASON.is_null()), groups, last_year)
    _refuse_excess(table, returns)
    unmatched = found.filter(_REASON.is_not_null(), _COUNT > 0).select(
        "tag_id", "experiment", "tag_type", "year", "reason", "batch_id", "line", returned=_COUNT
    )
    unmatched = unmatched.sort("batch_id", "line", "year", "reason")
    return TagTables(table, returns, unmatched, _notes(table, groups, unmatched, last_year))


def _standard(rows: pl.DataFrame, types: Types, kind: str) -> pl.DataFrame:
    """Every column present, and codes in one case. A row without a count is one fish, unless its
    table counts the others."""
    rows = with_types(rows, {**types, "batch_id": pl.Int64})
    counted = _COUNT.is_not_null().any().over("batch_id") & pl.col("tag_id").is_null()
    if years := rows.filter(counted, _COUNT.is_null())["year"].to_list():
        raise DataError(
            f"Some rows of {kind} in {spans(years)} have no count, though others of their file do. "
            "Give each a count, or remove the row if the number is unknown."
        )
    return rows.select(*types).with_columns(
        _COUNT.fill_null(1),
        pl.col("tag_type", "reward").str.strip_chars().str.to_lowercase(),
        pl.col("tag_id").str.strip_chars().str.to_uppercase(),
    )


def _with_fate(recaptures: pl.DataFrame) -> pl.DataFrame:
    fate = recaptures["fate"].fill_null("kept").str.strip_chars().str.to_lowercase()
    if unknown := sorted(set(fate.unique()) - {*_KEPT, *_LET_GO}):
        raise DataError(
            f"tag_recaptures has the fate '{unknown[0]}', which is neither kept nor released. "
            f"{did_you_mean(unknown[0], ('kept', 'released'))}"
        )
    return recaptures.with_columns(let_go=_COUNT * fate.is_in(_LET_GO))


def _with_stated_releases(releases: pl.DataFrame, recaptures: pl.DataFrame) -> pl.DataFrame:
    """A table of returns may repeat the number released on each of its rows."""
    stated = recaptures.drop_nulls("released").select(*KEYS, count="released").unique()
    if stated["release_year"].null_count():
        raise DataError("Rows of tag_recaptures that give `released` also need a release_year.")
    if years := stated.filter(pl.len().over(KEYS) > 1)["release_year"].to_list():
        raise DataError(
            f"tag_recaptures gives two numbers released for one release of {spans(years)}. Make "
            "them equal, or tell the releases apart by experiment, tag_type or release_age."
        )
    stated = stated.rename({"release_year": "year", "release_age": "age"})
    both = stated.join(releases, on=["experiment", "year"], how="semi", nulls_equal=True)
    if both.height:
        raise DataError(
            f"The releases of {spans(both['year'])} are in tag_releases, and again in the column "
            "`released` of tag_recaptures. Give them once."
        )
    releases = pl.concat([releases, stated], how="diagonal").filter(_COUNT > 0)
    if releases.is_empty():
        raise DataError('There are no tag releases. Add a source with kind = "tag_releases".')
    return releases


def _aged(releases: pl.DataFrame, mean_lengths: pl.DataFrame | None) -> pl.DataFrame:
    releases = releases.with_columns(given=pl.col("age").is_not_null())
    if mean_lengths is None:
        return releases
    key = mean_lengths.select("year", pl.col("length_mm").cast(pl.Float64), nearest="age")
    lengths = releases.select("year", "length_mm").drop_nulls().unique().sort("length_mm")
    ages = lengths.join_asof(
        key.sort("length_mm"), on="length_mm", by="year", strategy="nearest", check_sortedness=False
    )
    releases = releases.join(ages, on=["year", "length_mm"], how="left")
    return releases.with_columns(pl.col("age").fill_null(pl.col("nearest")))


def _split(recaptures: pl.DataFrame, releases: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns that are known by their tag, and those that are known by their release."""
    tag = pl.col("tag_id")
    unnumbered = releases.filter(tag.is_null())["experiment"].drop_nulls().unique()
    known = tag.is_in(releases["tag_id"].drop_nulls().implode())
    counted_only = pl.col("experiment").is_in(unnumbered.implode()).fill_null(False)
    by_id = tag.is_not_null() & (known | ~counted_only)
    return recaptures.filter(by_id), recaptures.filter(~by_id)


def _matched_by_id(returns: pl.DataFrame, releases: pl.DataFrame, min_days: int) -> pl.DataFrame:
    tags = releases.drop_nulls("tag_id").select(
        "tag_id", "cell", release_on=_date("release_year", latest=False)
    )
    if repeated := tags.filter(pl.col("tag_id").is_duplicated())["tag_id"].unique().to_list():
        raise DataError(
            f"{len(repeated):,} tags were released more than once, such as '{min(repeated)}', so "
            "their returns cannot be matched. Give each release its own tag_id."
        )
    # The longest time that the two dates allow: a tag is refused only if it surely breaks a rule.
    days = (_date("year", latest=True) - pl.col("release_on")).dt.total_days()
    returns = returns.join(tags, on="tag_id", how="left").sort(
        "year", "month", "day", "batch_id", "line", nulls_last=True
    )
    return returns.with_columns(
        reason=pl.when(pl.col("cell").is_null())
        .then(pl.lit("no such tag was released"))
        .when(days < 0)
        .then(pl.lit("dated before its release"))
        .when(~pl.struct("tag_id", possible=days >= 0).is_first_distinct())
        .then(pl.lit("the tag was already returned"))
        .when(days < min_days)
        .then(pl.lit(_TOO_SOON))
    )


def _date(year: str, *, latest: bool) -> pl.Expr:
    """The earliest or latest day that a date with unknown parts can be."""
    first = pl.date(year, pl.col("month").fill_null(12 if latest else 1), 1)
    day = pl.when(pl.col("month").is_not_null()).then(pl.col("day"))
    return (first + pl.duration(days=day - 1)).fill_null(first.dt.month_end() if latest else first)


def _matched_by_keys(
    returns: pl.DataFrame, cells: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each return with one cell that it may come from, and the pairs of cells that share returns.

    A key that no release has, such as ages in a table of totals, cannot rule a release out.
    """
    keys = [key for key in KEYS if cells[key].count()]
    named = returns.select(keys).unique().with_row_index("name")
    pairs = [pl.DataFrame(schema={"name": pl.UInt32, "cell": pl.UInt32, "earliest": pl.Int64})]
    for _, rows in named.group_by(pl.col(keys).is_null().name.suffix("_unknown")):
        given = [key for key in keys if rows[key].count()]
        rows = rows.select("name", *given)
        joined = rows.join(cells, on=given) if given else rows.join(cells, how="cross")
        pairs.append(joined.select("name", "cell", earliest="release_year"))
    candidates = pl.concat(pairs)
    first = candidates.group_by("name").agg(pl.col("cell", "earliest").min())
    returns = returns.join(named, on=keys, nulls_equal=True).join(first, on="name", how="left")
    returns = returns.with_columns(
        reason=pl.when(pl.col("cell").is_null())
        .then(pl.lit("no such release"))
        .when(pl.col("earliest") > _YEAR)
        .then(pl.lit("dated before its release"))
    )
    used = returns.filter(_REASON.is_null()).select("name", other="cell").unique()
    return returns, candidates.join(used, on="name").select("cell", "other")


def _connected(n_cells: int, links: pl.DataFrame) -> pl.Series:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = links["cell"].to_numpy(), links["other"].to_numpy()
    graph = coo_array((np.ones(links.height), ends), shape=(n_cells, n_cells))
    return pl.Series(connected_components(graph, directed=False)[1] + 1, dtype=pl.Int64)


def _release_table(releases: pl.DataFrame) -> pl.DataFrame:
    given, aged = pl.col("given"), pl.col("release_age").is_not_null()
    origin = (
        pl.when(given.all())
        .then(pl.lit("given"))
        .when(given.any())
        .then(pl.lit("given and from length"))
        .when(aged.any())
        .then(pl.lit("from length"))
    )
    keys = ["tag_group", *KEYS[:4], "month", "release_age"]
    table = releases.group_by(keys).agg(released=_COUNT.sum(), age_origin=origin)
    return table.sort(keys, nulls_last=True).rename({"release_year": "year", "release_age": "age"})


def _return_table(found: pl.DataFrame, groups: pl.DataFrame, last_year: int) -> pl.DataFrame:
    counts = (
        found.select("cell", "year", "count", "let_go")
        .join(groups.select("cell", "tag_group"), on="cell")
        .group_by("tag_group", "year")
        .agg(pl.col("let_go").sum(), returned=_COUNT.sum())
    )
    labels = groups.group_by("tag_group").agg(
        pl.when(pl.col(key).n_unique() == 1).then(pl.col(key).first()).alias(key) for key in KEYS
    )
    # A release is watched every year. In a table of totals, a year that is absent is unknown.
    watched = labels.filter(pl.col("release_year") <= last_year).select(
        "tag_group", year=pl.int_ranges("release_year", last_year + 1)
    )
    cells = counts.join(
        watched.explode("year"), on=["tag_group", "year"], how="full", coalesce=True
    )
    numbers = pl.col("returned", "let_go").fill_null(0)
    table = labels.join(cells, on="tag_group").select("tag_group", *KEYS, "year", numbers)
    return table.sort("tag_group", "year")


def _refuse_excess(releases: pl.DataFrame, returns: pl.DataFrame) -> None:
    released = releases.group_by("tag_group").agg(pl.col("released").sum())
    totals = returns.group_by("tag_group", *KEYS).agg(pl.col("returned").sum())
    excess = totals.join(released, on="tag_group").filter(pl.col("returned") > pl.col("released"))
    for row in excess.sort("tag_group").iter_rows(named=True):
        place = ", ".join(f"{key} {row[key]}" for key in KEYS if row[key] is not None)
        raise DataError(
            f"{row['returned']:g} tags were returned of {row['released']:g} released "
            f"({place or 'in all'}). Check the counts, and that no file is loaded twice."
        )


def _notes(
    releases: pl.DataFrame, groups: pl.DataFrame, unmatched: pl.DataFrame, last_year: int
) -> tuple[str, ...]:
    left_out = unmatched.group_by("reason").agg(pl.col("returned").sum(), _YEAR).sort("reason")
    notes = [
        f"Left out {count:,.0f} returns of {spans(years)}: {reason}. See derived.tag_unmatched."
        for reason, count, years in left_out.rows()
    ]
    for key in KEYS:
        joined = groups.filter(pl.col(key).n_unique().over("tag_group") > 1)["release_year"]
        if len(joined):
            notes.append(f"Releases of {spans(joined)} are pooled: some returns give no {key}.")
    if (unaged := releases.filter(pl.col("age").is_null())).height:
        count = unaged["released"].sum()
        notes.append(f"{count:,.0f} fish released in {spans(unaged['year'])} have no age.")
    if late := releases.filter(last_year < _YEAR)["year"].to_list():
        notes.append(f"Returns end before the releases of {spans(late)}, which have none yet.")
    return tuple(notes)
