"""How well the landings were sampled, and what is wrong with the records."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text, as_spans, table, translated
from yearclass.report.language import Words
from yearclass.report.panel import BLUE, ORANGE, shade
from yearclass.report.plot import Plot
from yearclass.report.results import Results

_COUNTS = ("length_samples", "length_fish", "biological_fish", "aged_fish")
_SOURCE = "raw.sampling_coverage"


def sampling(results: Results, words: Words) -> Blocks:
    batches = results.current("raw.batches", status="current")
    if batches.is_empty():
        return
    totals = batches.select(pl.col("^rows_.*$").sum(), n_files=pl.col("path").n_unique())
    yield Text(words("sampling.rows", **totals.row(0, named=True)))
    coverage = results.current(_SOURCE).drop_nulls("year")
    if counts := [name for name in _COUNTS if coverage[name].sum()]:
        yield _coverage(words, coverage, counts)
        formats = {"year": "", "area": "", "landings_t": ",.0f"}
        formats |= {"unsampled_t": ",.0f"} if "length_samples" in counts else {}
        formats |= dict.fromkeys(counts, ",.0f") | {"preliminary": ""}
        rows = coverage.sort("year", "area", descending=[True, False])
        yield from table(words, words("sampling.table"), rows, _SOURCE, formats)
    yield from _borrowing(results, words)
    yield from _faults(results, words, is_raised="length_samples" in counts)


def _coverage(words: Words, coverage: pl.DataFrame, counts: list[str]) -> Chart:
    years = coverage.group_by("year").agg(pl.col("landings_t", "unsampled_t", *counts).sum())
    has_landings = "length_samples" in counts and bool(years["landings_t"].sum())
    counts = [name for name in counts if not (has_landings and name == "biological_fish")]
    plot = Plot(words, has_landings + len(counts), height=2.1)
    if has_landings:
        sampled, unsampled = words("sampling.sampled"), words("sampling.unsampled")
        without = pl.col("unsampled_t")
        parts = {sampled: pl.col("landings_t") - without, unsampled: without}
        rows = years.select("year", **parts).unpivot(index="year")
        colours = {sampled: BLUE, unsampled: ORANGE}
        plot.panel("year", "landings_t").stack(rows, "value", "variable", colours)
    for name in counts:
        plot.panel("year", name).bars(years, name)
    caption = words("sampling.figure") + f" {words('sampling.strata')}" * has_landings
    return Chart("sampling", caption, plot, _SOURCE)


def _borrowing(results: Results, words: Words) -> Blocks:
    rows = results.current("derived.catch_borrowing").drop_nulls("rule").sort("level")
    if rows.is_empty():
        return
    rule = pl.col("rule").map_elements(lambda text: words.stored(text), pl.String)
    rows = rows.with_columns(rule, share=100 * pl.col("share").fill_nan(None))
    rules = rows["rule"].unique(maintain_order=True)
    colours = {name: shade(index, len(rules)) for index, name in enumerate(rules)}
    plot = Plot(words, 2, height=2.2)
    for use in ("lengths", "ages"):
        panel = plot.panel("year", "share_of_landings_pct", words(f"sampling.{use}"))
        panel.stack(rows.filter(use=use), "share", "rule", colours)
    yield Chart("borrowing", words("sampling.borrowing"), plot, "derived.catch_borrowing")


def _faults(results: Results, words: Words, is_raised: bool) -> Blocks:
    rows = results.current("raw.quality")
    if not is_raised:
        # Landings need a quarter, area and gear only to be matched with length samples.
        gap = (pl.col("kind") == "landings") & (pl.col("treatment") == "incomplete")
        rows = rows.filter(~gap | (pl.col("problem") == "no weight_t"))
    rows = _totals(rows, "path", "treatment", "problem")
    rows = rows.with_columns(translated(words, "treatment", "treatment"))
    formats = {"problem": "stored", "n_rows": ",", "years": ""}
    faults = {"path": "", "treatment": ""} | formats
    yield from table(words, words("sampling.faults"), rows, "raw.quality", faults)
    rows = _totals(results.current("raw.unmatched"), "kind", "problem")
    rows = rows.with_columns(translated(words, "kind", "kind"))
    yield from table(
        words, words("sampling.unmatched"), rows, "raw.unmatched", {"kind": ""} | formats
    )


def _totals(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    totals = rows.group_by(keys).agg(pl.col("n_rows").sum(), years=pl.col("year").drop_nulls())
    return totals.with_columns(as_spans("years")).sort(keys)
