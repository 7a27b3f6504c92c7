import math

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from yearclass.errors import DataError, SettingsError
from yearclass.toolkit.egg_production import EggProductionSettings, egg_production
from yearclass.toolkit.egg_stations import Incubation, egg_stations

HOURS_AT_10 = math.exp(7.76) / 10**1.61
CURVE = {"midpoint_day": 170, "steepness": 25}


def simulated_tows(year, n=36):
    east, north = np.divmod(np.arange(36), 6)
    return pl.DataFrame(
        {
            "year": year,
            "month": 6,
            "day": 19,
            "station": [f"s{x}" for x in range(36)],
            "stratum": np.where(east < 3, "west", "east"),
            "longitude": -64 + east * 0.4,
            "latitude": 46 + north * 0.3,
            "temperature_c": 10.0,
            "density_per_m2": 10.0 + 20 * east + 5 * (north % 3),
        }
    ).head(n)


def production(*tows, **keys):
    tows = pl.concat(tows, how="diagonal_relaxed")
    curves = dict.fromkeys(tows["year"], CURVE)
    settings = EggProductionSettings(**{"area_m2": 1e10, "gsi": {"curves": curves}} | keys)
    return egg_production(tows, pl.DataFrame(), settings)


def rows(text):
    return pl.read_csv(text.replace(" ", "\n").encode(), infer_schema=False)


def test_a_stations_production_from_its_counts_by_stage():
    tows = rows(
        "year,month,day,station,stage,count,fraction,volume_m3,depth_m,temperature_c "
        "2001,6,9,a,1,9,1,200,50,10 2001,6,2,a,1,30,0.5,300,50,10 2001,6,2,a,5,6,0.25,300,50,10 "
        "2001,6,2,b,1,6,1,300,50, 2001,6,2,c,1,6,1,0,50,14 2001,6,2,d,1,6,1,300,50,-1"
    )
    found = egg_stations(tows, Incubation())
    assert found["density_per_m2"].to_list() == [14, 1, None, 1]
    assert found["daily_eggs_per_m2"][:2].to_list() == pytest.approx(
        [14 * 24 / HOURS_AT_10, 24 / HOURS_AT_10]
    )
    assert found["note"].to_list() == [
        "several tows; the earliest is used",
        "no temperature above 0; took the year's mean",
        "no usable count; left out",
        "no temperature above 0; took the year's mean",
    ]
    averaged = egg_stations(tows, Incubation(intercept=math.log(480), slope=1), "mean")
    assert averaged["daily_eggs_per_m2"][0] == pytest.approx((14 + 2.25) / 2 / 2)
    with pytest.raises(DataError, match="Station a has several counts for one tow in 2001"):
        egg_stations(tows.drop("stage"), Incubation())


def test_the_total_is_the_mean_times_the_area_over_the_share():
    row = production(simulated_tows(2001), mean="plain").yearly.row(0, named=True)
    share = 1 / (1 + (169.5 / 170) ** 25) - 1 / (1 + (170.5 / 170) ** 25)
    assert row["total_eggs"] == pytest.approx(65 * 24 / HOURS_AT_10 * 1e10 / share)
    assert row["cv"] == pytest.approx(simulated_tows(2001)["density_per_m2"].std() / 6 / 65)
    assert (row["survey_day"], row["spawning_origin"], row["note"]) == (170, "given", None)


def test_kriging_is_not_swayed_by_a_cluster_of_stations():
    tows = simulated_tows(2001)
    cluster = pl.concat([tows.tail(1)] * 12).with_columns(
        pl.col("longitude") - (pl.row_index() + 1) / 500, station=pl.format("x{}", pl.row_index())
    )
    found = production(tows, cluster, area_m2=None)
    row = found.yearly.row(0, named=True)
    assert row["daily_eggs_per_m2"] == pytest.approx(65 * 24 / HOURS_AT_10, rel=0.03)
    assert row["station_mean_per_m2"] > 1.15 * row["daily_eggs_per_m2"]
    assert found.surface["daily_eggs_per_m2"].mean() == pytest.approx(row["daily_eggs_per_m2"])
    assert row["area_m2"] == pytest.approx(1.5 * 111.17e3 * 2 * 76.4e3, rel=0.01)
    assert "convex hull" in found.notes[0]


def test_hard_years_are_marked_and_the_others_are_untouched():
    twin = simulated_tows(2003, 1).with_columns(station=pl.lit("twin"), density_per_m2=15.0)
    lowered = pl.when(pl.col("station") == "s0").then(5.0).otherwise("density_per_m2")
    yearly = production(
        simulated_tows(2001),
        simulated_tows(2002).with_columns(density_per_m2=0.0),
        *(simulated_tows(2003).with_columns(density_per_m2=lowered), twin),
        simulated_tows(2004, 5),
        simulated_tows(2005).with_columns(temperature_c=None),
        simulated_tows(2006).with_columns(month=9),
        simulated_tows(2007).with_columns(day=None),
        simulated_tows(2008),
        simulated_tows(2009, 12),
        simulated_tows(2010, 1),
        skip_years=[2008],
    ).yearly
    alone = production(simulated_tows(2001)).yearly["total_eggs"].item()
    assert yearly["total_eggs"][:3].to_list() == pytest.approx([alone, 0, alone])
    assert yearly["total_eggs"][4:8].count() == 0
    assert yearly["method"][3] == "plain"
    causes = [
        *("no eggs were caught", "s0 and twin share a position", "too few stations to krige"),
        *("both a count and a temperature", "missed the spawning season", "set survey_day"),
        *("named in skip_years", "km from a station", "one station, so no CV"),
    ]
    assert yearly["note"][0] is None
    for note, cause in zip(yearly["note"][1:], causes, strict=True):
        assert cause in note


def test_a_longitude_without_its_sign_is_named_and_does_not_stretch_the_area():
    slipped = pl.when(pl.col("station") == "s14").then(63.2).otherwise("longitude")
    right, wrong = (
        production(tows, area_m2=None).yearly.row(0, named=True)
        for tows in (simulated_tows(2001), simulated_tows(2001).with_columns(longitude=slipped))
    )
    assert (wrong["area_m2"], wrong["method"]) == (right["area_m2"], "kriging")
    assert wrong["total_eggs"] == pytest.approx(right["total_eggs"], rel=0.01)
    assert "station s14 lies far from all the others" in wrong["note"]


def test_without_fish_there_is_daily_production_but_no_total():
    row = production(simulated_tows(2001), gsi={}).yearly.row(0, named=True)
    assert row["total_eggs"] is None and row["daily_eggs_per_m2"] > 0
    assert "no GSI curve, so no total" in row["note"]


def test_strata_weigh_by_area_and_thin_ones_are_named():
    lost = pl.when(pl.col("station") != "s35").then("stratum")
    yearly = production(
        *(simulated_tows(2001).with_columns(stratum=lost), simulated_tows(2002, 19)),
        simulated_tows(2003, 18),
        mean="stratified",
        strata_m2={"west": 3e9, "east": 1e9},
        area_m2=None,
    ).yearly
    assert (yearly["daily_eggs_per_m2"] * HOURS_AT_10 / 24).to_list() == pytest.approx(
        [50, 43.75, 35]
    )
    assert yearly["area_m2"][0] == 4e9
    assert "one station in stratum east" in yearly["note"][1]
    assert "no station in stratum east" in yearly["note"][2]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mean": "stratified"}, "go together"),
        ({"mean": "stratified", "strata_m2": {"west": 1, "est": 1}}, "no stratum 'east'"),
        ({"mean": "plain", "variogram_fit": {}}, "no effect"),
        ({"variograms": {2001: {"partial_sill": 1}}}, "one of range_km"),
        ({"proportion_spawned": {2010: 0.03}}, "names 2010, but egg_tows has only 2001"),
    ],
)
def test_settings_that_cannot_act_are_refused(keys, message):
    with pytest.raises((ValidationError, SettingsError), match=message):
        production(simulated_tows(2001), **keys)
