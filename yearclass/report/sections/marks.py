"""Marks and phrases that several sections share."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl
from matplotlib.lines import Line2D

from yearclass.report.blocks import Blocks, Text
from yearclass.report.language import Words
from yearclass.report.panel import GREEN, GREY, VERMILION, Panel
from yearclass.report.plot import WIDTH_INCHES, Plot
from yearclass.report.results import Results

#: What is followed over the years wherever fits are compared.
TRAJECTORIES = ("ssb_t", "recruits_thousands", "f_mean", "m_mean")
Points = Mapping[str, Mapping[str, Any]]


def estimate(panel: Panel, words: Words, rows: pl.DataFrame) -> None:
    panel.line(rows, "estimate", words("legend.estimate"))
    panel.band(rows, words("legend.interval"))


def limits(
    panel: Panel, words: Words, points: Points, names: Sequence[str] = (), colour: str = ""
) -> None:
    """The LRP and USR, or those of them that are named."""
    styles = {"lrp_t": (VERMILION, "--"), "usr_t": (GREEN, "-.")}
    for name in names or styles:
        if name in points:
            own, dashes = styles[name]
            style = {"color": colour or own, "linestyle": dashes, "linewidth": 1.2}
            panel.level(points[name]["estimate"], words(f"legend.{name}"), **style)


def bubble_height(rows: pl.DataFrame) -> float:
    """Of a panel of years by ages, in inches."""
    return min(0.8 + 0.19 * rows["age"].n_unique(), 4.5)


def bubble_area(rows: pl.DataFrame) -> float:
    """In square points, of a large bubble that only just reaches over its neighbours."""
    years, ages = (max(rows[name]) - min(rows[name]) + 1 for name in ("year", "age"))
    across, up = (WIDTH_INCHES - 0.6) / years, (bubble_height(rows) - 0.5) / ages
    return float((72 * min(2 * across, 1.2 * up, 0.25)) ** 2)


def size_key(plot: Plot, largest: float, area: float, key: str) -> None:
    """Bubbles of round sizes in the legend."""
    power = 10.0 ** math.floor(math.log10(largest))
    top = max(step * power for step in (1, 2, 5) if step * power <= largest)
    for value in (top / 10, top / 2, top):
        across = math.sqrt(area * value)
        mark = Line2D([], [], color=GREY, ls="none", marker="o", mew=0, markersize=across)
        plot.explain(plot.words(key, size=value), mark)


def latest_years(words: Words, rows: pl.DataFrame, n: int) -> tuple[list[int], str]:
    """At most n years, and a sentence for the caption if there are more."""
    years = rows["year"].unique().sort().to_list()
    return years[-n:], words("word.latest_years", n=n, total=len(years)) if len(years) > n else ""


def advised(results: Results, view: str) -> list[str]:
    """The assessments that have current rows in a view of advice."""
    return [model for model in results.advised if model in results.current(view)["model"]]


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
