"""The stock's status in a sentence and a figure, and whatever should qualify it."""

from collections.abc import Iterator

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text
from yearclass.report.language import Words
from yearclass.report.plot import Plot
from yearclass.report.results import SSB, Results
from yearclass.report.sections.diagnostics import better_optima
from yearclass.report.sections.marks import Points, estimate, limits, model_name, when
from yearclass.report.sections.truth import is_simulated

#: From dark to light, so that they do not rest on hue alone.
_ZONES = {"critical": "#f0c4a4", "cautious": "#fbf0c4", "healthy": "#f0f9f6"}


def status(results: Results, words: Words) -> Blocks:
    model = next(iter(results.advised), "")
    if is_simulated(results):
        yield Text(words("status.simulated"), "warning")
    if results.changed_files:
        yield Text(
            words("warning.changed_files", names=", ".join(results.changed_files)), "warning"
        )
    if results.unreadable:
        yield Text(words("warning.unreadable", reason=results.unreadable), "warning")
    if (zones := results.current("result.stock_status", model=model).sort("year")).height:
        yield from _against_limits(results, words, model, zones)
    elif model in results.fitted:
        yield from _without_limits(results, words, model)
    else:
        yield Text(words(f"status.{_why_none(results, model)}", model=model), "headline")
    for warning in dict.fromkeys(_warnings(results, words)):
        yield Text(warning, "warning")


def _against_limits(results: Results, words: Words, model: str, zones: pl.DataFrame) -> Blocks:
    now, points = zones.row(-1, named=True), results.reference_points(model)
    quantity = SSB[now["biomass"]]
    values = now | {"when": when(words, now["biomass"]), "zone": words(f"zone.{now['zone']}")}
    yield Text(words("status.sentence", **values), "headline")
    rows = results.estimates(model, quantity)
    plot = Plot(words, height=3.0)
    panel = plot.panel("year", quantity)
    if rows.height:
        estimate(panel, words, rows)
    else:
        panel.line(zones, "ssb_t", words("legend.estimate"))
    limits(panel, words, points)
    _shade_zones(plot, words, points)
    values |= {name: points[name]["estimate"] for name in ("lrp_t", "usr_t")}
    values["model"] = model_name(results, words, model)
    yield Chart("status", words("status.figure", **values), plot, "result.stock_status")
    # Supplied estimates may have no errors, and then every probability is 0 or 1.
    if now["upper"] is None or now["lower"] < now["upper"]:
        yield Text(words("status.probabilities", **values))


def _shade_zones(plot: Plot, words: Words, points: Points) -> None:
    panel = plot.panels[0]
    panel.set_height()
    edges = (0, points["lrp_t"]["estimate"], points["usr_t"]["estimate"], panel.axes.get_ylim()[1])
    for (zone, colour), low, high in zip(_ZONES.items(), edges, edges[1:], strict=False):
        area = panel.axes.axhspan(low, high, color=colour, linewidth=0, zorder=0)
        plot.explain(words(f"zone.{zone}").capitalize(), area)
    panel.from_zero = False


def _without_limits(results: Results, words: Words, model: str) -> Blocks:
    rows = results.estimates(model, "ssb_t")
    yield Text(words("status.no_limits", **rows.row(-1, named=True)), "headline")
    plot = Plot(words, height=3.0)
    estimate(plot.panel("year", "ssb_t"), words, rows)
    caption = words("status.plain_figure", model=model_name(results, words, model))
    yield Chart("status", caption, plot, "result.estimates")


def _why_none(results: Results, model: str) -> str:
    fit = results.frames["result.fits"].filter(model=model)
    if not model:
        return "no_model"
    if model not in results.models:
        return "not_advised"
    if fit.is_empty():
        return "not_fitted"
    return "stale_fit" if fit["stale"].item() else "not_converged"


def _warnings(results: Results, words: Words) -> Iterator[str]:
    for fit in results.current("result.fits", converged=False).iter_rows(named=True):
        yield words("warning.not_converged", **fit)
    if results.stale_steps:
        yield words("warning.stale_steps", names=", ".join(results.stale_steps))
    for step, names in _stale_runs(results).items():
        if names:
            yield words(f"warning.stale_{step}", names=", ".join(names))
    for model in results.featured:
        for text in results.current("result.fits", model=model)["warnings"].to_list()[0] or ():
            yield words("warning.of_model", model=model, warning=text)
        yield from better_optima(results, words, model)
    for row in results.current("result.advice_warnings").iter_rows(named=True):
        yield words("warning.of_model", **row)


def _stale_runs(results: Results) -> dict[str, list[str]]:
    """By step. A run that `yearclass.toml` no longer asks for is not missed."""
    stale = results.frames["result.runs"].filter("latest", "stale")
    sections = [name for name, value in results.advice if value]
    asked = {
        "fit": set(results.models),
        "check": {name for name in stale["name"] if name.rpartition("/")[0] in results.models},
        "advise": {
            f"{model}.{section}"
            for model in results.advised
            for section in (*sections, *["reference_points"] * bool(results.advice.simulations))
        },
    }
    return {
        step: [name for name in stale.filter(step=step)["name"] if name in names]
        for step, names in asked.items()
    }
