"""Other optima of a fit, and the models beside one another."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text, table
from yearclass.report.language import Words
from yearclass.report.panel import GREY, PALETTE, distinct
from yearclass.report.plot import Plot
from yearclass.report.results import Results
from yearclass.report.sections.marks import TRAJECTORIES, varies


def comparison(results: Results, words: Words) -> Blocks:
    yield from _optima(results, words)
    if len(results.fitted) > 1:
        rows = results.current("result.comparisons")
        yield from _by_aic(results, words, rows)
        yield _trajectories(results, words, rows["model"].to_list())


def _optima(results: Results, words: Words) -> Blocks:
    optima = results.current("result.optima")
    for model in results.featured:
        rows = optima.filter(model=model).sort("neg_log_lik")
        if rows.height:
            starts = rows["starts"].sum()
            key = "several" if rows.height > 1 else "one" if starts > 1 else "one_start"
            values = {"n": rows.height, "starts": starts, "best": rows["starts"][0]}
            yield Text(words(f"optima.{key}", model=model, **values))
    above = pl.col("neg_log_lik") - pl.col("neg_log_lik").min().over("model")
    rows = optima.filter(pl.len().over("model") > 1).with_columns(delta_neg_log_lik=above)
    formats = {"model": "", "neg_log_lik": ",.2f", "delta_neg_log_lik": ",.2f"}
    formats |= {"starts": "", "final_ssb_t": "exact"}
    rows = rows.sort(~pl.col("model").is_in(results.featured), "model", "neg_log_lik")
    yield from table(words, words("optima.table"), rows, "result.optima", formats)


def _by_aic(results: Results, words: Words, rows: pl.DataFrame) -> Blocks:
    models = rows["model"]
    descriptions = [results.models[model].description or None for model in models]
    rows = rows.with_columns(
        pl.when(pl.col("n_models") > 1).then(pl.col("delta_aic", "aic_weight")).name.keep(),
        data_set=pl.col("data_hash").rle_id() + 1,
        description=pl.Series(descriptions, dtype=pl.String),
        final_ssb_t=pl.Series([results.estimates(x, "ssb_t")["estimate"][-1] for x in models]),
    )
    formats = {"data_set": "", "model": "", "description": "", "n_parameters": ""}
    formats |= {"neg_log_lik": ",.1f", "delta_aic": ",.1f", "aic_weight": ".2f"}
    formats["final_ssb_t"] = "exact"
    yield from table(words, words("comparison.table"), rows, "result.comparisons", formats)


def _trajectories(results: Results, words: Words, ranked: list[str]) -> Chart:
    """The featured models and the best others get colours, as far as the colours go."""
    models = list(dict.fromkeys([*results.featured, *ranked]))
    every = results.current("result.estimates")
    quantities = [name for name in TRAJECTORIES if varies(every.filter(quantity=name))]
    plot = Plot(words, len(quantities))
    for quantity in quantities:
        panel, rows = plot.panel("year", quantity), every.filter(quantity=quantity)
        for index, model in enumerate(models):
            own = rows.filter(model=model)
            if index < len(PALETTE):
                panel.line(own, "estimate", model, lw=1.2, zorder=9 - index, **distinct(index))
            else:
                panel.line(own, "estimate", words("comparison.others"), color=GREY, lw=0.4)
    return Chart("models", words("comparison.figure"), plot, "result.estimates")
