"""Each summary measure against a few numbers worked by hand."""

import polars as pl
import pytest

from yearclass.models.diagnostics.hindcasts import mase
from yearclass.models.diagnostics.peels import mohns_rho
from yearclass.models.diagnostics.self_tests import bias_and_coverage


def peel_rows(quantity, *peels):
    return [
        {"quantity": quantity, "peel": peel, "last_year": 2020 - peel, "year": year, "estimate": x}
        for peel, values in enumerate(peels)
        for year, x in enumerate(values, start=2017)
    ]


def test_mohns_rho_of_three_peels():
    ssb = peel_rows("ssb_t", [100, 200, 400, 800], [90, 210, 480], [70, 180], [150])
    closed_in_2018 = peel_rows("f_mean", [0.2, 0.0, 0.4, 0.1], [0.2, 0.0, 0.3], [0.2, 0.0], [0.1])
    assert mohns_rho(pl.DataFrame(ssb + closed_in_2018, infer_schema_length=None)).rows() == [
        ("ssb_t", pytest.approx((0.2 - 0.1 + 0.5) / 3), 3),
        ("f_mean", pytest.approx((-0.25 - 0.5) / 2), 2),
    ]


def test_mase_is_a_ratio_of_mean_absolute_log_errors():
    rows = pl.DataFrame({"series": "s", "observed": [8, 8], "predicted": [16, 2], "naive": [1, 64]})
    assert mase(rows).rows() == [("s", pytest.approx((1 + 2) / (3 + 3)), 2)]


def test_bias_is_relative_for_a_quantity_and_absolute_for_a_parameter():
    rows = pl.DataFrame(
        [
            (1, "ssb_t", 2020, 100, 110, 90, 130),
            (2, "ssb_t", 2020, 200, 260, 210, 300),
            (1, "log_q", None, -4, -3, -5, -1),
        ],
        ["replicate", "quantity", "year", "truth", "estimate", "lower", "upper"],
        orient="row",
    )
    found = bias_and_coverage(rows)["quantity", "year", "bias", "coverage", "n_replicates"]
    assert found.rows() == [
        ("ssb_t", None, pytest.approx(0.2), 0.5, 2),
        ("log_q", None, 1, 1, 1),
        ("ssb_t", 2020, pytest.approx(0.2), 0.5, 2),
    ]
