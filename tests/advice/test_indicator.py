import numpy as np
import polars as pl
import pytest

from tests.advice.stocks import MATURITY, SSB, STOCK_WEIGHT, history, points_of
from yearclass import DataError
from yearclass.advice.indicator import indicator
from yearclass.advice.rules import Rule
from yearclass.advice.settings import IndicatorSettings

YEARS = np.arange(2002, 2025)
#: The line of the stock's SSB, carried on. A loess leaves a line as it is.
LINE = SSB[0] + (SSB[1] - SSB[0]) * (YEARS - 2001)
SURVEY = pl.DataFrame({"year": YEARS, "age": None, "value": LINE / 50})
AHEAD = LINE[-4:-1] * [1.0, 1.25, 2.0]
PROJECTED = pl.DataFrame(
    {"quantity": "ssb_january_t", "year": YEARS[-4:-1], "median": AHEAD}
    | {name: AHEAD * x for name, x in {"q05": 0.7, "q25": 0.9, "q75": 1.1, "q95": 1.3}.items()}
)


def tracked(index=SURVEY, rule=None, **keys):
    settings = IndicatorSettings(**{"span": 0.4, "scale_years": (2002, 2019), **keys})
    return indicator(history(), points_of(history(), lrp_t=1400), settings, index, PROJECTED, rule)


def test_the_survey_is_scaled_to_ssb_and_feeds_the_rule():
    rows = tracked(rule=Rule(ssb_pct_lrp=(0, 100), catch_t=(10, 90)))
    assert rows["indicator_t"].to_list() == pytest.approx(LINE)
    assert rows["difference_pct"][-4:-1].to_list() == pytest.approx([0, -20, -50], abs=1e-6)
    assert rows["zone"][-4:].to_list() == ["cautious", "critical", "critical", "critical"]
    assert rows["rule_catch_t"][-5:].to_list() == [None, 90, 10, 10, 10]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [False, False, True]),
        ({"band_pct": 50}, [False, True, True]),
        ({"trigger_pct": 60}, [False, False, False]),
    ],
)
def test_only_projected_years_can_trigger(keys, expected):
    assert tracked(**keys)["triggered"][-5:].to_list() == [None, *expected, None]


def test_an_index_at_age_is_weighed_and_a_year_that_lacks_an_age_is_left_out():
    index = pl.concat([SURVEY.with_columns(age=age) for age in (2, 3, 4)])
    index = index.filter((pl.col("year") != 2010) | (pl.col("age") != 3))
    kept = (LINE / 50)[YEARS != 2010]
    mature = (MATURITY * STOCK_WEIGHT)[1:4].sum()
    assert tracked(index)["observed"].to_list() == pytest.approx(kept * mature)
    older = tracked(index, ages=(3, 5))["observed"].to_list()
    assert older == pytest.approx(kept * STOCK_WEIGHT[2:4].sum())


def test_a_survey_that_shares_no_year_cannot_be_scaled():
    with pytest.raises(DataError, match="shares no year"):
        tracked(scale_years=(1990, 2001))
