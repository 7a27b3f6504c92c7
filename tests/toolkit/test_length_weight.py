import json

import numpy as np
import polars as pl
import pytest
from scipy.stats import linregress

from yearclass.errors import DataError
from yearclass.toolkit.length_weight import fit_length_weight


def test_predicts_the_mean_weight_and_not_the_median():
    rng = np.random.default_rng(1)
    length = rng.uniform(200, 400, 50_000)
    weight = 1e-5 * length**3 * rng.lognormal(0, 0.4, length.size)
    fit, peer = fit_length_weight(length, weight), linregress(np.log(length), np.log(weight))
    assert fit.weight_g(300) == pytest.approx(270 * np.exp(0.08), rel=0.01)
    assert (fit.log_a, fit.b, fit.log_a_se, fit.b_se) == pytest.approx(
        (peer.intercept, peer.slope, peer.intercept_stderr, peer.stderr)
    )


@pytest.mark.parametrize("length", [[300, 300, 300], [300, 310, 0]])
def test_too_few_fish_are_refused(length):
    with pytest.raises(DataError, match="at least 3 weighed fish"):
        fit_length_weight(length, [250, 260, 270])


def test_mackerel_equals_r(reference):
    folder = reference / "mackerel-2003-2010"
    expected = json.loads((folder / "expected.json").read_text())["length_weight_2006"]
    fish = pl.read_csv(folder / "bio.csv", infer_schema_length=None).filter(
        pl.col("year") == 2006, pl.col("mass") > 1, pl.col("length") > 100
    )
    fit = fit_length_weight(fish["length"], fish["mass"])
    assert (fit.n_fish, fit.log_a, fit.b, fit.sigma) == pytest.approx(
        [expected[name] for name in ("n", "log_a", "b", "sigma")], rel=1e-7
    )
