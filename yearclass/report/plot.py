"""A figure: a grid of panels with one legend, whose axes speak the report's language."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from yearclass.report.language import Words
from yearclass.report.panel import Panel

WIDTH_INCHES = 7.4
_SCALE_INCHES = 0.85
#: Axes that count, and whose numbers take no separator.
_COUNTED = {"year", "cohort", "age", "day_of_year", "lag_years"}
_MAX_LABEL = 48
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ufffe\uffff]")
_Item = TypeVar("_Item")
_STYLE: dict[str, Any] = {
    # A dollar sign in a user's text is a dollar sign.
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "yearclass",
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica", "sans-serif"],
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#666666",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.5,
    "lines.markersize": 3,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Plots are made and saved within this, whatever the user's own matplotlib settings are."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, and has fonts for more scripts than matplotlib.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


class Plot:
    """Room for `n` panels, each `height` inches high. `alike` panels share their axes' labels."""

    def __init__(
        self, words: Words, n: int = 1, columns: int = 2, height: float = 2.4, alike: bool = False
    ) -> None:
        self.words, self._n, self._alike = words, n, alike
        self._columns = min(n, columns)
        self._rows = math.ceil(n / self._columns)
        self.figure = Figure(figsize=(WIDTH_INCHES, height * self._rows + 0.3 * alike), dpi=72)
        self._canvas = FigureCanvasAgg(self.figure)
        self._grid = self.figure.add_gridspec(self._rows, self._columns)
        self.panels: list[Panel] = []
        self._legend: dict[str, Artist] = {}
        self._scale: tuple[ScalarMappable, str] | None = None
        self._finished = False

    def panel(self, x: str, y: str, title: str = "", *, from_zero: bool = True) -> Panel:
        index, spare = len(self.panels), 0 if self._alike else -self._n % self._columns
        # The first panel takes up the room that would be left empty in the last row.
        cells = self._grid[index + spare] if index else self._grid[0, : 1 + spare]
        axes = self.figure.add_subplot(cells)
        if title:
            axes.set_title(_short(title, 100 // self._columns))
        self.panels.append(Panel(axes, x, y, self.explain, from_zero))
        return self.panels[-1]

    def explain(self, label: str, mark: Artist) -> None:
        if label:
            self._legend.setdefault(label, mark)

    def colour_scale(self, colours: ScalarMappable, label: str) -> None:
        self._scale = colours, label

    def share_height(self, y: str | None = None) -> None:
        """One scale for all the panels, or for those whose axis is `y`."""
        panels = [panel for panel in self.panels if y in (None, panel.y)]
        for panel in panels:
            panel.set_height()
        top = max(panel.axes.get_ylim()[1] for panel in panels)
        for panel in panels:
            panel.axes.set_ylim(0, top)
            panel.from_zero = False

    def description(self) -> str:
        """What is drawn, for those who cannot see it."""
        words = self.words
        pairs = dict.fromkeys((panel.x, panel.y) for panel in self.panels)
        parts = [words("alt.axes", x=words.label(x), y=words.label(y)) for x, y in pairs]
        titles = [title for panel in self.panels if (title := panel.axes.get_title("left"))]
        for key, names in (("alt.panels", titles), ("alt.legend", list(self._legend))):
            parts += [words(key, names=", ".join(dict.fromkeys(names)))] if names else []
        return " ".join(parts)

    def saved(self, format: str) -> bytes:
        if not self._finished:
            self._finish()
        metadata = {"Date": None, "Creator": None, "Type": None, "Format": None}
        options = {"dpi": 160, "metadata": metadata} if format == "svg" else {"dpi": 200}
        self.figure.savefig(buffer := io.BytesIO(), format=format, **options)
        return _compact(buffer.getvalue()) if format == "svg" else buffer.getvalue()

    def _finish(self) -> None:
        self._finished = True
        for panel in self.panels:
            panel.set_height()
        for index, panel in enumerate(self.panels):
            self._label(panel, index)
        wide = 1 - _SCALE_INCHES / WIDTH_INCHES if self._scale else 1
        self._lay_out(wide, self._add_legend())
        if self._scale:
            self._add_scale(*self._scale, left=wide + 0.005)

    def _lay_out(self, wide: float, legend_inches: float) -> None:
        """Fits the panels to a smaller figure, which then grows by its margins.

        Measuring text is most of the cost of a figure. An engine that is set on the figure, or
        that is given the margins, would do it twice.
        """
        figure, inches = self.figure, self.figure.get_figheight()
        figure.set_figwidth(wide * WIDTH_INCHES)
        TightLayoutEngine(pad=0.8, h_pad=1.2, w_pad=1.5).execute(figure)
        figure.set_size_inches(WIDTH_INCHES, inches + legend_inches)
        box, high = figure.subplotpars, inches / (inches + legend_inches)
        figure.subplots_adjust(box.left * wide, box.bottom * high, box.right * wide, box.top * high)

    def _label(self, panel: Panel, index: int) -> None:
        inches = self.figure.get_figheight() / self._rows
        x = self._ticks(panel.axes.xaxis, panel.x, max(4, 11 // self._columns))
        y = self._ticks(panel.axes.yaxis, panel.y, round(2.4 * inches), may_scale=not self._alike)
        if not self._alike or index + self._columns >= self._n:
            panel.axes.set_xlabel(x)
        if not self._alike:
            panel.axes.set_ylabel(_wrapped(y, int(14 * inches)))
        elif index == 0:
            self.figure.supylabel(_wrapped(y, int(14 * inches * self._rows)), size=8, x=0.008)

    def _ticks(self, axis: Axis, name: str, n: int, may_scale: bool = True) -> str:
        """Sets the ticks, and gives the label that has their unit."""
        low, high = sorted(axis.get_view_interval())
        n *= 2 if name == "age" else 1
        thousands, largest = 0, max(abs(low), abs(high))
        if name in _COUNTED:
            axis.set_major_locator(MaxNLocator(n, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
        elif axis.get_scale() == "log":
            subs = (1,) if high > 100 * low else (1, 2, 5) if high > 5 * low else range(1, 10)
            axis.set_major_locator(LogLocator(subs=subs, numticks=n + 2))
            axis.set_minor_locator(NullLocator())
        else:
            axis.set_major_locator(MaxNLocator(n, steps=[1, 2, 2.5, 5, 10]))
            if may_scale and largest >= 1e4:
                thousands = int(math.log10(largest / 10) // 3)

        def tick(value: float, _: int) -> str:
            scaled = value / 1000**thousands
            if abs(scaled) >= 1e7:
                return self.words.format_field(scaled, "sig")
            spec = ".0f" if name in _COUNTED else ",.8g"
            return self.words.format_field(round(float(scaled), 12), spec)

        axis.set_major_formatter(FuncFormatter(tick))
        return self.words.label(name, thousands)

    def _add_legend(self) -> float:
        """Above the panels, in as many columns as fit. Gives its height in inches."""
        if not self._legend:
            return 0
        labels = [_short(label, _MAX_LABEL) for label in self._legend]
        widths = sorted((0.52 + 0.066 * len(label) for label in labels), reverse=True)
        most = max(n for n in range(1, len(labels) + 1) if sum(widths[:n]) < WIDTH_INCHES)
        rows = math.ceil(len(labels) / most)
        columns = math.ceil(len(labels) / rows)
        marks = list(self._legend.values())
        points = max(mark.get_markersize() if isinstance(mark, Line2D) else 0 for mark in marks)
        margin = max(points - 10, 0) / 16
        pad = 0.2 + margin
        self.figure.legend(marks, labels, loc="upper center", ncols=columns, borderaxespad=pad)
        return 0.08 + 0.17 * rows + 0.2 * margin

    def _add_scale(self, colours: ScalarMappable, name: str, left: float) -> None:
        box = self.panels[0].axes.get_position(original=True)
        axes = self.figure.add_axes((left, box.y0, 0.016, box.height))
        bar = self.figure.colorbar(colours, cax=axes)
        label = self._ticks(axes.yaxis, name, 5)
        bar.set_label(_wrapped(label, int(17 * box.height * self.figure.get_figheight())))


def pages(items: Sequence[_Item], size: int = 6) -> list[Sequence[_Item]]:
    """In lots that each make a figure small enough for a printed page."""
    return [items[start : start + size] for start in range(0, len(items), size)]


def _compact(svg: bytes) -> bytes:
    """Outlines to a hundredth of a point, which halves the file."""

    def rounded(path: re.Match[bytes]) -> bytes:
        return re.sub(rb"(?<=\.\d\d)\d+|\n", b"", path[0])

    return re.sub(rb'<path d="[^"]*"', rounded, svg)


def _wrapped(label: str, length: int) -> str:
    """A label that is too long has its unit on a second line."""
    return label if len(label) <= length else label.replace(" (", "\n(", 1)


def _short(text: str, length: int) -> str:
    """Cut in the middle, since names that are alike often differ at the end."""
    text, half = _NOT_IN_XML.sub(" ", text), length // 2
    return text if len(text) <= length else f"{text[:half]}…{text[1 - half :]}"
