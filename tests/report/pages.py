"""A report as a reader's tools see it."""

from base64 import b64decode
from collections import defaultdict
from html.parser import HTMLParser
from xml.etree import ElementTree


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self.figures = [], defaultdict(str), {}
        self.rows = defaultdict(list)
        self._section = self._figure = self._cell = None
        self.html = path.read_text("utf-8")
        self.feed(self.html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.append((tag, attributes))
        if tag == "section":
            self._section = attributes["id"]
        elif tag == "figure":
            self._figure = attributes["id"].removeprefix("figure-")
        elif tag == "img":
            svg = b64decode(attributes["src"].partition("base64,")[2])
            self.figures[self._figure] = ElementTree.fromstring(svg)
        elif tag == "tr":
            self.rows[self._section].append([])
        self._cell = tag in ("td", "th")

    def handle_endtag(self, tag):
        self._cell = False
        if tag == "section":
            self._section = None

    def handle_data(self, data):
        data = _plain_spaces(data)
        if self._section:
            self.sections[self._section] += data
        if self._cell:
            self.rows[self._section][-1].append(data)

    def texts(self, figure):
        found = self.figures[figure].iter("{http://www.w3.org/2000/svg}text")
        return [_plain_spaces("".join(each.itertext())) for each in found]


def _plain_spaces(text):
    return text.replace("\N{NO-BREAK SPACE}", " ")
