import json

import numpy as np
import polars as pl
import pytest

from yearclass.errors import DataError
from yearclass.toolkit.age_length_key import (
    age_length_key,
    count_aged,
    length_class,
    multinomial_key,
)


def test_lengths_converted_from_metres_stay_in_their_class():
    assert length_class(np.arange(1, 200) * 0.005 * 1000, 5, "down").tolist() == list(
        range(5, 1000, 5)
    )


def test_normal_lengths_of_one_spread_give_bayes_rule():
    lengths = np.arange(200.0, 400, 5)
    counts = [500, 300, 200] * np.exp(-0.5 * ((lengths[:, None] - [260, 300, 325]) / 15) ** 2)
    expected = counts / counts.sum(axis=1, keepdims=True)
    counts[::3] = 0
    for method in ("observed", "multinomial"):
        assert age_length_key(lengths, counts, method) == pytest.approx(expected, abs=1e-3)


def test_ages_that_do_not_overlap_are_told_apart():
    counts = np.array([[0.0, 0, 0], [5, 0, 0], [4, 0, 0], [0, 0, 0], [0, 0, 4], [0, 0, 5]])
    key = multinomial_key([10, 20, 30, 40, 50, 60], counts)
    assert key[:, 0] == pytest.approx([1, 1, 1, 0.5, 0, 0], abs=0.01)
    assert not key[:, 1].any()


def test_keys_fitted_together_equal_keys_fitted_alone():
    lengths = np.arange(20.0, 40)
    mean = 6 * np.exp(-0.5 * ((lengths[:, None] - [25, 29, 32, 34]) / 3) ** 2)
    counts = np.random.default_rng(1).poisson(mean, (5, *mean.shape)).astype(float)
    counts[0, :, 3] = 0
    alone = [multinomial_key(lengths, one) for one in counts]
    assert multinomial_key(lengths, counts) == pytest.approx(np.array(alone), abs=1e-5)


def test_a_key_without_fish_is_refused():
    with pytest.raises(DataError, match="at least one aged fish"):
        age_length_key([30, 31], np.zeros((2, 2)))


def test_snapper_equals_nnet(reference):
    folder = reference / "aged-fish-textbook"
    expected = json.loads((folder / "expected.json").read_text())["snapper_multinomial_key"]
    fish = pl.read_csv(folder / "SnapperHG2.csv", null_values="NA")
    lengths, measured = np.unique(fish["len"], return_counts=True)
    aged = fish.drop_nulls()
    key = multinomial_key(lengths, count_aged(aged["len"], aged["age"], lengths, expected["age"]))
    assert measured @ key / measured.sum() == pytest.approx(expected["prop"], abs=1e-5)
