"""Biomass, recruitment and mortality, and the catch within its bounds."""

from typing import Any

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text, interval, table
from yearclass.report.language import Words
from yearclass.report.panel import BLACK, GREY, ORANGE, PURPLE
from yearclass.report.plot import Plot
from yearclass.report.results import SSB, Results
from yearclass.report.sections.marks import (
    estimate,
    limits,
    model_heading,
    point_name,
    varies,
    when,
)

_SOURCE = "result.estimates"
#: Catches that differ by more than this factor cannot all be seen on a plain scale.
_WIDE_RANGE = 50


def estimates(results: Results, words: Words) -> Blocks:
    for model in results.featured:
        yield from model_heading(results, words, model, results.featured)
        if model not in results.advised:
            yield Text(words("estimates.stand_in", model=model), "warning")
        yield _trajectories(results, words, model)
        yield from _mortality_at_age(results, words, model)
        yield _catch(results, words, model)
        yield from _by_year(results, words, model)


def _facts(results: Results, words: Words, model: str) -> dict[str, Any]:
    ages = results.estimates(model, "numbers_thousands")["age"]
    first, last = results.stock.mean_f_ages or (ages.min(), ages.max())
    means = dict(results.models[model]).get("mean_rates", "unweighted")
    return {
        "model": model,
        "when": when(words, results.biomass(model)),
        "age": ages.min(),
        "means": words(f"estimates.{means}", first=first, last=last),
    }


def _trajectories(results: Results, words: Words, model: str) -> Chart:
    points, ssb = results.reference_points(model), SSB[results.biomass(model)]
    plot = Plot(words, 4)
    panels = {x: plot.panel("year", x) for x in (ssb, "recruits_thousands", "f_mean", "m_mean")}
    for quantity, panel in panels.items():
        estimate(panel, words, results.estimates(model, quantity))
    if results.stock.spawning_time:
        (other,) = set(SSB.values()) - {ssb}
        label = words(f"label.{other}")
        panels[ssb].line(results.estimates(model, other), "estimate", label, color=BLACK, lw=0.7)
    limits(panels[ssb], words, points)
    if points.get(name := results.reference_f, {}).get("f_mean") is not None:
        label = words("legend.reference_f", name=point_name(words, name))
        panels["f_mean"].level(points[name]["f_mean"], label, color=PURPLE, linestyle=":", lw=1.5)
    caption = words("estimates.figure", **_facts(results, words, model))
    if points and results.stock.spawning_time:
        caption += " " + words("estimates.limits", when=when(words, results.biomass(model)))
    if not results.estimates(model, "m")["std_error"].sum():
        caption += " " + words("estimates.fixed_m")
    return Chart(f"estimates-{model}", caption, plot, _SOURCE)


def _mortality_at_age(results: Results, words: Words, model: str) -> Blocks:
    for rate in ("f", "m"):
        if varies(rows := results.estimates(model, rate)):
            plot = Plot(words, height=2.2)
            plot.colour_scale(plot.panel("year", "age").cells(rows, "estimate"), rate)
            caption = words(f"estimates.{rate}_at_age", model=model)
            yield Chart(f"{rate}-at-age-{model}", caption, plot, _SOURCE)


def _catch(results: Results, words: Words, model: str) -> Chart:
    bounds, rows = results.current("model.catch"), results.estimates(model, "catch_t")
    plot = Plot(words, height=2.8)
    panel = plot.panel("year", "catch_t")
    panel.band(bounds, words("legend.catch_bounds"), ("lower_t", "upper_t"), ORANGE)
    for end in ("lower_t", "upper_t"):
        panel.line(bounds, end, color=ORANGE, linewidth=0.6)
    panel.line(rows, "estimate", words("legend.estimated_catch"))
    panel.points(bounds, "reported_t", words("legend.reported"), color=GREY)
    caption, least = words("estimates.catch", model=model), min(rows["estimate"])
    if bounds["lower_t"].min() != 0 and 0 < _WIDE_RANGE * least < max(rows["estimate"]):
        panel.axes.set_yscale("log")
        caption += " " + words("estimates.log_scale")
    return Chart(f"catch-{model}", caption, plot, "model.catch")


def _by_year(results: Results, words: Words, model: str) -> Blocks:
    ssb = SSB[results.biomass(model)]
    rows = results.estimates(model, ssb).select(
        "year", pl.col("estimate").alias(ssb), interval=interval()
    )
    formats = {"year": "", ssb: "exact", "interval": "interval", "recruits_thousands": "exact"}
    formats |= {"f_mean": ".3f", "m_mean": ".3f", "catch_t": "exact"}
    for name in list(formats)[3:]:
        values = results.estimates(model, name).select("year", pl.col("estimate").alias(name))
        rows = rows.join(values, "year", "left")
    caption = words("estimates.table", **_facts(results, words, model))
    yield from table(words, caption, rows.sort("year", descending=True), _SOURCE, formats)
