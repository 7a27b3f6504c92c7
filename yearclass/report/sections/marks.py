"""Marks and phrases that several sections share."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from yearclass.report.blocks import Blocks, Text
from yearclass.report.language import Words
from yearclass.report.panel import GREEN, VERMILION, Panel
from yearclass.report.results import Results

#: What is followed over the years wherever fits are compared.
TRAJECTORIES = ("ssb_t", "recruits_thousands", "f_mean", "m_mean")
Points = Mapping[str, Mapping[str, Any]]


def estimate(panel: Panel, words: Words, rows: pl.DataFrame) -> None:
    panel.line(rows, "estimate", words("legend.estimate"))
    panel.band(rows, words("legend.interval"))


def limits(panel: Panel, words: Words, points: Points, names: Sequence[str] = ()) -> None:
    """The LRP and USR, or those of them that are named."""
    styles = {"lrp_t": (VERMILION, "--"), "usr_t": (GREEN, "-.")}
    for name in names or styles:
        if name in points:
            colour, dashes = styles[name]
            label = words(f"legend.{name}")
            panel.level(points[name]["estimate"], label, color=colour, linestyle=dashes, lw=1.2)


def model_heading(results: Results, words: Words, model: str, among: Sequence[str]) -> Blocks:
    """Needed only where a section shows several models."""
    if len(among) > 1:
        yield Text(model_name(results, words, model), "heading")


def model_name(results: Results, words: Words, model: str) -> str:
    description = results.models[model].description if model in results.models else ""
    key = "word.described_model" if description else "word.model"
    return words(key, model=model, description=description)


def when(words: Words, biomass: str) -> str:
    """Such as "on 1 January", to follow "SSB"."""
    return words(f"when.{biomass}")


def varies(rows: pl.DataFrame, column: str = "estimate") -> bool:
    return rows[column].drop_nulls().round_sig_figs(8).n_unique() > 1


def point_name(words: Words, name: str) -> str:
    """Such as F40% for `f40`."""
    if found := re.fullmatch(r"(ssb_|yield_|)f([\d.]+)(?:_t)?", name):
        return words(f"point.{found[1]}f_spr", percent=words.digits(found[2]))
    return words.name("point", name)
