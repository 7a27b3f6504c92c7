"""The manual's Markdown, as the pieces that tests can run or look up."""

import re
import shlex
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("yearclass/data/*/README.md")),
]


@dataclass(frozen=True)
class Block:
    page: Path
    line: int
    language: str
    #: The file that the reader is to save it in, if the fence names one after the language.
    file: str
    text: str

    def __str__(self):
        return f"{name_of(self.page)}:{self.line}"


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@cache
def _tokens(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))


def _inline(page):
    return [child for token in _tokens(page) for child in token.children or ()]


def blocks(page):
    """Fenced blocks, and indented ones, whose language is empty."""
    for token in _tokens(page):
        if token.type in ("fence", "code_block"):
            language, _, file = token.info.partition(" ")
            yield Block(page, token.map[0] + 1, language, file, token.content)


def code_spans(page):
    return [token.content for token in _inline(page) if token.type == "code_inline"]


def links(page):
    targets = (token.attrGet("href") or token.attrGet("src") for token in _inline(page))
    return [target for target in targets if target and "://" not in target]


def anchors(page):
    tokens = _tokens(page)
    headings = (tokens[at + 1] for at, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w\- ]", "", each.content.lower()).replace(" ", "-") for each in headings}


def commands(text):
    """The words of each command in some lines of shell, less any redirection."""
    for line in text.replace("\\\n", " ").splitlines():
        for command in line.split(" && "):
            words = shlex.split(command, comments=True)
            if words:
                yield words[: words.index(">")] if ">" in words else words
