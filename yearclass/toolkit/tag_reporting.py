"""Reporting rates, from the returns of each reward level against those of the highest."""

import polars as pl

from yearclass.errors import SettingsError, did_you_mean, spans

_HIGH = ("high", "h", "élevée", "élevé", "haute")
_SCHEMA = {"year": pl.Int64, "reward": pl.String, "origin": pl.String} | dict.fromkeys(
    ("rate", "std_error", "n_returned", "n_high_reward"), pl.Float64
)


def reporting_rates(
    releases: pl.DataFrame,
    returns: pl.DataFrame,
    high_reward: str | None = None,
    high_reward_reporting: float = 1.0,
) -> tuple[pl.DataFrame, list[str]]:
    """Rates by year and reward from `TagTables`, and notes.

    Levels are compared only within one experiment and year of release, where they met the same
    fishery, and the comparisons are joined as a Mantel-Haenszel ratio.
    """
    levels = returns["reward"].drop_nulls().unique().sort().to_list()
    if high_reward is None and len(levels) < 2 and not set(levels) & set(_HIGH):
        return pl.DataFrame(schema=_SCHEMA), []
    high = _high_level(levels, high_reward)
    pairs = _pairs(releases, returns, high)
    yearly = pairs.group_by("reward", "year").agg(**_ratio(high_reward_reporting))
    overall = pairs.group_by("reward").agg(**_ratio(high_reward_reporting))
    wanted = returns.select("reward", "year").drop_nulls().unique()
    informed = (pl.col("n_returned") > 0) & (pl.col("n_high_reward") > 0)
    own = yearly.filter(informed).with_columns(origin=pl.lit("this year"))
    borrowed = wanted.join(own, on=["reward", "year"], how="anti").join(
        overall.filter(informed).with_columns(origin=pl.lit("all years")), on="reward"
    )
    assumed = wanted.filter(pl.col("reward") == high).with_columns(
        rate=pl.lit(high_reward_reporting, pl.Float64), origin=pl.lit("assumed")
    )
    rates = pl.concat([own, borrowed, assumed], how="diagonal").sort("year", "reward")
    above = pl.col("rate") > 1
    notes = [
        f"Reward '{reward}' in {spans(rows['year'])}: {problem}."
        for problem, found in (
            ("too few returns, so the reporting rate is that of all years", borrowed),
            ("the reporting rate came out above 1, and is set to 1", rates.filter(above)),
            (
                f"no reporting rate, as no experiment has returns of both it and '{high}'",
                wanted.join(rates, on=["reward", "year"], how="anti"),
            ),
        )
        for (reward,), rows in found.sort("reward").group_by("reward", maintain_order=True)
    ]
    origin = pl.when(above).then(pl.col("origin") + ", capped at 1").otherwise("origin")
    rates = rates.with_columns(pl.col("rate").clip(upper_bound=1), origin=origin)
    return rates.select(*_SCHEMA), notes


def _high_level(levels: list[str], named: str | None) -> str:
    if named is not None:
        if named.lower() not in levels:
            raise SettingsError(
                f"derive.tags.high_reward: no tag has the reward '{named}'. "
                f"{did_you_mean(named, levels)}"
            )
        return named.lower()
    if len(words := [level for level in levels if level in _HIGH]) == 1:
        return words[0]
    amounts = pl.Series(levels).str.strip_chars("$€£ ").cast(pl.Float64, strict=False)
    if amounts.null_count():
        raise SettingsError(
            f"Which of the rewards {', '.join(levels)} is the high one? Set high_reward under "
            "[derive.tags]."
        )
    return levels[amounts.arg_max() or 0]


def _pairs(releases: pl.DataFrame, returns: pl.DataFrame, high: str) -> pl.DataFrame:
    """For each experiment and year, a lower level's tags beside the high level's."""
    released = releases.group_by("tag_group").agg(pl.col("released").sum())
    keys = ["experiment", "release_year", "year"]
    totals = (
        returns.drop_nulls(["reward", "release_year"])
        .join(released, on="tag_group")
        .group_by("reward", *keys)
        .agg(pl.col("released", "returned").sum())
    )
    is_high = pl.col("reward") == high
    return totals.filter(~is_high).join(
        totals.filter(is_high).drop("reward"), on=keys, suffix="_high", nulls_equal=True
    )


def _ratio(scale: float) -> dict[str, pl.Expr]:
    """The Mantel-Haenszel ratio of two shares, with Greenland and Robins' variance of its log."""
    low, high = pl.col("returned"), pl.col("returned_high")
    n_low, n_high = pl.col("released"), pl.col("released_high")
    total = n_low + n_high
    above, below = (low * n_high / total).sum(), (high * n_low / total).sum()
    spread = ((n_low * n_high * (low + high) - low * high * total) / total**2).sum()
    rate = scale * above / below
    return {
        "rate": rate,
        "std_error": rate * (spread / (above * below)).sqrt(),
        "n_returned": low.sum(),
        "n_high_reward": high.sum(),
    }
