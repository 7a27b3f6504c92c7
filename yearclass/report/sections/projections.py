"""The decision table, and the projections behind it."""

import polars as pl

from yearclass.report.blocks import Blocks, table
from yearclass.report.language import Words
from yearclass.report.results import Results
from yearclass.report.sections.futures import Futures, falls_short, with_option_names
from yearclass.report.sections.marks import advised, model_heading, when

_SOURCE = "result.decision_table"


def projections(results: Results, words: Words) -> Blocks:
    models = advised(results, _SOURCE)
    for model in models:
        yield from model_heading(results, words, model, models)
        yield from _decision_table(results, words, model)
        futures = Futures(results, words, model, "result.projections", _SOURCE, "p_above_lrp")
        yield from futures.chart("projections")


def _decision_table(results: Results, words: Words, model: str) -> Blocks:
    rows = with_option_names(results, words, results.current(_SOURCE, model=model))
    years = rows["year"].unique().sort().to_list()
    first, last = years[0], years[-1]
    cells = [
        ("catch_t", first, "exact"),
        *(("p_above_lrp", year, "prob") for year in sorted({*years[:3], last})),
        ("p_above_usr", last, "prob"),
        ("ssb_over_lrp", last, ".2f"),
        ("p_growth", last, "prob"),
    ]
    columns = {f"{x} {year}": pl.col(x).filter(year=year).first() for x, year, _ in cells}
    wide = rows.group_by("scenario", "option", maintain_order=True).agg(
        **columns, p_shortfall=pl.max("p_shortfall")
    )
    formats = {"scenario": "", "option": ""}
    formats |= {f"{name} {year}": spec for name, year, spec in cells}
    formats |= {"p_shortfall": "prob"} if falls_short(wide) else {}
    headers = {f"{name} {year}": f"{words.label(name)}, {year}" for name, year, _ in cells}
    moments = {key: when(words, rows[key][0]) for key in ("biomass", "trend_biomass")}
    caption = words("futures.decisions", model=model, first=first, **moments)
    yield from table(words, caption, wide, _SOURCE, formats, wide.height, headers)
