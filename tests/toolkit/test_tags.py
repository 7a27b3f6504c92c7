import polars as pl
import pytest
from statsmodels.stats.contingency_tables import StratifiedTable, Table2x2

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.tag_reporting import reporting_rates
from yearclass.toolkit.tags import tag_tables


def rows(text):
    return pl.read_csv(text.replace(" ", "\n").encode(), infer_schema=False)


NUMBERED = rows(
    "experiment,tag_type,tag_id,year,month,day,age "
    "A,tbar,a1,2000,6,10,3 A,tbar,a2,2000,6,10,3 A,TBar,a3,2000,7,1,3 A,tbar,a4,2000,7,1,4"
)


def returned(tables, *keys):
    return tables.returns.select(*keys, "year", "returned").rows()


def test_numbered_tags_are_counted_by_release_age_and_year_with_zeros():
    tables = tag_tables(NUMBERED, rows("tag_id,year A1,2000 a3,2002 a4,2002"))
    assert tables.releases.select("tag_group", "month", "age", "released").rows() == [
        (1, 6, 3, 2),
        (1, 7, 3, 1),
        (2, 7, 4, 1),
    ]
    assert returned(tables, "release_age") == [
        *[(3, 2000, 1), (3, 2001, 0), (3, 2002, 1)],
        *[(4, 2000, 0), (4, 2001, 0), (4, 2002, 1)],
    ]
    assert tables.notes == ()


def test_every_return_is_counted_or_listed_with_its_reason():
    recaptures = rows(
        "tag_id,year,month,day,line zz,2001,,,1 a1,2000,6,9,2 a1,2001,1,1,3 a1,2001,5,1,4 "
        "a2,2000,6,12,5 a3,2000,7,,6 a4,2003,1,1,7"
    )
    tables = tag_tables(NUMBERED, recaptures, min_days_at_liberty=7, last_year=2002)
    assert tables.unmatched.select("line", "reason").rows() == [
        (1, "no such tag was released"),
        (2, "dated before its release"),
        (4, "the tag was already returned"),
        (5, "too few days at liberty"),
        (7, "after last_year"),
    ]
    assert tables.returns["returned"].sum() == 2
    assert tables.releases["released"].sum() == 3
    assert "Left out 1 returns of 2001: no such tag was released" in " ".join(tables.notes)


def test_a_return_without_a_release_age_pools_only_its_own_experiment():
    releases = rows("experiment,year,age,count A,2000,3,10 A,2000,4,10 B,2000,3,10 B,2000,4,10")
    recaptures = rows(
        "experiment,release_age,year,count A,3,2000,2 A,,2000,1 B,4,2000,5 B,9,2000,1 B,3,1999,1"
    )
    tables = tag_tables(releases, recaptures)
    assert tables.releases["tag_group"].to_list() == [1, 1, 2, 3]
    assert returned(tables, "experiment", "release_age") == [
        ("A", None, 2000, 3),
        ("B", 3, 2000, 0),
        ("B", 4, 2000, 5),
    ]
    assert tables.unmatched["reason"].to_list() == ["dated before its release", "no such release"]
    assert "Releases of 2000 are pooled: some returns give no release_age." in tables.notes


def test_yearly_totals_make_one_group_a_type_and_absent_years_stay_absent():
    releases = rows("tag_type,year,count disc,1954,100 disc,1955,50 tbar,1954,0 tbar,1955,9")
    recaptures = rows("tag_type,year,count disc,1954,7 disc,1957,0 tbar,1954,0 tbar,1957,2")
    tables = tag_tables(releases, recaptures)
    assert returned(tables, "tag_type", "release_year")[:2] == [
        ("disc", None, 1954, 7),
        ("disc", None, 1957, 0),
    ]
    assert tables.releases["tag_group"].to_list() == [1, 1, 2]
    assert tables.unmatched.is_empty()


def test_fish_get_the_age_of_the_nearest_mean_length_unless_they_have_one():
    releases = rows(
        "experiment,year,length_mm,age A,2000,349, A,2000,351, A,2000,900, A,2000,900,2 "
        "A,2001,351, A,2002,351,"
    )
    lengths = pl.DataFrame(
        {"year": [2000, 2000, 2001, 2001], "age": [3, 4, 3, 4], "length_mm": [300, 400, 340, 440]}
    )
    tables = tag_tables(releases, rows("experiment,release_year,year A,2002,2002"), lengths)
    assert tables.releases.select("year", "age", "released", "age_origin").rows() == [
        (2000, 2, 1, "given"),
        (2000, 3, 1, "from length"),
        (2000, 4, 2, "from length"),
        (2001, 3, 1, "from length"),
        (2002, None, 1, None),
    ]


@pytest.mark.parametrize(
    ("releases", "recaptures", "message"),
    [
        ("tag_id,year x,2000 X,2001", "tag_id,year x,2001", "more than once, such as 'X'"),
        ("experiment,year,count A,2000,2", "experiment,year,count A,2000,3", "3 tags .* of 2"),
        ("experiment,year,count A,2000,2 B,2001,", "experiment,year A,2000", "2001 have no count"),
        ("experiment,year A,2000", "experiment,year,fate A,2000,relased", "mean 'released'"),
        ("year", "release_year,year,released 2000,2000,5 2000,2001,6", "two numbers released"),
        ("year,count 2000,5", "release_year,year,released 2000,2000,5", "Give them once"),
        ("year", "tag_id,year x,2000", "no tag releases"),
    ],
)
def test_records_that_contradict_each_other_are_refused(releases, recaptures, message):
    with pytest.raises(DataError, match=message):
        tag_tables(rows(releases), rows(recaptures))


def reward_study(low="10", high="100"):
    releases = rows(
        f"experiment,reward,year,count A,{low},2000,400 A,{high},2000,100 "
        f"B,{low},2000,100 B,{high},2000,200 C,{low},2000,500"
    )
    recaptures = rows(
        f"experiment,reward,year,count A,{low},2000,48 A,{high},2000,20 B,{low},2000,4 "
        f"B,{high},2000,10 C,{low},2000,300 A,{low},2001,3 A,{low},2002,9 A,{high},2002,1"
    )
    tables = tag_tables(releases, recaptures)
    return tables.releases, tables.returns


def test_reporting_rates_compare_rewards_within_experiments():
    rates, notes = reporting_rates(*reward_study())
    low = rates.filter(reward="10")
    peer = StratifiedTable([[[48, 352], [20, 80]], [[4, 96], [10, 190]]])
    assert low["rate"][0] == pytest.approx(peer.riskratio_pooled)
    assert low["origin"].to_list() == ["this year", "all years", "this year, capped at 1"]
    assert low["rate"][1] == pytest.approx((60 / 5 + 4 * 2 / 3) / (21 * 4 / 5 + 10 / 3))
    assert low["rate"][2] == 1
    assert rates.filter(reward="100")["rate"].to_list() == [1, 1, 1]
    assert "in 2001: too few returns" in notes[0]


def test_the_error_of_a_reporting_rate_is_that_of_a_risk_ratio():
    releases, returns = reward_study("low", "High")
    rates, _ = reporting_rates(releases, returns.filter(experiment="A"), None, 0.9)
    first, peer = rates.filter(reward="low").row(0, named=True), Table2x2([[48, 352], [20, 80]])
    assert first["rate"] == pytest.approx(0.9 * 0.6)
    assert first["std_error"] == pytest.approx(first["rate"] * peer.log_riskratio_se)


def test_rewards_that_cannot_be_ranked_need_the_setting():
    with pytest.raises(SettingsError, match="Set high_reward"):
        reporting_rates(*reward_study("yellow", "pink"))
    rates, _ = reporting_rates(*reward_study("yellow", "pink"), "Pink")
    assert set(rates.filter(origin="assumed")["reward"]) == {"pink"}
