"""Reference points, the equilibria behind them, and harvest rules."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart, interval, table
from yearclass.report.language import Words
from yearclass.report.panel import distinct
from yearclass.report.plot import Plot
from yearclass.report.results import Results
from yearclass.report.sections.marks import advised, model_heading, point_name, when


def reference_points(results: Results, words: Words) -> Blocks:
    models = advised(results, "result.reference_points")
    for model in models:
        yield from model_heading(results, words, model, models)
        yield from _points(results, words, model)
        yield from _equilibrium(results, words, model)
        yield from _rules(results, words, model)


def _points(results: Results, words: Words, model: str) -> Blocks:
    def named(name: str) -> str:
        unit = {"t": "t", "thousands": "thousands"}.get(name.rpartition("_")[2], "per_year")
        return f"{point_name(words, name)} ({words(f'unit.{unit}')})"

    rows = results.current("result.reference_points", model=model)
    rows = rows.sort(~pl.col("name").is_in(["lrp_t", "usr_t"]), maintain_order=True)
    point = pl.col("name").map_elements(named, pl.String)
    rows = rows.with_columns(point=point, interval=interval())
    formats = {"point": "", "estimate": "exact", "interval": "interval", "f_mean": "exact"}
    caption = words("points.table", model=model, when=when(words, results.biomass(model)))
    yield from table(words, caption, rows, "result.reference_points", formats | {"note": "stored"})


def _equilibrium(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.equilibrium", model=model).rename({"f": "full_f"})
    names = [x for x in ("spr_pct", "yield_per_recruit_kg", "yield_t") if rows[x].sum()]
    if not names:
        return
    rates = {
        name: point["estimate"]
        for name, point in results.reference_points(model).items()
        if name.startswith("f") and point["estimate"] <= max(rows["full_f"])
    }
    plot = Plot(words, len(names), columns=3, height=2.3)
    for name in names:
        panel = plot.panel("full_f", name)
        panel.line(rows, name)
        for index, (point, f) in enumerate(rates.items(), start=1):
            panel.upright(f, point_name(words, point), **distinct(index))
    caption = words("points.equilibrium", model=model, when=when(words, results.biomass(model)))
    yield Chart(f"equilibrium-{model}", caption, plot, "result.equilibrium")


def _rules(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.harvest_rules", model=model).rename({"f": "full_f"})
    if not (names := [x for x in ("catch_t", "full_f") if rows[x].is_not_null().any()]):
        return
    plot, end = Plot(words, len(names), height=2.3), 1.25 * max(100, *rows["ssb_pct_lrp"])
    panels = {name: plot.panel("ssb_pct_lrp", name) for name in names}
    for index, rule in enumerate(rows.partition_by("rule")):
        name = "catch_t" if rule["catch_t"].is_not_null().all() else "full_f"
        ends = rule[[0, -1]].with_columns(ssb_pct_lrp=pl.Series([0.0, end]))
        style = {"drawstyle": "steps-post" if rule["shape"][0] == "steps" else "default"}
        points = pl.concat([ends[0], rule, ends[1]])
        panels[name].line(points, name, rule["rule"][0], **style, **distinct(index))
    caption = words("points.rules", when=when(words, results.biomass(model)))
    yield Chart(f"harvest-rules-{model}", caption, plot, "result.harvest_rules")
