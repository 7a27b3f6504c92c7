"""How closely a model follows its observations."""

import polars as pl

from yearclass.report.blocks import Blocks, Chart, Text, table, translated
from yearclass.report.language import Words
from yearclass.report.panel import BLUE, GREY, HOLLOW, VERMILION
from yearclass.report.plot import Plot, pages
from yearclass.report.results import Results
from yearclass.report.sections.marks import bubble_area, bubble_height, model_heading, size_key

#: Observed as ratios between ages, which do not add up to anything.
_COMPOSITIONS = ("catch_at_age", "diet")
_NEGATIVE = {"facecolors": "none", "edgecolors": VERMILION, "linewidths": 0.8, "alpha": 1}


def fit(results: Results, words: Words) -> Blocks:
    for model in results.featured:
        yield from model_heading(results, words, model, results.featured)
        row = results.current("result.fits", model=model).row(0, named=True)
        yield Text(words("fit.converged", **row | {"family": row["family"].upper()}))
        yield from _fitted_values(results, words, model)
        yield from _residuals(results, words, model)
        yield from _tests(results, words, model)
        rows = results.current("result.parameters", model=model)
        formats = {"parameter": "", "estimate": ".3f", "std_error": ".3f"}
        caption = words("fit.parameters", model=model)
        yield from table(words, caption, rows, "result.parameters", formats)


def _fitted_values(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.residuals", model=model).drop_nulls("year")
    rows = rows.filter(~pl.col("series").is_in([*_COMPOSITIONS, "catch"]))
    for page in pages(rows.partition_by("series")):
        plot = Plot(words, len(page), height=2.1 if len(page) > 1 else 2.6)
        caption = words("fit.figure", model=model)
        if any(series["age"].is_not_null().any() for series in page):
            caption += " " + words("fit.sums")
        for series in page:
            name = words.name("series", series["series"][0])
            if series["age"].is_not_null().any() or series["label"].is_not_null().any():
                seen = series.drop_nulls("observed")
                series = seen.group_by("year").agg(pl.col("observed", "fitted").sum())
                panel = plot.panel("year", "index_value", words("fit.summed", series=name))
            else:
                panel = plot.panel("year", "index_value", name)
                panel.whiskers(series, words("fit.bounds"), ("lower_bound", "upper_bound"))
            panel.line(series, "fitted", words("fit.fitted"))
            panel.points(series, "observed", words("fit.observed"), **HOLLOW)
        yield Chart(f"fits-{model}", caption, plot, "result.residuals")


def _residuals(results: Results, words: Words, model: str) -> Blocks:
    source, kind = "result.one_step_residuals", "one_step"
    if (rows := results.current(source, model=model)).is_empty():
        source, kind = "result.residuals", "pearson"
        rows = results.current(source, model=model).rename({"pearson": "residual"})
    values = {"model": model, "kind": words(f"fit.{kind}")}
    at_age: list[pl.DataFrame] = []
    others: list[pl.DataFrame] = []
    for series in rows.drop_nulls(["year", "residual"]).partition_by("series"):
        is_grid = not series["age"].null_count() and series.select("year", "age").is_unique().all()
        (at_age if is_grid else others).append(series)
    for page in pages(others):
        plot = Plot(words, len(page), height=1.9)
        for series in page:
            title = words.name("series", series["series"][0])
            panel = plot.panel("year", "residual", title, from_zero=False)
            panel.level(0, color=GREY, linestyle="-")
            panel.points(series, "residual", color=BLUE)
        yield Chart(f"residuals-{model}", words("fit.residuals", **values), plot, source)
    for series in at_age:
        name = series["series"][0]
        caption = words("fit.bubbles", series=words.name("series", name), **values)
        yield Chart(f"residuals-{model}-{name}", caption, _bubbles(words, series), source)


def _bubbles(words: Words, rows: pl.DataFrame) -> Plot:
    plot, area = Plot(words, height=bubble_height(rows)), bubble_area(rows) / 4
    panel, positive = plot.panel("year", "age"), pl.col("residual") > 0
    panel.bubbles(rows.filter(positive), "residual", area, words("fit.positive"))
    panel.bubbles(rows.filter(~positive), "residual", area, words("fit.negative"), **_NEGATIVE)
    size_key(plot, 2, area, "fit.key")
    return plot


def _tests(results: Results, words: Words, model: str) -> Blocks:
    rows = results.current("result.residual_tests", model=model)
    rows = rows.with_columns(translated(words, "series", "series"))
    formats = {"series": "", "n_residuals": ",", "mean": ".2f", "sd": ".2f"}
    formats |= dict.fromkeys(("bias_p", "normality_p"), "p_value")
    formats |= {f"{over}_correlation": ".2f" for over in ("year", "age", "cohort")}
    yield from table(words, words("fit.tests"), rows, "result.residual_tests", formats)
