import re

import pytest

from tools.reference_pages import DOCS, PAGES, page


@pytest.mark.parametrize("name", PAGES)
def test_the_committed_page_is_current(name):
    is_current = (DOCS / name).read_text("utf-8") == page(name)
    assert is_current, f"docs/{name} is out of date. Run `python -m tools.reference_pages`."


@pytest.mark.parametrize("name", PAGES)
def test_every_key_and_column_is_explained(name):
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) \|$", page(name), re.M)
    assert len(rows) > 100
    assert not [key for key, meaning in rows if not meaning]
