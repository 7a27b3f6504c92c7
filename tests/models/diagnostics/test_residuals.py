import numpy as np
import pytest
from scipy import stats

from yearclass.models.diagnostics.residuals import residuals_table
from yearclass.models.laplace.distributions import Bounded, NegativeBinomial, Normal
from yearclass.models.laplace.model import Model


def test_each_distribution_gives_its_own_fitted_value_and_pearson_residual():
    model = Model()
    log_ten = model.parameter("level", np.log(10))
    index = Normal(log_ten, np.log(0.5), np.log(4))
    model.observe("index", index, np.log([20, np.nan, 2]), year=[2001, 2002, 2003], age=3)
    catch = Bounded(log_ten, np.log(0.1), np.array([np.log(2), 0]))
    model.observe("catch", catch, np.log([8, 11]), year=[2001, 2002])
    counts = NegativeBinomial(log_ten, np.log(5))
    model.observe("tags", counts, np.array([4.0]), year=2001, experiment="x", reward="low")

    rows = residuals_table(model, np.array(model.initial))
    assert rows["series", "year", "age", "label"].rows() == [
        ("index", 2001, 3, None),
        ("index", 2003, 3, None),
        ("catch", 2001, None, None),
        ("catch", 2002, None, None),
        ("tags", 2001, None, "experiment x, reward low"),
    ]
    assert rows["fitted"].to_list() == pytest.approx([10] * 5)
    assert rows["observed"].to_list() == pytest.approx([20, None, None, 11, 4])
    assert rows["lower_bound"].to_list() == pytest.approx([None, 0, 4, None, None])
    assert rows["upper_bound"].to_list() == pytest.approx([None, 4, 16, None, None])
    assert rows["pearson"].to_list() == pytest.approx(
        [
            np.log(2) / 0.5,
            stats.truncnorm(-np.inf, np.log(0.4) / 0.5).mean(),
            np.log(0.8) / np.sqrt(0.01 + stats.uniform(0, np.log(4)).var()),
            np.log(1.1) / 0.1,
            -6 / stats.nbinom(5, 5 / 15).std(),
        ]
    )
