"""`[derive.catch_at_age]`."""

from collections.abc import Mapping

import polars as pl

from yearclass.errors import SettingsError, did_you_mean
from yearclass.schema.definition import identifier
from yearclass.toolkit.catch_at_age import CatchAtAgeSettings, catch_at_age
from yearclass.workflow.step import Context, Step

_FRAMES = {
    "derived.catch_at_age": "at_age",
    "derived.catch_at_length": "at_length",
    "derived.catch_at_age_covariance": "covariance",
    "derived.catch_strata": "strata",
    "derived.catch_stratum_ages": "stratum_ages",
    "derived.catch_stratum_samples": "stratum_samples",
    "derived.catch_keys": "keys",
}


def _run(context: Context, settings: CatchAtAgeSettings) -> Mapping[str, pl.DataFrame]:
    landings = _landings(context, settings.pool_column)
    frequencies, fish = context.rows("length_frequencies"), context.rows("fish")
    result = catch_at_age(landings, frequencies, fish, context.stock, settings, context.progress)
    context.notes += result.notes
    return {table: getattr(result, frame) for table, frame in _FRAMES.items()}


def _landings(context: Context, pool_column: str | None) -> pl.DataFrame:
    """Summed by the database, since there may be millions of rows."""
    columns = ["year", "quarter", "month", "area", "gear", "fleet"]
    if pool_column:
        known = context.sql("FROM raw.landings LIMIT 0").columns
        if pool_column not in known:
            raise SettingsError(
                f"derive.catch_at_age.pool_column: the landings have no column '{pool_column}'. "
                f"{did_you_mean(pool_column, known)}"
            )
        columns = list(dict.fromkeys([*columns, pool_column]))
    # Decimals add up to the same digits in any order.
    totals = context.sql(
        f"SELECT {', '.join(map(identifier, columns))}, count(*) AS n_rows, "
        "coalesce(flag, CASE WHEN weight_t IS NULL THEN 'weight_t is missing' END) AS reason, "
        "(sum(weight_t::DECIMAL(18, 9)) FILTER (flag IS NULL))::DOUBLE AS weight_t "
        "FROM raw.landings GROUP BY ALL"
    )
    left_out = totals.drop_nulls("reason").group_by("reason").agg(pl.sum("n_rows"))
    for reason, count in left_out.sort("reason").rows():
        context.notes.append(f"Left out {count:,} rows of raw.landings: {reason}.")
    return totals.filter(pl.col("reason").is_null())


STEP = Step(
    "catch_at_age",
    CatchAtAgeSettings,
    _run,
    writes=tuple(_FRAMES),
    provides={
        "catch_at_age": "SELECT *, numbers_thousands AS value FROM derived.catch_at_age",
        "catch_weight": "SELECT year, age, mean_weight_kg AS value FROM derived.catch_at_age",
    },
)
