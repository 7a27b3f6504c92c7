"""Trawl indices, and mortality from tags alone."""

import polars as pl

from yearclass.models.estimates import Z_95
from yearclass.report.blocks import Blocks, Chart
from yearclass.report.language import Words
from yearclass.report.plot import Plot, pages
from yearclass.report.results import Results


def surveys(results: Results, words: Words) -> Blocks:
    yield from _trawl(results, words)
    yield from _tags(results, words)


def _trawl(results: Results, words: Words) -> Blocks:
    indices = results.current("derived.survey_index").drop_nulls("mean_per_tow")
    for page in pages(indices.partition_by("series", "name")):
        plot = Plot(words, len(page), height=2.1)
        for rows in page:
            first = rows.row(0, named=True)
            title = words("surveys.above", **first) if first["above_length_mm"] else first["series"]
            panel = plot.panel("year", f"{first['measure']}_per_tow", title)
            panel.whiskers(rows, words("legend.interval"))
            panel.line(rows, "mean_per_tow", words("legend.estimate"), marker="o", linewidth=1)
        yield Chart("trawl-indices", words("surveys.trawl"), plot, "derived.survey_index")


def _tags(results: Results, words: Words) -> Blocks:
    rates = results.current("derived.tag_mortality")
    if not (names := [name for name in ("f", "m") if rates[name].is_not_null().any()]):
        return
    plot = Plot(words, len(names), height=2.2)
    for name in names:
        spread = Z_95 * pl.col(f"{name}_se")
        rows = rates.with_columns(lower=pl.col(name) - spread, upper=pl.col(name) + spread)
        panel = plot.panel("year", name)
        panel.whiskers(rows, words("legend.interval"))
        panel.line(rows, name, words("legend.estimate"), marker="o", linewidth=1)
    yield Chart("tag-mortality", words("surveys.tags"), plot, "derived.tag_mortality")
