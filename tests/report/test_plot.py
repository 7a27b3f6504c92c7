from xml.etree import ElementTree

import matplotlib
import numpy as np
import polars as pl

from yearclass.report.language import Words
from yearclass.report.plot import Plot, house_style


def texts(plot):
    found = ElementTree.fromstring(plot.saved("svg")).iter("{http://www.w3.org/2000/svg}text")
    return [each.text for each in found]


def test_a_missing_year_is_a_gap_and_ticks_are_in_the_labels_unit():
    rows = pl.DataFrame({"year": [2000, 2001, 2003], "value": [1e4, 3e4, 4.1e4]})
    with house_style():
        plot = Plot(Words("en"))
        panel = plot.panel("year", "ssb_t")
        panel.line(rows, "value")
        shown = texts(plot)
    line = panel.axes.lines[0]
    assert np.isnan(line.get_ydata()).tolist() == [False, False, True, False]
    assert line.get_markevery() == [False, False, False, True]
    assert "SSB at spawning (kt)" in shown
    assert panel.axes.yaxis.get_major_formatter()(40_000, 0) == "40"


def test_a_huge_interval_does_not_flatten_its_estimate():
    rows = pl.DataFrame({"year": [1, 2], "value": [1.0, 2], "lower": 0.0, "upper": [1e9, None]})
    with house_style():
        plot = Plot(Words("en"))
        panel = plot.panel("year", "f")
        panel.line(rows, "value")
        panel.band(rows)
        plot.saved("svg")
    assert 2 < panel.axes.get_ylim()[1] < 5


def test_any_text_is_drawn_as_text_whatever_the_users_matplotlib_settings():
    rows = pl.DataFrame({"year": [2000, 2001], "value": [0.1, 0.2]})
    with matplotlib.rc_context({"text.usetex": True}), house_style():
        plot = Plot(Words("fr"))
        plot.panel("year", "f", "a\x00$\\b$").line(rows, "value", "_" + "x" * 200 + "end")
        shown = texts(plot)
    assert {"a $\\b$", "0,1"} <= set(shown)
    assert any(text.startswith("_x") and text.endswith("xend") and len(text) < 60 for text in shown)
