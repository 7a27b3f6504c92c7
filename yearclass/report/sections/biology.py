"""Weight, growth and maturity, and natural mortality from life history."""

import numpy as np
import polars as pl

from yearclass.models.estimates import Z_95
from yearclass.report.blocks import Blocks, Chart, table
from yearclass.report.language import Words
from yearclass.report.panel import BLACK, GREY, VERMILION, Panel
from yearclass.report.plot import Plot
from yearclass.report.results import Results

_FAINT = {"color": GREY, "linewidth": 0.5, "alpha": 0.7}
_GIVEN = {"color": BLACK, "linestyle": "--", "linewidth": 2, "zorder": 4}
_MORTALITY = "derived.natural_mortality"


def biology(results: Results, words: Words) -> Blocks:
    yield from _inputs(results, words)
    yield from _growth(results, words)
    yield from _maturity(results, words)
    yield from _mortality(results, words)


def _inputs(results: Results, words: Words) -> Blocks:
    rows = results.current("model.at_age")
    wanted = ("stock_weight_kg", "catch_weight_kg", "maturity", "fecundity")
    if not (names := [name for name in wanted if rows[name].is_not_null().any()]):
        return
    plot = Plot(words, len(names), height=2.3)
    plus = {results.stock.ages[1]: "+"} if results.stock.plus_group else {}
    for name in names:
        panel = plot.panel("year", name)
        panel.lines(rows, name, "age", lambda age: words("word.age", age=age) + plus.get(age, ""))
    yield Chart("biology-at-age", words("biology.inputs"), plot, "model.at_age")


def _growth(results: Results, words: Words) -> Blocks:
    curves = results.current("derived.growth").drop_nulls("linf_mm")
    if curves.is_empty():
        return
    own = curves.filter(~pl.col("filled").fill_null(False))
    scopes = [scope for scope in ("year", "cohort") if own.filter(scope=scope).height > 1]
    plot = Plot(words, 1 + 2 * bool(scopes), columns=3, height=2.5)
    panel = plot.panel("age", "length_mm")
    ages = np.linspace(results.stock.ages[0], results.stock.ages[1] + 1, 40)
    for row in own.filter(pl.col("scope").is_in([*scopes[:1], "all"])).iter_rows(named=True):
        lengths = row["linf_mm"] * -np.expm1(-row["k_per_year"] * (ages - row["t0_years"]))
        _curve(panel, words, pl.DataFrame({"age": ages, "y": lengths}), row["scope"])
    for scope in scopes[:1]:
        for name, error in (("linf_mm", "linf_se_mm"), ("k_per_year", "k_se_per_year")):
            _yearly(plot, words, own.filter(scope=scope), scope, name, error)
    yield Chart("growth", words("biology.growth"), plot, "derived.growth")


def _maturity(results: Results, words: Words) -> Blocks:
    ogives = results.current("derived.maturity_ogives").drop_nulls(["intercept", "slope"])
    halves = {"age": ("a50_years", "a50_se_years"), "length_mm": ("l50_mm", "l50_se_mm")}
    shown = {}
    for predictor in halves:
        rows = ogives.filter(predictor=predictor)
        if rows.height:
            scopes = [scope for scope in ("year", "cohort") if rows.filter(scope=scope).height > 1]
            shown[predictor] = rows.filter(pl.col("scope").is_in([*scopes[:1], "all"])), scopes[:1]
    if not shown:
        return
    plot = Plot(words, sum(1 + len(scopes) for _, scopes in shown.values()), height=2.2)
    for predictor, (rows, scopes) in shown.items():
        panel, (half, error) = plot.panel(predictor, "maturity"), halves[predictor]
        xs = np.linspace(0, 2.2 * abs(float(np.median(rows[half].drop_nulls().to_numpy()))), 80)
        for row in rows.iter_rows(named=True):
            shares = 0.5 + 0.5 * np.tanh((row["intercept"] + row["slope"] * xs) / 2)
            _curve(panel, words, pl.DataFrame({predictor: xs, "y": shares}), row["scope"])
        for scope in scopes:
            _yearly(plot, words, rows.filter(scope=scope), scope, half, error)
    yield Chart("maturity", words("biology.maturity"), plot, "derived.maturity_ogives")


def _curve(panel: Panel, words: Words, rows: pl.DataFrame, scope: str) -> None:
    panel.line(rows, "y", words(f"biology.{scope}"), **{"zorder": 3} if scope == "all" else _FAINT)


def _yearly(plot: Plot, words: Words, rows: pl.DataFrame, x: str, name: str, error: str) -> None:
    spread = Z_95 * pl.col(error)
    rows = rows.with_columns(lower=pl.col(name) - spread, upper=pl.col(name) + spread)
    panel = plot.panel(x, name, from_zero=False)
    panel.whiskers(rows, words("legend.interval"))
    panel.points(rows, name, words("legend.estimate"))
    # One year with hardly any fish must not flatten all the others.
    if margin := rows.select(2 * spread.median()).item():
        values = rows[name].drop_nulls()
        panel.axes.set_ylim(max(min(values) - margin, 0), max(values) + margin)


def _mortality(results: Results, words: Words) -> Blocks:
    rows = results.current(_MORTALITY).drop_nulls("m")
    if rows.is_empty():
        return
    yearly, by_age = (rows.filter(pl.col("age").is_null() == empty) for empty in (True, False))
    given = results.current("model.at_age").rename({"natural_mortality": "m"})
    for x, own in (("year", yearly), ("age", by_age)):
        if own.height:
            plot = Plot(words)
            panel = plot.panel(x, "m")
            if x == "age":
                panel.lines(_means(own, "estimator", "age"), "m", "estimator")
            else:
                _estimators(panel, words, own)
            panel.line(_means(given, x), "m", words("biology.given"), **_GIVEN)
            yield Chart(f"natural-mortality-by-{x}", words(f"biology.m_by_{x}"), plot, _MORTALITY)
    ranges = yearly.group_by("estimator").agg(
        n_years=pl.len(), mean=pl.mean("m"), lowest=pl.min("m"), highest=pl.max("m")
    )
    formats = {"estimator": "", "n_years": "", "mean": ".3f", "lowest": ".3f", "highest": ".3f"}
    caption = words("biology.estimators")
    yield from table(words, caption, ranges.sort("mean", "estimator"), _MORTALITY, formats)


def _estimators(panel: Panel, words: Words, rows: pl.DataFrame) -> None:
    for each in rows.filter(pl.col("estimator") != "loess").partition_by("estimator"):
        panel.line(each, "m", words("biology.estimator"), markersize=1, **_FAINT)
    panel.line(rows.filter(estimator="loess"), "m", words("biology.loess"), color=VERMILION)


def _means(rows: pl.DataFrame, *keys: str) -> pl.DataFrame:
    return rows.group_by(keys).agg(pl.mean("m")).sort(keys)
