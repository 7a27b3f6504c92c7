"""Records put into strata: a year, a period, an area group and a gear group."""

from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

import polars as pl

from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.sections import span_range
from yearclass.toolkit.catch_at_age.settings import PERIODS_A_YEAR, CatchAtAgeSettings, Pool
from yearclass.toolkit.columns import with_types

STRATUM = ["year", "period", "area", "gear"]
_PLACE = {"year": pl.Int64, "quarter": pl.Int64, "month": pl.Int64, "day": pl.Int64}
_CODES = {"area": pl.String, "gear": pl.String}
_MAX_NAMED = 12


def with_place(rows: pl.DataFrame, **types: type[pl.DataType]) -> pl.DataFrame:
    """Time, area, gear and the named columns alone."""
    return with_types(rows, _PLACE | _CODES | types).fill_nan(None)


def stratified(
    rows: pl.DataFrame, settings: CatchAtAgeSettings, what: str, notes: list[str]
) -> pl.DataFrame:
    """Adds the period, and replaces codes by their groups. What is not known stays null."""
    period = (pl.col("month") - 1) * PERIODS_A_YEAR[settings.period] // 12 + 1
    if settings.period == "quarter":
        period = period.fill_null(pl.col("quarter"))
    rows = rows.with_columns(period=period.fill_null(1) if settings.period == "year" else period)
    for factor, groups in (("area", settings.area_groups), ("gear", settings.gear_groups)):
        codes = rows[factor].str.strip_chars().str.to_uppercase().replace("", None)
        group_of = {code: _group(code, groups) for code in codes.drop_nulls().unique()}
        if unknown := [code for code, group in group_of.items() if group is None]:
            notes.append(
                f"{factor}_groups lacks {_named(unknown)} of the {what}, "
                f"whose {factor} is therefore taken as unknown."
            )
        grouped = codes.replace_strict(group_of, default=None, return_dtype=pl.String)
        rows = rows.with_columns(codes.alias(f"{factor}_code"), grouped.alias(factor))
    return rows


def landed_strata(
    landings: pl.DataFrame, years: Sequence[int], settings: CatchAtAgeSettings, notes: list[str]
) -> pl.DataFrame:
    """Each stratum's tonnes and pool. A stratum of no tonnes may still put samples in a pool."""
    if settings.pool_column:
        landings = landings.with_columns(pool=pl.col(settings.pool_column))
    rows = with_place(landings, weight_t=pl.Float64, pool=pl.String)
    rows = stratified(rows.filter(pl.col("year").is_in(years)), settings, "landings", notes)
    strata = (
        rows.group_by(STRATUM)
        .agg(landings_t=pl.col("weight_t").sort().sum(), pool=pl.col("pool").drop_nulls().unique())
        .sort(STRATUM, nulls_last=True)
    )
    for *stratum, _, pools in strata.filter(pl.col("pool").list.len() > 1).rows():
        if settings.pool_column:
            raise DataError(
                f"The landings put the stratum {describe(stratum)} in the pools {_named(pools)}. "
                f"Give it one {settings.pool_column}, or use finer groups."
            )
    strata = strata.with_columns(pl.col("pool").list.first())
    _note_unknowns(strata, notes)
    return strata.with_columns(pool=pool_of(strata, strata, settings))


def of_fleets(landings: pl.DataFrame, fleets: Sequence[str]) -> pl.DataFrame:
    if not fleets:
        return landings
    names = with_place(landings, fleet=pl.String)["fleet"].str.to_lowercase()
    for fleet in fleets:
        if fleet.lower() not in names:
            raise SettingsError(
                f"derive.catch_at_age.fleets: no landings are of '{fleet}'. "
                f"{did_you_mean(fleet, names.drop_nulls().unique())}"
            )
    return landings.filter(names.is_in([fleet.lower() for fleet in fleets]))


def pool_of(rows: pl.DataFrame, strata: pl.DataFrame, settings: CatchAtAgeSettings) -> pl.Series:
    """The pool of each row's stratum."""
    if settings.pool_column:
        places = rows.select(STRATUM)
        return places.join(strata, STRATUM, "left", nulls_equal=True, maintain_order="left")["pool"]
    pools = (pl.when(_within(pool)).then(pl.lit(pool.name)) for pool in settings.pools)
    return rows.with_columns(pool=pl.coalesce(*pools, pl.lit(None, pl.String)))["pool"]


def check_group_names(settings: CatchAtAgeSettings, *frames: pl.DataFrame) -> None:
    """A mistyped group would otherwise match nothing, without a word."""
    for key, factor, sets in (
        ("adjacent_areas", "area", settings.adjacent_areas or ()),
        ("similar_gears", "gear", settings.similar_gears),
        ("pools", "area", [pool.areas for pool in settings.pools]),
        ("pools", "gear", [pool.gears for pool in settings.pools]),
    ):
        known = set(getattr(settings, f"{factor}_groups"))
        known.update(*(frame[factor].drop_nulls().unique() for frame in frames))
        for name in (name for names in sets for name in names):
            if name.upper() not in map(str.upper, known):
                raise SettingsError(
                    f"derive.catch_at_age.{key}: there is no {factor} group '{name}'. "
                    f"{did_you_mean(name, known)}"
                )


def describe(stratum: Iterable[object]) -> str:
    """
    >>> describe([2020, 3, "4T", None])
    '(year 2020, period 3, area 4T, gear unknown)'
    """
    parts = zip(STRATUM, stratum, strict=False)
    return f"({', '.join(f'{name} ' + str(value or 'unknown') for name, value in parts)})"


def _group(code: str, groups: Mapping[str, Sequence[str]]) -> str | None:
    """A listed code comes before a group's own name, and that before a pattern."""
    listed = [(text.strip().upper(), name) for name, codes in groups.items() for text in codes]
    matches = [name for text, name in listed if text == code]
    matches += [name for name in groups if name.upper() == code]
    matches += [name for text, name in listed if fnmatchcase(code, text)]
    return next(iter(matches), None) if groups else code


def _within(pool: Pool) -> pl.Expr:
    tests = [pl.lit(True)]
    if pool.years:
        tests.append(pl.col("year").is_in(span_range(pool.years)))
    if pool.periods:
        tests.append(pl.col("period").is_in(pool.periods))
    for factor, names in (("area", pool.areas), ("gear", pool.gears)):
        if names:
            tests.append(pl.col(factor).str.to_uppercase().is_in([x.upper() for x in names]))
    return pl.all_horizontal(tests)


def _note_unknowns(strata: pl.DataFrame, notes: list[str]) -> None:
    for factor in STRATUM[1:]:
        if tonnes := strata.filter(pl.col(factor).is_null())["landings_t"].sum():
            notes.append(
                f"{tonnes:,.1f} t of landings have no {factor}, "
                f"and were raised with the samples of every {factor}."
            )


def _named(names: Iterable[str]) -> str:
    names = sorted(names)
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(f"'{name}'" for name in names[:_MAX_NAMED]) + more
