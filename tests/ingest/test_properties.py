"""Seeded searches for a file that is misread, or that crashes a reader."""

import csv
import io
from contextlib import suppress
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.ingest import samples
from tests.ingest.samples import read, values
from yearclass import DataError


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, deadline=None, database=None)


NOTES = st.text('aé,;"\t\n |#', max_size=6).map(lambda text: f"x{text}x")
HUNDREDTHS = st.integers(0, 10**8)
ROWS = st.lists(st.tuples(st.integers(1900, 2100), HUNDREDTHS, NOTES), min_size=1, max_size=5)


@seeded(60)
@given(
    rows=ROWS,
    separator=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [("", "."), ("", ","), (" ", ","), ("\xa0", "."), (",", "."), (".", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from(["", "Débarquements, 2020; provisoires\n\n"]),
)
def test_any_way_of_saving_reads_back(rows, separator, marks, encoding, line_end, quoting, title):
    text = io.StringIO()
    table = csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting)
    table.writerow(["Année", "weight_t", "note"])
    for year, hundredths, note in rows:
        whole = f"{hundredths // 100:,}".replace(",", marks[0])
        table.writerow([year, f"{whole}{marks[1]}{hundredths % 100:02}", note])
    found = values((title + text.getvalue()).encode(encoding), "year", "weight_t", "note")
    assert found == [(year, hundredths / 100, note) for year, hundredths, note in rows]


@seeded(50)
@given(
    days=st.lists(st.dates(date(1950, 1, 1), date(2049, 12, 31)), min_size=1, max_size=4),
    form=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%y-%m-%d", "%Y%m%d", "%d-%b-%Y"]),
)
def test_a_date_is_right_or_refused_as_ambiguous(days, form):
    text = "date,weight_t\n" + "".join(f"{day:{form}},1\n" for day in days)
    try:
        found = values(text, "year", "month", "day")
    except DataError as error:
        assert "date_order" in str(error)
    else:
        assert [date(*each) for each in found] == days


CELLS = st.sampled_from(["2020", "2021", "1.5", "", "NA", "x", "-3", "1e999", "2 0"])


@seeded(50)
@given(st.lists(st.lists(CELLS, min_size=1, max_size=4).filter(any), max_size=8))
def test_no_row_vanishes(rows):
    text = "year,weight_t,area\n" + "".join(",".join(row) + "\n" for row in rows)
    found = read(text, on_error="set_aside", where={"year": {"not": 2021}})
    lines = [*found.frame["line"], *found.rejected["line"]]
    assert len(set(lines)) + found.n_filtered == found.n_read == len(rows)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("landings", samples.STATLANT_21A_BARE),
        ("landings", samples.STATLANT_21B),
        ("landings", samples.ZIFF),
        ("length_frequencies", samples.DFO_LENGTHS),
        ("catch_at_age", "year,1,2+\n2000,5,6\n2001,0,\n"),
        ("index", "Title\n101\nEggs\n2000 2001\n1 1 0.2 0.4\n-1 -1\n2 10\n1 NA\n"),
    ],
    ids=["21a", "21b", "ziff", "fixed", "wide", "lowestoft"],
)
@seeded(25)
@given(data=st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(kind, text, data):
    content = text.encode()
    start = data.draw(st.integers(0, len(content)))
    end = start + data.draw(st.integers(0, 30))
    patch = data.draw(st.binary(max_size=3) | st.text('",;\n -e9', max_size=4).map(str.encode))
    with suppress(DataError):
        found = read(content[:start] + patch + content[end:], kind)
        assert found.frame["line"].is_between(1, content.count(b"\n") + 5).all()
