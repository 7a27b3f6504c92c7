import numpy as np
import polars as pl
import pytest

from tests.advice.stocks import MATURITY, NUMBERS, STOCK_WEIGHT, estimates, future_of, history
from yearclass import DataError
from yearclass.advice.supplied import supplied_warnings

IS_NUMBERS = pl.col("quantity") == "numbers_thousands"


@pytest.mark.parametrize("correlation", [0, 0.6, 1])
def test_errors_at_age_add_up_in_ssb(correlation):
    rows = estimates(pl.lit(None, pl.Float64)).with_columns(std_error=0.3 * pl.col("estimate"))
    past = history(rows=rows, supplied={"age_correlation": correlation})
    shares = NUMBERS * MATURITY * STOCK_WEIGHT / (NUMBERS @ (MATURITY * STOCK_WEIGHT))
    expected = 0.3 * np.sqrt(correlation + (1 - correlation) * shares @ shares)
    assert past.joint({"ssb": past.latest("ssb_t", 1, "")}).log_errors == pytest.approx(expected)
    drawn = np.log(future_of(past, draws=20_000).drawn["numbers_thousands"])
    assert np.corrcoef(drawn)[0, 3] == pytest.approx(correlation, abs=0.02)


def test_a_closed_fishery_needs_a_selectivity():
    closed = estimates().filter(year=2020)
    closed = closed.with_columns(estimate=pl.when(quantity="f").then(0.0).otherwise("estimate"))
    with pytest.raises(DataError, match="supply the quantity 'selectivity'"):
        future_of(history(rows=closed))
    selectivity = closed.filter(IS_NUMBERS).with_columns(quantity=pl.lit("selectivity"))
    future = future_of(history(rows=pl.concat([closed, selectivity])))
    assert future.drawn["selectivity"][:, 0] == pytest.approx(NUMBERS / 1000)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (estimates().filter(~IS_NUMBERS), "no quantity 'numbers_thousands'"),
        (estimates()[1:], "numbers_thousands, which is missing or incomplete in 2020"),
        (estimates().filter(pl.col("quantity") != "m"), "needs m, which is missing"),
        (estimates(first_age=2), "2020 at age 6 has an age outside"),
        (estimates().with_columns(-pl.col("estimate")), "2020 at age 1 is negative"),
        (estimates().with_columns(estimate=0.0), "2020 at age 1 must be above 0"),
        (estimates(-0.1), "has a negative error"),
        (estimates().with_columns(pl.col("age").fill_null(1)), "takes no age"),
    ],
)
def test_a_faulty_state_is_refused(rows, message):
    with pytest.raises(DataError, match=message):
        future_of(history(rows=rows))


def test_unused_and_exact_rows_are_pointed_out():
    rows = estimates(pl.when(~IS_NUMBERS).then(0.1))
    unused, exact = supplied_warnings(rows.with_columns(pl.col("quantity").replace("ssb_t", "ssb")))
    assert "'ssb' is not used. Did you mean 'ssb_t'?" in unused
    assert exact.endswith("taken as exact: numbers_thousands.")
