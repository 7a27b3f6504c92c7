"""One pair of axes, and the marks that are drawn on it from frames."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from yearclass.models.laplace.expression import Floats

#: Okabe and Ito's colours, which every common kind of colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK = PALETTE = (
    "#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#1a1a1a"
)  # fmt: skip
GREY = "#8a8f98"
HOLLOW = {"markerfacecolor": "white", "markersize": 4, "markeredgewidth": 0.8}
DASHES = ("-", "--", ":", "-.")
#: An interval may take up this many times the height of what it surrounds, and then runs off.
_HEADROOM = 2.0
_MAX_NAMED_SHADES = 16
#: Beyond this many marks, a picture is smaller than their outlines.
_MANY_MARKS = 1500


@dataclass
class Panel:
    """`x` and `y` are keys of `[label]`. Marks read `x` from the column of the same name."""

    axes: Axes
    x: str
    y: str
    #: Puts a mark in the figure's legend.
    explain: Callable[[str, Artist], None]
    from_zero: bool = True
    _highest: list[float] = field(default_factory=list)

    def line(self, frame: pl.DataFrame, y: str, label: str = "", **style: Any) -> None:
        """A year without a value breaks the line, and a value on its own is a dot."""
        xs, ys = self._columns(frame, y)
        if (alone := _alone(ys)).any() and "marker" not in style:
            style |= {"marker": "o", "markevery": alone.tolist()}
        style = {"color": BLUE, **style}
        self._drawn(self.axes.plot(xs, ys, **style)[0], label, ys)

    def lines(self, frame: pl.DataFrame, y: str, by: str, name: Callable[[Any], str] = str) -> None:
        """A line for each value of `by`: shades of one scale for numbers, else distinct colours."""
        ordered = frame[by].dtype.is_numeric()
        groups = (frame.sort(by) if ordered else frame).partition_by(by)
        named_every = math.ceil(len(groups) / _MAX_NAMED_SHADES) if ordered else 1
        for index, group in enumerate(groups):
            style = {"color": shade(index, len(groups))} if ordered else distinct(index)
            label = "" if index % named_every else name(group[by][0])
            self.line(group, y, label, linewidth=1.2, **style)

    def points(self, frame: pl.DataFrame, y: str, label: str = "", **style: Any) -> None:
        style = {"color": BLACK, "marker": "o", "linestyle": "none", **style}
        rows = frame.drop_nulls([self.x, y])
        if rows.height:
            marks = self.axes.plot(rows[self.x], rows[y], rasterized=_many(rows), **style)[0]
            self._drawn(marks, label, _floats(rows[y]))

    def band(
        self,
        frame: pl.DataFrame,
        label: str = "",
        ends: tuple[str, str] = ("lower", "upper"),
        color: str = BLUE,
    ) -> None:
        xs, low, high = self._columns(frame, *ends)
        if (high > low).any():
            mark = self.axes.fill_between(xs, low, high, color=color, alpha=0.22, linewidth=0)
            if (alone := _alone(high)).any():
                self.axes.vlines(xs[alone], low[alone], high[alone], color, alpha=0.22, linewidth=6)
            self._drawn(mark, label, low)

    def whiskers(
        self, frame: pl.DataFrame, label: str = "", ends: tuple[str, str] = ("lower", "upper")
    ) -> None:
        xs, low, high = self._columns(frame, *ends)
        if (high > low).any():
            self.axes.vlines(xs, low, high, color=GREY, linewidth=1)
            key = Line2D([], [], color=GREY, marker="|", markersize=9, linewidth=0)
            self._drawn(key, label, low)

    def bars(self, frame: pl.DataFrame, y: str) -> None:
        self.stack(frame.with_columns(part=pl.lit("")), y, "part", {"": GREY})

    def stack(self, frame: pl.DataFrame, y: str, by: str, colours: dict[str, str]) -> None:
        """Bars, one above another in the order of `colours`, whose keys are values of `by`."""
        xs = frame.select(self.x).unique().sort(self.x)
        bottom = np.zeros(xs.height)
        for label, colour in colours.items():
            part = frame.filter(pl.col(by) == label).group_by(self.x).agg(pl.col(y).sum())
            heights = _floats(xs.join(part, self.x, "left", maintain_order="left")[y].fill_null(0))
            if heights.any():
                # One outline with gaps draws much faster than a rectangle for each bar.
                edges = np.add.outer(_floats(xs[self.x]), [-0.4, 0.4, np.nan]).ravel()
                low, high = bottom.repeat(3), (bottom + heights).repeat(3)
                bars = self.axes.fill_between(edges, low, high, color=colour, linewidth=0)
                bottom = bottom + heights
                self._drawn(bars, label, bottom)

    def level(self, y: float, label: str = "", **style: Any) -> None:
        style = {"color": BLACK, "linewidth": 0.9, "linestyle": "--", **style}
        self._drawn(self.axes.axhline(y, **style), label, np.array([y]))

    def upright(self, x: float, label: str = "", **style: Any) -> None:
        style = {"color": GREY, "linewidth": 0.9, "linestyle": ":", **style}
        self.explain(label, self.axes.axvline(x, **style))

    def bubbles(
        self, frame: pl.DataFrame, size: str, area: float, label: str = "", **style: Any
    ) -> None:
        """Circles at the columns `x` and `y`, of `area` square points for each unit of `size`."""
        self.from_zero = False
        style = {"color": BLUE, "alpha": 0.6, "linewidths": 0, **style}
        sizes = area * frame[size].abs().to_numpy()
        self.axes.scatter(frame[self.x], frame[self.y], sizes, rasterized=_many(frame), **style)
        self.explain(label, self.axes.scatter([], [], 30, **style))
        self.axes.update_datalim(frame.select(self.x, self.y).to_numpy() - 0.5)
        self.axes.update_datalim(frame.select(self.x, self.y).to_numpy() + 0.5)

    def cells(self, frame: pl.DataFrame, value: str) -> ScalarMappable:
        """A grid of colours at the whole numbers in the columns `x` and `y`."""
        self.from_zero = False
        xs, ys = frame[self.x].to_numpy(), frame[self.y].to_numpy()
        grid = np.full((np.ptp(ys) + 1, np.ptp(xs) + 1), np.nan)
        grid[ys - ys.min(), xs - xs.min()] = _floats(frame[value])
        extent = (xs.min() - 0.5, xs.max() + 0.5, ys.min() - 0.5, ys.max() + 0.5)
        self.axes.grid(False)
        return self.axes.imshow(
            grid, origin="lower", extent=extent, aspect="auto", interpolation="nearest", vmin=0
        )

    def set_height(self) -> None:
        if self.from_zero and self.axes.get_yscale() == "linear":
            highest = max(self._highest, default=0)
            top = min(max(self.axes.dataLim.ymax, highest), _HEADROOM * highest)
            self.axes.set_ylim(0, 1.06 * top if top > 0 else None)

    def _columns(self, frame: pl.DataFrame, *names: str) -> list[Floats]:
        rows = frame.drop_nulls(self.x).sort(self.x, maintain_order=True)
        if self.x in ("year", "cohort") and rows.height:
            every = pl.int_range(rows[self.x][0], rows[self.x][-1] + 1, eager=True)
            rows = every.to_frame(self.x).join(rows, self.x, "left", maintain_order="left")
        return [_floats(rows[name]) for name in (self.x, *names)]

    def _drawn(self, mark: Artist, label: str, ys: Floats) -> None:
        if np.isfinite(ys).any():
            self._highest.append(float(ys[np.isfinite(ys)].max()))
            self.explain(label, mark)


def distinct(index: int) -> dict[str, str]:
    """Dashes change with the colours, so that lines can also be told apart in grey."""
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": DASHES[index % len(DASHES)]}


def shade(index: int, n: int) -> str:
    return to_hex(colormaps["viridis"](0.9 * index / max(n - 1, 1)))


def _alone(values: Floats) -> NDArray[np.bool_]:
    """Where a value has no neighbour to be joined to."""
    known = np.pad(np.isfinite(values), 1)
    return np.asarray(known[1:-1] & ~known[:-2] & ~known[2:])


def _floats(column: pl.Series) -> Floats:
    return column.cast(pl.Float64).to_numpy()


def _many(frame: pl.DataFrame) -> bool:
    return frame.height > _MANY_MARKS
