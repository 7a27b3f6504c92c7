"""The results of `yearclass check`, other than residuals."""

from collections.abc import Iterator

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text, table, translated
from yearclass.report.language import Words
from yearclass.report.panel import BLACK, GREY, distinct, shade
from yearclass.report.plot import Plot, pages
from yearclass.report.results import Results
from yearclass.report.sections.marks import TRAJECTORIES, model_heading, varies

#: Models beyond this many appear only in the tables.
_MAX_DRAWN = 3
_RETROSPECTIVE_YEARS = 20
#: In negative log-likelihood: half the 95% point of chi-square with one degree of freedom.
_PROFILE_LIMIT = 1.92
#: Refits whose negative log-likelihoods are closer than this are at the same optimum.
_SAME_OPTIMUM = 0.01


def diagnostics(results: Results, words: Words) -> Blocks:
    refits = results.current("result.refits")
    checked = [x for x in dict.fromkeys(results.featured + results.fitted) if x in refits["model"]]
    for model in checked[:_MAX_DRAWN]:
        yield from model_heading(results, words, model, checked)
        for part in (_peels, _leave_outs, _profiles, _jitters):
            yield from part(results, words, model)
    if len(checked) > 1:
        yield Text(words("check.all_models"), "heading")
    yield from _tables(results, words, refits)


def _peels(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.peels", model=model)
    if rows["peel"].n_unique() < 2:
        return
    rows = rows.filter(pl.col("year") > pl.col("last_year").min() - _RETROSPECTIVE_YEARS)
    rhos = dict(results.current("result.mohns_rho", model=model)["quantity", "rho"].iter_rows())
    quantities = [name for name in TRAJECTORIES if varies(rows.filter(quantity=name))]
    plot = Plot(words, len(quantities))
    for quantity in quantities:
        panel = plot.panel("year", quantity, words("check.rho", rho=rhos.get(quantity)))
        whole, *peels = rows.filter(quantity=quantity).sort("peel", "year").partition_by("peel")
        panel.line(whole, "estimate", words("check.whole"), color=BLACK, zorder=3)
        panel.band(whole, words("legend.interval"), color=GREY)
        for index, peel in enumerate(peels):
            label, colour = words("check.peel", year=peel["last_year"][0]), shade(index, len(peels))
            panel.line(peel, "estimate", label, color=colour, lw=1, marker="o", markevery=[-1])
    yield Chart(f"retrospective-{model}", words("check.peels", model=model), plot, "result.peels")


def _leave_outs(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.leave_outs", model=model)
    if rows.is_empty():
        return
    plot = Plot(words, 2)
    for quantity in ("ssb_t", "f_mean"):
        panel, whole = plot.panel("year", quantity), results.estimates(model, quantity)
        panel.line(whole, "estimate", words("check.whole"), color=BLACK)
        panel.band(whole, words("legend.interval"), color=GREY)
        for index, each in enumerate(rows.filter(quantity=quantity).partition_by("series")):
            label = words("check.without", series=each["series"][0])
            panel.line(each, "estimate", label, linewidth=1.2, **distinct(index))
    caption = words("check.leave_outs", model=model)
    yield Chart(f"leave-outs-{model}", caption, plot, "result.leave_outs")


def _profiles(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.profiles", model=model, converged=True)
    for page in pages(rows.rename({"value": "held_value"}).partition_by("parameter"), 3):
        plot = Plot(words, 2 * len(page), height=2.2)
        for profile in page:
            title = words.name("profiled", profile["parameter"][0])
            panel = plot.panel("held_value", "delta_neg_log_lik", title, from_zero=False)
            panel.line(profile, "delta_neg_log_lik", marker="o")
            lowest = min(0, *profile["delta_neg_log_lik"])
            panel.level(lowest + _PROFILE_LIMIT, words("check.profile_limit"))
            plot.panel("held_value", "final_ssb_t", title).line(profile, "final_ssb_t", marker="o")
        caption = words("check.profiles", model=model)
        yield Chart(f"profiles-{model}", caption, plot, "result.profiles")


def _jitters(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.jitters", model=model)
    if rows.is_empty():
        return
    deltas = rows.filter("converged")["delta_neg_log_lik"]
    same, worse = (deltas.abs() < _SAME_OPTIMUM).sum(), (deltas >= _SAME_OPTIMUM).sum()
    counts = {"n": rows.height, "same": same, "worse": worse}
    yield Text(words("check.jitters", model=model, failed=rows.height - deltas.len(), **counts))
    yield from (Text(warning, "warning") for warning in better_optima(results, words, model))


def better_optima(results: Results, words: Words, model: str) -> Iterator[str]:
    """A warning, if refits from random starts beat the fit."""
    deltas = results.current("result.jitters", model=model, converged=True)["delta_neg_log_lik"]
    if n := (deltas <= -_SAME_OPTIMUM).sum():
        yield words("check.better", model=model, n=n, by=-min(deltas))


def _tables(results: Results, words: Words, refits: pl.DataFrame) -> Blocks:
    def show(name: str, rows: pl.DataFrame, formats: dict[str, str]) -> Blocks:
        formats = {"model": ""} | formats
        return table(words, words(f"check.{name}"), rows, f"result.{name}", formats)

    quantity = translated(words, "label", "quantity")
    rows = results.current("result.mohns_rho").with_columns(quantity)
    yield from show("mohns_rho", rows, {"quantity": "", "rho": ".3f", "n_peels": ""})
    rows = results.current("result.mase").with_columns(translated(words, "series", "series"))
    yield from show("mase", rows, {"series": "", "mase": ".2f", "n_predictions": ""})
    rows = results.current("result.self_tests")
    rows = rows.filter(pl.col("year").is_null(), pl.col("quantity").is_in(TRAJECTORIES))
    formats = {"quantity": "", "bias": "+.1%", "coverage": ".0%", "n_replicates": ""}
    yield from show("self_tests", rows.with_columns(quantity), formats)
    rows = refits.group_by("model", "diagnostic", maintain_order=True).agg(
        n_refits=pl.len(), n_converged=pl.sum("converged")
    )
    rows = rows.with_columns(translated(words, "diagnostic", "diagnostic"))
    yield from show("refits", rows, {"diagnostic": "", "n_refits": "", "n_converged": ""})
