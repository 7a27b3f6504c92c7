"""Cycles in recruitment: the autocorrelation and periodogram of its deviations."""

from fractions import Fraction
from math import comb

import numpy as np
import polars as pl

from yearclass.advice.history import RECRUITS, History
from yearclass.advice.settings import CycleSettings
from yearclass.errors import DataError
from yearclass.models.estimates import Z_95
from yearclass.models.laplace.expression import Floats

_MIN_YEARS = 8


def recruitment_cycles(history: History, settings: CycleSettings) -> dict[str, pl.DataFrame]:
    deviations = _deviations(history, settings)
    n = deviations.size
    lags = np.arange(1, n // 2 + 1)
    correlations = {"lag_years": lags, "correlation": autocorrelation(deviations, lags.size)}
    return {
        "recruitment_autocorrelation": pl.DataFrame({**correlations, "threshold": Z_95 / n**0.5}),
        "recruitment_periodogram": periodogram(deviations),
    }


def autocorrelation(series: Floats, max_lag: int) -> Floats:
    """At lags 1 to `max_lag`, as R's `acf` has it. 0 for a series that does not vary."""
    centred = series - series.mean()
    products = np.correlate(centred, centred, "full")[series.size - 1 :]
    return products[1 : max_lag + 1] / products[0] if np.ptp(series) > 1e-12 else np.zeros(max_lag)


def periodogram(series: Floats) -> pl.DataFrame:
    """At the Fourier periods above two years, with Fisher's exact test of the highest peak."""
    cycles = np.arange(1, (series.size + 1) // 2)
    power = np.abs(np.fft.rfft(series - series.mean())[cycles]) ** 2 / series.size
    share, p_value = power / power.sum(), np.full(cycles.size, np.nan)
    p_value[share.argmax()] = _fisher(Fraction(share.max()), cycles.size)
    columns = {"period_years": series.size / cycles, "power": power, "share": share}
    return pl.DataFrame({**columns, "p_value": p_value}).fill_nan(None)


def _fisher(peak: Fraction, n: int) -> float:
    """In exact arithmetic, since the terms are large and alternate."""
    terms = range(1, min(int(1 / peak), n) + 1)
    return float(sum((-1) ** (k - 1) * comb(n, k) * (1 - k * peak) ** (n - 1) for k in terms))


def _deviations(history: History, settings: CycleSettings) -> Floats:
    rows = history.rows(RECRUITS, settings.years, "years")
    if settings.around == "fitted" and history.curve:
        rows = rows[history.curve.deviations.known[rows]]
        deviations = history.estimate(history.curve.deviations.value)[rows]
    else:
        deviations = np.log(history.estimate(history.series[RECRUITS].value)[rows])
    if rows.size < _MIN_YEARS or (np.diff(rows) > 1).any() or np.ptp(deviations) < 1e-12:
        raise DataError(
            f"Cycles need recruits that vary, in {_MIN_YEARS} or more years without a gap or a "
            'break. Set other years, or around = "mean".'
        )
    return deviations
