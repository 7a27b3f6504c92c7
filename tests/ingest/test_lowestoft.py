import pytest

from yearclass import DataError
from yearclass.ingest.reader import read_rows
from yearclass.ingest.source import Source

TOP = "Title\n1 2\n2000 2001\n1 2\n"


def read(text, kind="catch_at_age"):
    content = text if isinstance(text, bytes) else text.encode()
    return read_rows(content, "file.dat", Source(kind=kind, path="file.dat")).frame


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("1\n1\t4e+05\t9\nNA -1\n", [1, 4e5, None, None]),
        ("2\n1 2\n", [1, 2, 1, 2]),
        ("3\n0\n", [0, 0, 0, 0]),
        ("5\n1\n2\n", [1, 1, 2, 2]),
    ],
)
def test_layouts(body, values):
    rows = read(TOP + body)
    assert rows.select("year", "age").rows() == [(2000, 1), (2000, 2), (2001, 1), (2001, 2)]
    assert rows["value"].to_list() == values


def test_catch_bounds():
    rows = read(TOP + "6\n1 2\n3 4\n", "catch_bounds")
    assert rows.select("year", "lower_t", "upper_t").rows() == [(2000, 1, 2), (2001, 3, 4)]


def test_an_index_is_catch_over_effort_at_the_middle_of_the_survey():
    rows = read("Title\n101\nEggs\n2000 2001\n1 1 0.2 0.4\n-1 -1\n2 10\n1 NA\n", "index")
    assert rows.select("series", "age", "value").rows() == [("Eggs", None, 5), ("Eggs", None, None)]
    assert rows["time"].to_list() == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("1\n1 2\n3 4#note\n", "line 7, column 2: '4#note'"),
        ("1\n1 2\n", "ends before the row for 2001"),
        ("1\n1 2\n3 4\n5 6\n", "line 8: there are more rows"),
    ],
)
def test_faults_are_located(body, message):
    with pytest.raises(DataError, match=message):
        read(TOP + body)


def test_the_north_sea_cod_files(reference):
    survey = read((reference / "lowestoft/survey.dat").read_bytes(), "index")
    first = survey.select("series", "year", "age", "value", "time").row(0)
    assert first == ("IBTS_Q1_gam", 1983, 1, 3711.0243, 0.125)
    assert read((reference / "lowestoft/nm.dat").read_bytes(), "natural_mortality").height == 53 * 6
