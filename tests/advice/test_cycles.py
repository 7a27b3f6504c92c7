import numpy as np
import pytest
from scipy import signal

from tests.advice.stocks import BEVERTON_HOLT, RECRUITS, SSB, history
from yearclass import DataError
from yearclass.advice.cycles import periodogram, recruitment_cycles
from yearclass.advice.settings import CycleSettings


def test_a_cycle_of_8_years_is_found():
    series = np.sin(2 * np.pi * np.arange(32) / 8) + np.random.default_rng(1).normal(0, 0.5, 32)
    table = periodogram(series)
    assert table["power"].to_list() == pytest.approx(signal.periodogram(series)[1][1:-1] / 2)
    ((period, p_value),) = table.drop_nulls().select("period_years", "p_value").rows()
    assert period == 8 and p_value < 0.001


def test_noise_is_called_a_cycle_as_often_as_the_test_says():
    rng = np.random.default_rng(1)
    p_values = np.array([periodogram(rng.normal(size=21))["p_value"].max() for _ in range(500)])
    assert [(p_values < x).mean() for x in (0.1, 0.5)] == pytest.approx([0.1, 0.5], abs=0.05)


@pytest.mark.parametrize(
    ("around", "expected"), [("mean", np.ones(19)), ("fitted", 1.5 * SSB / (1 + 0.001 * SSB))]
)
def test_autocorrelation_of_the_deviations(around, expected):
    settings = CycleSettings(years=(2002, 2020), around=around)
    frames = recruitment_cycles(history(supplied=BEVERTON_HOLT), settings)
    deviations = np.log(RECRUITS[1:] / expected)
    deviations -= deviations.mean()
    by_hand = [deviations[k:] @ deviations[:-k] / (deviations @ deviations) for k in range(1, 10)]
    assert frames["recruitment_autocorrelation"]["correlation"].to_list() == pytest.approx(by_hand)


def test_too_few_years_are_refused():
    with pytest.raises(DataError, match="8 or more years"):
        recruitment_cycles(history(), CycleSettings(years=(2015, 2020)))
