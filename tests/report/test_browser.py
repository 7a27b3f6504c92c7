"""The report in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
PLACES = (
    "C:/Program Files/Google/Chrome/Application/chrome.exe",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
)
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Text inside an <img> cannot be measured, so each figure is also laid out as a document.
MEASURE = """<script>addEventListener("load", () => {
  const outside = (box, frame) => box.left < frame.left - 1 || box.right > frame.right + 1
    || box.top < frame.top - 1 || box.bottom > frame.bottom + 1;
  const root = document.documentElement, all = [...document.body.querySelectorAll("*")];
  const found = {
    sizes: [...document.images].map(x => [x.naturalWidth, x.width, x.height]),
    pageOverflow: root.scrollWidth - root.clientWidth,
    overflowing: all.filter(x => x.clientWidth && x.scrollWidth > x.clientWidth + 1)
      .map(x => x.textContent.slice(0, 80)),
    fetched: performance.getEntriesByType("resource").map(x => x.name),
    cut: [],
  };
  const stage = document.body.appendChild(document.createElement("div"));
  for (const image of [...document.images]) {
    const bytes = Uint8Array.from(atob(image.src.split(",")[1]), x => x.charCodeAt(0));
    const svg = new DOMParser().parseFromString(new TextDecoder().decode(bytes), "image/svg+xml");
    stage.replaceChildren(svg.documentElement);
    const frame = stage.firstChild.getBoundingClientRect();
    for (const text of stage.querySelectorAll("text"))
      if (outside(text.getBoundingClientRect(), frame)) found.cut.push(text.textContent);
  }
  document.body.textContent = JSON.stringify(found);
})</script>"""


@pytest.fixture(scope="module")
def measured(french, tmp_path_factory):
    found = [*filter(None, map(shutil.which, NAMES)), *(x for x in PLACES if Path(x).is_file())]
    if not found:
        pytest.skip("neither Chromium nor Chrome is installed")
    folder = tmp_path_factory.mktemp("browser")
    # The report allows no script at all, so the copy that is measured allows this one.
    page = french.html.replace(
        "default-src 'none';", "default-src 'none'; script-src 'unsafe-inline';"
    )
    (folder / "copy.html").write_text(page.replace("</body>", MEASURE + "</body>"), "utf-8")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    options = [f"--user-data-dir={folder / 'profile'}", "--window-size=900,1200", "--dump-dom"]
    command = [found[0], *FLAGS, *as_root, *options, (folder / "copy.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
    return json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1]))


def test_every_figure_renders_with_a_size(measured, french):
    assert len(measured["sizes"]) == len(french.figures) > 15
    for natural, width, height in measured["sizes"]:
        assert natural > 500 and width > 700 and 100 < height < 1100


def test_nothing_overflows_or_is_cut_off(measured):
    assert (measured["pageOverflow"], measured["overflowing"], measured["cut"]) == (0, [], [])


def test_the_browser_fetches_nothing(measured):
    assert measured["fetched"] == []


def test_nothing_outside_the_file_is_referred_to(french):
    in_figures = [each.attrib for svg in french.figures.values() for each in svg.iter()]
    addresses = [
        value
        for attributes in (*(attributes for _, attributes in french.tags), *in_figures)
        for name, value in attributes.items()
        if name.endswith(("href", "src", "srcset"))
    ]
    assert addresses and all(address.startswith(("#", "data:image/")) for address in addresses)
    assert not re.search(r"@import|url\(", french.html)
