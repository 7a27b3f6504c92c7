"""Puts the sections together as one HTML page that needs no other file."""

import re
import unicodedata
from base64 import b64encode
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from yearclass.report.blocks import Block, Blocks, Chart
from yearclass.report.language import Words
from yearclass.report.plot import house_style
from yearclass.report.results import Results
from yearclass.report.sections import (
    biology,
    catch_at_age,
    comparison,
    diagnostics,
    eggs,
    estimates,
    fit,
    monitoring,
    projections,
    provenance,
    rebuilding,
    reference_points,
    sampling,
    status,
    surveys,
    truth,
)

#: In reading order, by their keys in `[section]`.
SECTIONS: Mapping[str, Callable[[Results, Words], Blocks]] = {
    "status": status.status,
    "truth": truth.truth,
    "sampling": sampling.sampling,
    "catch_at_age": catch_at_age.catch_at_age,
    "biology": biology.biology,
    "eggs": eggs.eggs,
    "surveys": surveys.surveys,
    "estimates": estimates.estimates,
    "fit": fit.fit,
    "comparison": comparison.comparison,
    "diagnostics": diagnostics.diagnostics,
    "reference_points": reference_points.reference_points,
    "projections": projections.projections,
    "rebuilding": rebuilding.rebuilding,
    "indicator": monitoring.indicator,
    "cycles": monitoring.cycles,
    "provenance": provenance.provenance,
}
_MAX_NAME = 80


@dataclass(frozen=True)
class Picture:
    """A chart once it is drawn."""

    number: int
    #: Safe as the name of a file on any system, and as an id in the page.
    name: str
    caption: str
    alt: str
    source: str
    svg: bytes
    #: The figure in the format that was asked for, if one was.
    single: bytes | None

    @property
    def address(self) -> str:
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"


@dataclass(frozen=True)
class Page:
    html: str
    pictures: list[Picture]


def page(results: Results, lang: str, state: str, figures: str | None = None) -> Page:
    """`state` is kept in the page, to tell later whether it is out of date."""
    words = Words(lang)
    pictures: dict[str, Picture] = {}

    def drawn(block: Block) -> Block | Picture:
        if not isinstance(block, Chart):
            return block
        name, plot = _file_name(block.name, pictures), block.plot
        svg = plot.saved("svg")
        single = svg if figures == "svg" else plot.saved(figures) if figures else None
        number, alt = len(pictures) + 1, plot.description()
        pictures[name] = Picture(number, name, block.caption, alt, block.source, svg, single)
        return pictures[name]

    with house_style():
        sections = {key: list(map(drawn, each(results, words))) for key, each in SECTIONS.items()}
    templates = Environment(
        loader=PackageLoader("yearclass.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    html = templates.get_template("report.html").render(
        words=words,
        results=results,
        state=state,
        sections={key: blocks for key, blocks in sections.items() if blocks},
        kind=lambda block: type(block).__name__,
    )
    return Page(html, list(pictures.values()))


def _file_name(text: str, taken: Collection[str]) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    stem = re.sub("[^a-z0-9]+", "-", plain)[:_MAX_NAME].strip("-")
    names = (stem if n == 1 else f"{stem}-{n}" for n in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)
