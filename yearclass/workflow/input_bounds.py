"""The reported catch and its bounds, by year."""

from collections.abc import Iterator, Mapping, Sequence
from math import fsum
from statistics import median

import polars as pl

from yearclass.errors import DataError, did_you_mean, spans
from yearclass.sections import span_range
from yearclass.workflow.input_rules import BoundRule, Factors
from yearclass.workflow.step import Context

#: One year's tonnes by fleet. A fleet whose figures are all missing is absent.
Landings = Mapping[str | None, float]
_QUANTITIES = ("reported_t", "lower_t", "upper_t")
#: A sum of products that is this many times off is a slip, such as pounds for kilograms.
_SLIP = 2


def catch_inputs(
    context: Context, rules: Sequence[BoundRule], products: Mapping[int, float]
) -> pl.DataFrame:
    """`products` is the catch-at-age times its weights, the last resort."""
    schema = {"quantity": pl.String, "year": pl.Int64, "value": pl.Float64, "origin": pl.String}
    rows = pl.DataFrame(list(_rows(context, rules, products)), schema=schema, orient="row")
    context.notes += _doubts_of_units(rows, products)
    return rows


def _doubts_of_units(rows: pl.DataFrame, products: Mapping[int, float]) -> Iterator[str]:
    """The models take only proportions from the catch-at-age, so they would not notice a slip."""
    totals = rows.filter(pl.col("value") > 0).group_by("year").agg(pl.col("value").min())
    highest = dict(rows.filter(quantity="upper_t").select("year", "value").rows())
    ratios = {}
    for year, lowest in totals.rows():
        if product := products.get(year):
            nearest = min(max(product, lowest), highest.get(year) or lowest)
            if not 1 / _SLIP < product / nearest < _SLIP:
                ratios[year] = product / nearest
    if ratios:
        yield (
            f"Warning: in {spans(ratios)} the catch-at-age times its weights is about "
            f"{median(ratios.values()):,.4g} times the total catch. Check the units of "
            "catch_at_age (thousands), catch_weight (kg) and the landings or bounds (t)."
        )


def _rows(
    context: Context, rules: Sequence[BoundRule], products: Mapping[int, float]
) -> Iterator[tuple[str, int, float | None, str]]:
    landings = _landings(context)
    supplied = {row["year"]: row for row in context.rows("catch_bounds").iter_rows(named=True)}
    for year in span_range(context.stock.years):
        landed = landings.get(year, {})
        reported = fsum(landed.values()) if landed else None
        ruling = [rule for rule in rules if rule.years is None or year in span_range(rule.years)]
        if ruling:
            values, origin = _by_rule(ruling[-1], landed, year), "rule"
        elif year in supplied:
            bounds = supplied[year]
            values, origin = (reported, bounds["lower_t"], bounds["upper_t"]), "supplied"
        elif reported is not None:
            values, origin = (reported, reported, reported), "landings, taken as exact"
        elif year in products and not landings and not supplied:
            values, origin = (None, products[year], products[year]), "catch-at-age x weights"
        else:
            continue
        yield from ((name, year, x, origin) for name, x in zip(_QUANTITIES, values, strict=True))


def _landings(context: Context) -> dict[int, dict[str | None, float]]:
    # Decimals add up to the same digits in any order, so the fits' fingerprints do not move.
    totals = context.sql(
        "SELECT year, lower(fleet) AS fleet, "
        "(sum(weight_t::DECIMAL(18, 9)) FILTER (flag IS NULL))::DOUBLE, "
        "count(flag) AS n_flagged, count(*) FILTER (weight_t IS NULL) AS n_missing, "
        "sum(weight_t) FILTER (flag IS NOT NULL AND weight_t > 0) AS flagged_t "
        "FROM raw.landings GROUP BY ALL"
    )
    landings: dict[int, dict[str | None, float]] = {}
    for year, fleet, tonnes, *_ in totals.rows():
        if tonnes is not None:
            landings.setdefault(year, {})[fleet] = tonnes
    if flagged := totals["n_flagged"].sum():
        context.notes.append(
            f"Left out {flagged:,} flagged rows of raw.landings, with "
            f"{totals['flagged_t'].sum():,.1f} t. If a code stands for an unknown month or day, "
            "list it under `missing` in its source."
        )
    partial = totals.filter(pl.col("n_missing") > 0, pl.col("year").is_in(list(landings)))
    if years := set(partial["year"]) & set(span_range(context.stock.years)):
        context.notes.append(
            f"Some landings of {spans(years)} have no weight, so the totals are of the others."
        )
    return landings


def _by_rule(
    rule: BoundRule, landed: Landings, year: int
) -> tuple[float | None, float | None, float | None]:
    if not landed:
        return None, None, None
    landed = dict.fromkeys(map(str.lower, rule.zero_if_missing), 0.0) | dict(landed)
    return (
        _weighted(rule.reported, landed, year),
        _weighted(rule.lower, landed, year) + rule.lower_extra_t,
        _weighted(rule.upper, landed, year) + rule.upper_extra_t,
    )


def _weighted(factors: Factors, landed: Landings, year: int) -> float:
    if not isinstance(factors, dict):
        return factors * fsum(landed.values())
    for fleet in factors:
        if fleet.lower() not in landed:
            raise DataError(
                f"inputs.catch_bounds needs the landings of fleet '{fleet}' in {year}, and there "
                "are none. Add them, or list the fleet in the rule's zero_if_missing. "
                f"{did_you_mean(fleet, filter(None, landed))}"
            )
    return fsum(factor * landed[fleet.lower()] for fleet, factor in factors.items())
