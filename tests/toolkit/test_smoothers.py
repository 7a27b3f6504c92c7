import polars as pl
import pytest

from yearclass import DataError
from yearclass.toolkit.smoothers import fill_gaps, loess, smoothing_spline


@pytest.fixture
def cases(reference):
    path = reference / "mackerel-eggs/expected/smoothing_vectors.csv"
    return pl.read_csv(path, infer_schema_length=None).partition_by("case")


def test_the_spline_equals_rs(cases):
    for case in cases:
        fitted = smoothing_spline(case["x"], case["y"], spar=0.5)
        assert fitted == pytest.approx(case["spline_spar05"].to_numpy(), rel=1e-10, abs=1e-10)


@pytest.mark.parametrize(("column", "span"), [("loess_span015", 0.15), ("loess_span020", 0.2)])
def test_the_loess_equals_rs(cases, column, span):
    solved = [case for case in cases if not case[column].null_count()]
    assert solved
    for case in solved:
        fitted = loess(case["x"], case["y"], span)
        assert fitted == pytest.approx(case[column].to_numpy(), rel=1e-10, abs=1e-10)


def test_a_loess_with_too_few_neighbours_is_refused():
    with pytest.raises(DataError, match="larger span"):
        loess(range(10), range(10), span=0.2)


@pytest.mark.parametrize(
    ("how", "expected"),
    [("linear", [1, 1, 3, 5, 7]), ("nearest", [1, 1, 1, 7, 7]), ("mean", [4, 1, 4, 4, 7])],
)
def test_gaps_are_filled(how, expected):
    assert fill_gaps(range(5), [None, 1, None, None, 7], how).tolist() == expected
