"""What an analyst wants to know first about the advice."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import polars as pl

from yearclass.schema.connection import Connection, fetch, reading
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

_Parts = Iterator[str | pl.DataFrame]
_Read = Callable[[str], pl.DataFrame]
_WHEN = {"january": "on 1 January", "spawning": "at spawning"}
#: A smaller share of draws that fall short is left to the tables.
_NOTABLE_SHORTFALL = 0.01


def advice_summary(workspace: Workspace, models: Sequence[str]) -> Summary:
    sections = (_status, _decisions, _rebuilding, _indicator, _cycles, _warnings)
    with reading(workspace.database) as connection:
        reads = [partial(_current, connection, model) for model in models]
        return Summary(tuple(part for read in reads for each in sections for part in each(read)))


def _current(connection: Connection, model: str, table: str) -> pl.DataFrame:
    return fetch(connection, f"FROM result.{table} WHERE model = ? AND NOT stale", [model])


def _status(read: _Read) -> _Parts:
    points = {row["name"]: row for row in read("reference_points").iter_rows(named=True)}
    for now in read("stock_status").tail(1).iter_rows(named=True):
        yield (
            f"{now['model']}: SSB {_WHEN[now['biomass']]} in {now['year']} is "
            f"{now['ssb_t']:,.0f} t, {now['ssb_over_lrp']:.0%} of the LRP, in the {now['zone']} "
            f"zone. It is below the LRP with a probability of {_chance(now['p_critical'])}."
        )
        rates = ", ".join(
            f"{name} {row['estimate']:.3f}"
            for name, row in points.items()
            if row["f_mean"] is not None
        )
        yield f"  LRP {_tonnes(points['lrp_t'])}; USR {_tonnes(points['usr_t'])}. {rates}"


def _tonnes(row: dict[str, Any]) -> str:
    interval = f" (95%: {row['lower']:,.0f} to {row['upper']:,.0f})" if row["std_error"] else ""
    return f"{row['estimate']:,.0f} t{interval}"


def _decisions(read: _Read) -> _Parts:
    table = read("decision_table")
    if table.is_empty():
        return
    last = table.filter(pl.col("year") == pl.col("year").max())
    yield (
        f"Projections to {last['year'][0]}. p_above_lrp is of SSB {_WHEN[last['biomass'][0]]}; "
        f"the ratio and growth are of SSB {_WHEN[last['trend_biomass'][0]]}."
    )
    shares = pl.col("p_above_lrp", "ssb_over_lrp", "p_growth", "p_shortfall")
    yield last.select("scenario", "option", shares.round(2))


def _rebuilding(read: _Read) -> _Parts:
    plans = read("rebuilding")
    if plans.is_empty():
        return
    first = plans.row(0, named=True)
    yield f"Rebuilding target: {first['target_t']:,.0f} t of SSB {_WHEN[first['biomass']]}."
    for plan in plans.iter_rows(named=True):
        yield f"  {plan['scenario']}: {' '.join(_verdict(plan))}"
    options = read("rebuilding_options").filter(pl.col("option") != "no_fishing")
    if options.height:
        years = pl.col("milestone_year", "target_year").cast(pl.String).fill_null("never")
        caught = pl.col("cumulative_catch_t").round()
        yield options.select("scenario", "option", years, caught, "within_3_tmin")
    short = read("rebuilding_progress").filter(pl.col("p_shortfall") >= _NOTABLE_SHORTFALL)
    if short.height:
        yield (
            f"  In up to {max(short['p_shortfall']):.0%} of a year's draws the catch cannot be "
            "taken: see p_shortfall in result.rebuilding_progress."
        )


def _verdict(plan: dict[str, Any]) -> Iterator[str]:
    if not plan["rebuilds"]:
        yield f"never rebuilds within the horizon ({plan['horizon_year']}), even with F = 0."
    elif plan["tmin_years"]:
        yield f"Tmin is {plan['tmin_years']} years ({plan['tmin_year']})."
    else:
        yield "already at the target, so Tmin is 0."
    limits = []
    if plan["max_catch_t"] is not None:
        limits.append(f"a constant catch of up to {plan['max_catch_t']:,.0f} t")
    if plan["max_m_multiple"] is not None:
        limits.append(f"up to {plan['max_m_multiple']:.2f} times M from age {plan['m_from_age']}")
    if limits:
        yield f"At the target in {plan['search_year']} with {', or '.join(limits)}."


def _indicator(read: _Read) -> _Parts:
    for now in read("indicator").tail(1).iter_rows(named=True):
        verdict = {
            True: "It has left the projection, which calls for an assessment.",
            False: "It agrees with the projection.",
            None: "That year is not projected.",
        }[now["triggered"]]
        yield (
            f"Indicator '{now['series']}' in {now['year']}: {now['indicator_t']:,.0f} t, in the "
            f"{now['zone']} zone. {verdict}"
        )


def _cycles(read: _Read) -> _Parts:
    for peak in read("recruitment_periodogram").drop_nulls("p_value").iter_rows(named=True):
        yield (
            f"The strongest cycle in recruitment has a period of {peak['period_years']:.1f} years "
            f"(p = {peak['p_value']:.2g})."
        )


def _warnings(read: _Read) -> _Parts:
    yield from (f"Warning: {text}" for text in read("advice_warnings")["warning"].unique().sort())


def _chance(probability: float) -> str:
    """An estimate is never certain, so it is not rounded to certainty.

    >>> _chance(0.004), _chance(0.25), _chance(1.0)
    ('under 1%', '25%', 'over 99%')
    """
    if probability < 0.01:
        return "under 1%"
    return "over 99%" if probability > 0.99 else f"{probability:.0%}"
