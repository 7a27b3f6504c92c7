"""The rebuilding plan."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from yearclass.report.blocks import Blocks, Text, table
from yearclass.report.language import Words
from yearclass.report.results import Results
from yearclass.report.sections.futures import Futures, falls_short, with_option_names
from yearclass.report.sections.marks import advised, model_heading, when

_PROGRESS = "result.rebuilding_progress"


def rebuilding(results: Results, words: Words) -> Blocks:
    models = advised(results, "result.rebuilding")
    for model in models:
        yield from model_heading(results, words, model, models)
        plans = results.current("result.rebuilding", model=model).rows(named=True)
        yield Text(words("rebuilding.target", when=when(words, plans[0]["biomass"]), **plans[0]))
        for plan in plans:
            yield Text(" ".join(_verdict(words, plan)))
        views = ("result.rebuilding_projections", _PROGRESS)
        futures = Futures(results, words, model, *views, "p_above_target", plans[0]["target_t"])
        yield from futures.chart("rebuilding")
        yield from _options(results, words, model, plans[0]["horizon_year"])
        source = "result.rebuilding_targets"
        rows = results.current(source, model=model)
        formats = {
            "risk": ".0%",
            "cv": ".4f",
            "cv_basis": "stored",
            "target_t": "exact",
            "chosen": "",
        }
        yield from table(words, words("rebuilding.targets"), rows, source, formats)


def _verdict(words: Words, plan: dict[str, Any]) -> Iterator[str]:
    key = "never" if not plan["rebuilds"] else "tmin" if plan["tmin_years"] else "already"
    yield words(f"rebuilding.{key}", **plan)
    for limit in ("max_catch_t", "max_m_multiple"):
        if plan[limit] is not None:
            yield words(f"rebuilding.{limit}", **plan)


def _options(results: Results, words: Words, model: str, horizon: int) -> Blocks:
    source, keys = "result.rebuilding_options", ["scenario", "option"]
    shortfall = results.current(_PROGRESS, model=model).group_by(keys).agg(pl.max("p_shortfall"))
    rows = results.current(source, model=model).join(shortfall, keys, "left", maintain_order="left")
    years = pl.col("milestone_year", "target_year").cast(pl.String)
    rows = rows.with_columns(years.fill_null(words("rebuilding.after", year=horizon)))
    formats = {"scenario": "", "option": "", "milestone_year": "number"}
    formats |= {"target_year": "number", "cumulative_catch_t": "exact"}
    formats |= {"within_2_tmin": "", "within_3_tmin": ""}
    formats |= {"p_shortfall": "prob"} if falls_short(rows) else {}
    rows = with_option_names(results, words, rows)
    yield from table(words, words("rebuilding.options", model=model), rows, source, formats)
