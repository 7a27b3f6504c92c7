"""A simulated stock's estimates against what it really did."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text, table
from yearclass.report.language import Words
from yearclass.report.panel import VERMILION
from yearclass.report.plot import Plot
from yearclass.report.results import Results
from yearclass.report.sections.marks import estimate, model_heading

#: Their true values are the covariates of these names, after `true_`.
_QUANTITIES = ("ssb_t", "recruits_thousands", "f_mean")
_INSIDE = pl.col("value").is_between("lower", "upper")


def is_simulated(results: Results) -> bool:
    series = results.current("raw.covariate")["series"]
    return any(f"true_{quantity}" in series for quantity in _QUANTITIES)


def truth(results: Results, words: Words) -> Blocks:
    for model in results.featured:
        pairs = {name: rows for name in _QUANTITIES if (rows := _pair(results, model, name)).height}
        if not pairs:
            continue
        yield from model_heading(results, words, model, results.featured)
        scores = pl.concat(_score(words, name, rows) for name, rows in pairs.items())
        scored = zip(pairs, scores.iter_rows(named=True), strict=True)
        sentences = (words(f"truth.{name}", **score) for name, score in scored)
        yield Text(" ".join([words("truth.opening"), *sentences]))
        plot = Plot(words, len(pairs), columns=1, height=1.9)
        for name, pair in pairs.items():
            panel = plot.panel("year", name)
            estimate(panel, words, results.estimates(model, name))
            panel.points(pair.filter(_INSIDE), "value", words("truth.inside"))
            outside = {"marker": "x", "color": VERMILION, "markersize": 5, "markeredgewidth": 1.4}
            panel.points(pair.filter(~_INSIDE), "value", words("truth.outside"), **outside)
        yield Chart(f"truth-{model}", words("truth.figure", model=model), plot, "raw.covariate")
        formats = {"quantity": "", "n_years": "", "n_inside": ""}
        formats |= {"median_error": "+.1%", "last_error": "+.1%"}
        yield from table(words, words("truth.table"), scores, "result.estimates", formats)


def _pair(results: Results, model: str, quantity: str) -> pl.DataFrame:
    true = results.current("raw.covariate", series=f"true_{quantity}")
    known = true.filter(pl.col("flag").is_null()).select("year", "value").drop_nulls()
    return results.estimates(model, quantity).join(known, "year").sort("year")


def _score(words: Words, quantity: str, pair: pl.DataFrame) -> pl.DataFrame:
    error = pl.col("estimate") / pl.col("value") - 1
    return pair.select(
        quantity=pl.lit(words(f"label.{quantity}")),
        n_years=pl.len(),
        n_inside=_INSIDE.sum(),
        median_error=error.median(),
        last_error=error.last(),
    )
