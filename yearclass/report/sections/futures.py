"""Projected stocks, as the decision table and the rebuilding plan both draw them."""

import re
from dataclasses import dataclass

import polars as pl

from yearclass.report.blocks import Blocks, Chart
from yearclass.report.language import Words
from yearclass.report.panel import BLACK, GREY, PALETTE, Panel, distinct
from yearclass.report.plot import Plot
from yearclass.report.results import SSB, Results
from yearclass.report.sections.marks import limits, point_name, when

_MAX_SCENARIOS = 4
#: Black is kept for the past.
_MAX_OPTIONS = len(PALETTE) - 1
_PAST_YEARS = 12
_NUMBER = r"\d[\d.e+-]*"


@dataclass(frozen=True)
class Futures:
    """A row of panels for each scenario: SSB, and the chance that it is above a goal."""

    results: Results
    words: Words
    model: str
    #: The views of the projected quantiles and of the probabilities, and the latter's column.
    trajectories: str
    chances: str
    chance: str
    target_t: float | None = None

    def chart(self, name: str) -> Blocks:
        results, words, model = self.results, self.words, self.model
        ssb = SSB[results.biomass(model)]
        rows = results.current(self.trajectories, model=model, quantity=ssb)
        every = [rows[key].unique(maintain_order=True).to_list() for key in ("scenario", "option")]
        scenarios, options = every[0][:_MAX_SCENARIOS], _spread(every[1], _MAX_OPTIONS)
        plot = Plot(words, 2 * len(scenarios), height=2.4 if len(scenarios) < 3 else 1.9)
        for scenario in scenarios:
            title = words("futures.scenario", scenario=scenario)
            self._biomass(plot.panel("year", ssb, title), rows.filter(scenario=scenario), options)
            self._chances(plot.panel("year", self.chance, title), scenario, options)
        plot.share_height(ssb)
        values = {"when": when(words, results.biomass(model)), "option": self._name(options[0])}
        caption = words("futures.figure", model=model, **values)
        if [scenarios, options] != every:
            caption += " " + words("futures.some")
        yield Chart(f"{name}-{model}", caption, plot, self.trajectories)

    def _biomass(self, panel: Panel, rows: pl.DataFrame, options: list[str]) -> None:
        past = self.results.current("result.stock_status", model=self.model).tail(_PAST_YEARS)
        last = past.tail(1).select("year", median="ssb_t")
        for index, option in enumerate(options):
            line = pl.concat([last, rows.filter(option=option).select("year", "median")])
            panel.line(line, "median", self._name(option), linewidth=1.3, **distinct(index))
        panel.line(past, "ssb_t", self.words("legend.estimate"), color=BLACK)
        label = self.words("futures.band")
        panel.band(rows.filter(option=options[0]), label, ("q05", "q95"), GREY)
        limits(panel, self.words, self.results.reference_points(self.model), ["lrp_t"], BLACK)
        if self.target_t:
            panel.level(self.target_t, self.words("futures.target"), linestyle=":", linewidth=1.2)

    def _chances(self, panel: Panel, scenario: str, options: list[str]) -> None:
        rows = self.results.current(self.chances, model=self.model, scenario=scenario)
        for index, option in enumerate(options):
            panel.line(rows.filter(option=option), self.chance, linewidth=1.3, **distinct(index))
        panel.from_zero = False
        panel.axes.set_ylim(-0.02, 1.02)

    def _name(self, option: str) -> str:
        return option_name(self.results, self.words, option)


def option_name(results: Results, words: Words, option: str) -> str:
    """Such as "2,000 t" for `catch_2000`. A harvest rule keeps its own name."""
    if option in results.advice.rule:
        return option
    if re.fullmatch(f"catch(_{_NUMBER})+", option):
        catches = (words.format("{:,.12g}", float(x)) for x in option.split("_")[1:])
        return words("option.catch", catches=" → ".join(catches))
    if re.fullmatch(f"f_{_NUMBER}", option):
        return words("option.f_of", f=float(option[2:]))
    return words.name("option", point_name(words, option))


def with_option_names(results: Results, words: Words, rows: pl.DataFrame) -> pl.DataFrame:
    names = {option: option_name(results, words, option) for option in set(rows["option"])}
    return rows.with_columns(pl.col("option").replace(names))


def falls_short(rows: pl.DataFrame) -> bool:
    """Whether a catch cannot be taken in enough draws to show as a percentage."""
    return bool((rows["p_shortfall"] > 0.005).any())


def _spread(items: list[str], n: int) -> list[str]:
    """At most n, evenly from the first to the last."""
    if len(items) <= n:
        return items
    return [items[round(index * (len(items) - 1) / (n - 1))] for index in range(n)]
