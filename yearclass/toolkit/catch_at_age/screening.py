"""Records that cannot serve, or that the settings take for errors. Each kind is counted."""

import numpy as np
import polars as pl

from yearclass.toolkit.catch_at_age.settings import CatchAtAgeSettings

_LENGTH, _AGE, _WEIGHT = pl.col("length_mm"), pl.col("age"), pl.col("weight_g")
_MIN_FISH_FOR_A_LINE = 10


def usable_lengths(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    whole = ((_LENGTH > 0) & (pl.col("count") >= 0)).fill_null(False)
    if lacking := rows.filter(~whole).height:
        notes.append(f"Left out {lacking:,} length frequencies that lack a length or a count.")
    return rows.filter(whole, pl.col("count") > 0)


def large_samples(
    rows: pl.DataFrame, sample: list[str], settings: CatchAtAgeSettings, notes: list[str]
) -> pl.DataFrame:
    least = settings.min_sample_fish
    # Counts may be shares of a sample, whose sum can fall just short of 1.
    small = (pl.col("count").sum().over(sample) < least) & (least > 1)
    if dropped := rows.filter(small).n_unique(sample):
        notes.append(f"Left out {dropped:,} length samples of fewer than {least} fish.")
    return rows.filter(~small)


def usable_fish(fish: pl.DataFrame, settings: CatchAtAgeSettings, notes: list[str]) -> pl.DataFrame:
    """A doubtful age or weight is blanked, so that the fish still serves for the other."""
    fish = fish.with_columns(pl.when(_AGE >= 0).then(_AGE), pl.when(_WEIGHT > 0).then(_WEIGHT))
    informative = _AGE.is_not_null() | _WEIGHT.is_not_null()
    if lacking := fish.filter(informative, _LENGTH.fill_null(0) <= 0).height:
        notes.append(f"Left out {lacking:,} aged or weighed fish that lack a length.")
    fish = fish.filter(_LENGTH > 0)
    if oldest := settings.max_age:
        fish = _blanked(fish, "age", _AGE.gt(oldest), f"ages above {oldest}", notes)
    if reach := settings.length_outlier_iqr:
        low, high = (_LENGTH.quantile(p, "linear").over("age") for p in (0.25, 0.75))
        odd = ~_LENGTH.is_between(low - reach * (high - low), high + reach * (high - low))
        fish = _blanked(fish, "age", odd, "ages of fish far too long or short for them", notes)
    if factor := settings.weight_outlier_factor:
        what = f"weights more than {factor:g} times above or below the usual at their length"
        odd = _weight_residual(fish).abs() > np.log(factor)
        fish = _blanked(fish, "weight_g", odd, what, notes)
    return fish.filter(informative)


def _blanked(
    fish: pl.DataFrame, column: str, doubtful: pl.Expr, what: str, notes: list[str]
) -> pl.DataFrame:
    if count := fish.filter(doubtful)[column].count():
        notes.append(f"Left out {count:,} {what}.")
    return fish.with_columns(pl.when(doubtful).then(None).otherwise(column).alias(column))


def _weight_residual(fish: pl.DataFrame) -> pl.Expr:
    """From a line through medians, which a length typed in centimetres cannot tilt."""
    weighed = fish.drop_nulls("weight_g").sort("length_mm", "weight_g")
    if weighed.height < _MIN_FISH_FOR_A_LINE:
        return pl.lit(0.0)
    logs = np.log(weighed.select("length_mm", "weight_g").to_numpy())
    short, _, long = (np.median(third, axis=0) for third in np.array_split(logs, 3))
    run, rise = long - short
    slope = rise / run if run > 0.05 else 3.0
    intercept = float(np.median(logs[:, 1] - slope * logs[:, 0]))
    return _WEIGHT.log() - float(slope) * _LENGTH.log() - intercept
