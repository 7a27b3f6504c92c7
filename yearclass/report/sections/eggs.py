"""Egg production, where the eggs were, and the spawning season."""

import math

import numpy as np
import polars as pl
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import PowerNorm

from yearclass.models.estimates import Z_95
from yearclass.report.blocks import Blocks, Chart, table
from yearclass.report.language import Words
from yearclass.report.panel import BLUE, GREY, HOLLOW, VERMILION, Panel
from yearclass.report.plot import WIDTH_INCHES, Plot
from yearclass.report.results import Results
from yearclass.report.sections.marks import latest_years

_DAILY = "daily_eggs_per_m2"
#: How many of the latest years get a panel of their own.
_YEARS = 9
_DAYS_AFTER = 45


def eggs(results: Results, words: Words) -> Blocks:
    yield from _production(results, words)
    yield from _maps(results, words)
    yield from _gsi_curves(results, words)
    yield from _seasons(results, words)


def _production(results: Results, words: Words) -> Blocks:
    source = "derived.egg_production"
    spread = (Z_95 * pl.col("cv").pow(2).log1p().sqrt()).exp()
    total = pl.col("total_eggs")
    rows = results.current(source).with_columns(lower=total / spread, upper=total * spread)
    if names := [name for name in ("total_eggs", _DAILY) if rows[name].is_not_null().any()]:
        plot = Plot(words, len(names))
        for name in names:
            panel = plot.panel("year", name)
            borrowed = pl.col("filled") & (name == "total_eggs")
            if name == "total_eggs":
                panel.whiskers(rows, words("legend.interval"))
            panel.points(rows.filter(~borrowed), name, words("legend.estimate"), color=BLUE)
            panel.points(rows.filter(borrowed), name, words("eggs.borrowed"), **HOLLOW)
        yield Chart("egg-production", words("eggs.production"), plot, source)
    formats = {"year": "", "n_stations": "", _DAILY: "sig", "proportion_spawned": ".2%"}
    formats |= {"total_eggs": "sig", "cv": ".2f", "note": "stored"}
    yield from table(words, words("eggs.table"), rows.sort("year").reverse(), source, formats)


def _maps(results: Results, words: Words) -> Blocks:
    stations = results.current("derived.egg_stations").drop_nulls(["latitude", "longitude", _DAILY])
    years, which = latest_years(words, stations, _YEARS)
    if not years:
        return
    stations = stations.filter(pl.col("year").is_in(years))
    surface = results.current("derived.egg_surface").filter(pl.col("year").is_in(years))
    # Eggs are patchy: on a plain scale, all but a few stations would have the same colour.
    colours = ScalarMappable(PowerNorm(0.5, 0, max(stations[_DAILY]) or 1), "viridis")
    places = pl.concat(x.select("longitude", "latitude") for x in (stations, surface)).to_numpy()
    low, high = places.min(axis=0), places.max(axis=0)
    margin = 0.05 * (high - low) + 0.02
    low, high = low - margin, high + margin
    stretch = 1 / max(math.cos(math.radians((low[1] + high[1]) / 2)), 0.05)
    columns, shape = min(len(years), 3), stretch * (high - low)[1] / (high - low)[0]
    height = min(max(shape * ((WIDTH_INCHES - 1.1) / columns - 0.5) + 0.5, 1.3), 2.7)
    plot = Plot(words, len(years), columns, height, alike=True)
    for year in years:
        panel = plot.panel("longitude", "latitude", str(year), from_zero=False)
        _surface(panel, surface.filter(year=year).drop_nulls(_DAILY), colours, stretch)
        here = stations.filter(year=year)
        fill = colours.to_rgba(here[_DAILY].to_numpy())
        panel.axes.scatter(here["longitude"], here["latitude"], 11, fill, lw=0.4, ec="white")
        panel.axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect=stretch)
    plot.colour_scale(colours, _DAILY)
    source = "derived.egg_surface" if surface.height else "derived.egg_stations"
    yield Chart("egg-maps", words("eggs.maps", which=which), plot, source)


def _surface(panel: Panel, nodes: pl.DataFrame, colours: ScalarMappable, stretch: float) -> None:
    """A square at each node, so that nothing is painted where the grid has none, such as land."""
    from scipy.spatial import KDTree

    places = nodes.select("longitude", "latitude").to_numpy()
    if len(places) < 2:
        return
    even = places / [stretch, 1]
    spacing = np.median(KDTree(even).query(even, k=2)[0][:, 1])
    corners = 0.56 * spacing * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * [stretch, 1]
    fill = colours.to_rgba(nodes[_DAILY].to_numpy())
    squares = PolyCollection(places[:, None] + corners, facecolors=fill, lw=0, antialiaseds=False)
    squares.set_rasterized(True)
    panel.axes.add_collection(squares)


def _gsi_curves(results: Results, words: Words) -> Blocks:
    days = results.current("derived.gsi_by_day")
    sampled = days.drop_nulls("mean_gsi_pct")
    years, which = latest_years(words, sampled, _YEARS)
    if not years:
        return
    days, sampled = (x.filter(pl.col("year").is_in(years)) for x in (days, sampled))
    # Long after spawning the GSI is flat, and would squeeze the season into a corner.
    ends = results.current("derived.gsi_curves")["end_day"].drop_nulls()
    first, last = min(sampled["day_of_year"]), max(sampled["day_of_year"])
    last = min(last, max(ends) + _DAYS_AFTER) if len(ends) and max(ends) > first else last
    days = days.filter(pl.col("day_of_year").is_between(first, last))
    surveys = results.current("derived.egg_production").drop_nulls("survey_day")
    borrowed = results.current("derived.gsi_curves", filled=True)["year"]
    plot = Plot(words, len(years), columns=3, height=1.6 if len(years) > 3 else 2.3, alike=True)
    for year in years:
        panel, rows = plot.panel("day_of_year", "gsi_pct", str(year)), days.filter(year=year)
        ripening = pl.col("ripening").fill_null(False)
        panel.points(rows.filter(~ripening), "mean_gsi_pct", words("eggs.gsi"), markersize=2)
        left_out = {"color": GREY, "marker": "x"}
        panel.points(rows.filter(ripening), "mean_gsi_pct", words("eggs.ripening"), **left_out)
        key, dashes = ("borrowed", "--") if year in borrowed else ("curve", "-")
        panel.line(rows, "fitted_gsi_pct", words(f"eggs.{key}"), linestyle=dashes)
        for day in surveys.filter(year=year)["survey_day"]:
            panel.upright(day, words("eggs.survey_day"), color=VERMILION, linewidth=1.3)
    plot.share_height()
    yield Chart("gsi-curves", words("eggs.curves", which=which), plot, "derived.gsi_by_day")


def _seasons(results: Results, words: Words) -> Blocks:
    rows = results.current("derived.gsi_curves").drop_nulls("peak_day")
    if rows.height < 2:
        return
    plot = Plot(words)
    panel = plot.panel("year", "day_of_year", from_zero=False)
    panel.whiskers(rows, words("eggs.season"), ("start_day", "end_day"))
    panel.points(rows.filter(~pl.col("filled")), "peak_day", words("eggs.peak"), color=BLUE)
    panel.points(rows.filter("filled"), "peak_day", words("eggs.borrowed"), **HOLLOW)
    surveys = results.current("derived.egg_production")
    panel.points(surveys, "survey_day", words("eggs.survey_day"), color=VERMILION, marker="x")
    yield Chart("spawning-season", words("eggs.seasons"), plot, "derived.gsi_curves")
