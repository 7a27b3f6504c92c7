import math

import polars as pl
import pytest
from numpy.testing import assert_allclose

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.tag_mortality import TagMortalitySettings, tag_mortality
from yearclass.toolkit.tag_reporting import reporting_rates
from yearclass.toolkit.tags import tag_tables

F = {2000: 0.3, 2001: 0.5, 2002: 0.2, 2003: 0.4}


def exact_returns(f=F, *, month=1, reported=None, survival=1.0, loss=0.0, unmixed=1.0, last=2002):
    """Tables in which every count is its expectation, with M = 0.25."""
    releases, recaptures = [], []
    for reward, rate in (reported or {None: 1.0}).items():
        for start in range(2000, last + 1):
            releases.append({"reward": reward, "year": start, "month": month, "count": 1000})
            alive = 1000 * survival
            for year in range(start, 2004):
                fishing = f[year] * (unmixed if year == start else 1)
                z, span = fishing + 0.25 + loss, (13 - month) / 12 if year == start else 1
                count = rate * alive * fishing / z * (1 - math.exp(-z * span))
                recaptures.append(
                    {"reward": reward, "release_year": start, "year": year, "count": count}
                )
                alive *= math.exp(-z * span)
    return tag_tables(pl.DataFrame(releases), pl.DataFrame(recaptures), last_year=2003)


def fitted(tables, reporting=None, **keys):
    return tag_mortality(tables.releases, tables.returns, TagMortalitySettings(**keys), reporting)


def test_exact_returns_give_back_their_rates_despite_losses_and_a_late_release():
    tables = exact_returns(month=7, reported={None: 0.6}, survival=0.8, loss=0.1)
    found = fitted(tables, reporting_rate=0.6, tagging_survival=0.8, tag_loss_per_year=0.1)
    assert_allclose(found.rates["f"], list(F.values()), rtol=1e-4)
    assert_allclose(found.rates["m"], 0.25, rtol=1e-4)
    assert_allclose(found.returns["expected"], found.returns["returned"], rtol=1e-4)
    assert found.notes == ()


def test_reward_levels_supply_the_reporting_rate():
    tables = exact_returns(reported={"low": 0.4, "high": 1.0})
    found = fitted(tables, reporting_rates(tables.releases, tables.returns)[0])
    assert_allclose(found.rates["f"], list(F.values()), rtol=1e-4)
    assert "taken to be reported" in fitted(tables).notes[0]


def test_fish_that_have_not_mixed_do_not_bias_f():
    found = fitted(exact_returns(unmixed=2), mixing="next_year", m=0.25, reporting_rate=1)
    assert found.rates["f"][0] is None
    assert_allclose(found.rates["f"][1:], [0.5, 0.2, 0.4], rtol=1e-4)
    assert found.rates["m_se"].count() == 0


def test_a_closed_year_has_f_of_zero_and_says_so():
    rates = fitted(exact_returns(F | {2001: 0.0}), reporting_rate=1).rates
    assert_allclose(rates["f"], [0.3, 0, 0.2, 0.4], rtol=1e-4)
    assert rates.select("f_se", "note").row(1) == (None, "no tag was returned, so F is 0")


def test_m_at_its_bound_is_marked():
    found = fitted(exact_returns(), reporting_rate=0.55)
    assert found.rates["m"].to_list() == [0] * 4
    assert "M is at its bound of 0 in 2000-2003" in found.notes[0]


def test_one_release_cannot_separate_yearly_f_from_m_but_can_with_blocks():
    tables = exact_returns({2000: 0.3, 2001: 0.3, 2002: 0.5, 2003: 0.5}, last=2000)
    with pytest.raises(DataError, match=r"cannot separate F in .* and M in 2000-2003"):
        fitted(tables)
    assert_allclose(fitted(tables, f_blocks=[2002]).rates["f"], [0.3, 0.3, 0.5, 0.5], rtol=1e-4)
    with pytest.raises(SettingsError, match="m_blocks names 1990"):
        fitted(tables, m_blocks=[1990])


def test_yearly_totals_are_refused():
    totals = pl.DataFrame({"tag_type": "disc", "year": [2000, 2001], "count": [100, 100]})
    with pytest.raises(DataError, match="Yearly totals cannot separate"):
        fitted(tag_tables(totals, totals.with_columns(count=10)))
