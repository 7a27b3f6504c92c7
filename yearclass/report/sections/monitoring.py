"""The indicator that stands in between assessments, and cycles in recruitment."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text
from yearclass.report.language import Words
from yearclass.report.panel import BLACK, BLUE, VERMILION
from yearclass.report.plot import Plot
from yearclass.report.results import SSB, Results
from yearclass.report.sections.futures import option_name
from yearclass.report.sections.marks import advised, limits, model_heading, when


def indicator(results: Results, words: Words) -> Blocks:
    models = advised(results, "result.indicator")
    for model in models:
        yield from model_heading(results, words, model, models)
        rows = results.current("result.indicator", model=model).sort("year")
        now = rows.row(-1, named=True)
        now |= {"zone": words(f"zone.{now['zone']}"), "when": when(words, now["biomass"])}
        now["option"] = option_name(results, words, now["option"])
        verdict = {True: "triggered", False: "agrees", None: "unprojected"}[now["triggered"]]
        sentence = f"{words('indicator.now', **now)} {words(f'indicator.{verdict}')}"
        yield Text(sentence, "warning" if now["triggered"] else "plain")
        plot = Plot(words, height=2.7)
        panel = plot.panel("year", SSB[now["biomass"]])
        panel.line(rows, "ssb_t", words("indicator.ssb"))
        panel.band(rows, words("indicator.band"), ("band_lower_t", "band_upper_t"))
        panel.line(rows, "indicator_t", words("indicator.line"), color=BLACK, marker="o", lw=0.8)
        alarm = {"color": VERMILION, "marker": "x", "markersize": 7, "markeredgewidth": 1.5}
        panel.points(rows.filter("triggered"), "indicator_t", words("indicator.trigger"), **alarm)
        limits(panel, words, results.reference_points(model), ["lrp_t"])
        caption = words("indicator.figure", **now)
        yield Chart(f"indicator-{model}", caption, plot, "result.indicator")


def cycles(results: Results, words: Words) -> Blocks:
    source = "result.recruitment_periodogram"
    models = advised(results, source)
    for model in models:
        yield from model_heading(results, words, model, models)
        periods = results.current(source, model=model)
        for peak in periods.drop_nulls("p_value").iter_rows(named=True):
            yield Text(words("cycles.peak", **peak))
        lags = results.current("result.recruitment_autocorrelation", model=model)
        plot = Plot(words, 2, height=2.2)
        panel = plot.panel("lag_years", "correlation", from_zero=False)
        panel.axes.vlines(lags["lag_years"], 0, lags["correlation"], color=BLUE)
        for sign in (1, -1):
            limit = lags.with_columns(pl.col("threshold") * sign)
            panel.line(limit, "threshold", words("cycles.threshold"), color=BLACK, lw=0.8, ls="--")
        panel = plot.panel("period_years", "share_of_power")
        panel.line(periods, "share", marker="o", linewidth=1)
        panel.axes.set_xscale("log")
        yield Chart(
            f"recruitment-cycles-{model}", words("cycles.figure", model=model), plot, source
        )
