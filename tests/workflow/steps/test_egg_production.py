import math
from datetime import date, timedelta

import pytest

from yearclass.errors import DataError

FISH = '[[source]]\nkind = "fish"\npath = "fish.csv"\n'
TOWS = '[[source]]\nkind = "egg_tows"\npath = "tows.csv"\n'


def simulated_fish():
    lines = ["year,month,day,length_mm,weight_g,gonad_weight_g,maturity_stage"]
    for day in range(130, 240, 4):
        when, gsi = date(2001, 1, 1) + timedelta(day - 1), 0.5 + 12 / (1 + (day / 170) ** 25)
        lines += [f"2001,{when.month},{when.day},350,500,{5 * gsi * x},5" for x in (0.9, 1, 1.1)]
    return "\n".join(lines)


def simulated_tows():
    return "year,month,day,station,latitude,longitude,temperature_c,density_per_m2\n" + "".join(
        f"{year},6,19,s{east}{north},{46 + north / 3},{east / 2 - 64},10,{20 + 10 * east}\n"
        for year in (2001, 2002)
        for east in range(5)
        for north in range(5)
    )


def test_a_bare_step_reaches_the_models(make_project):
    settings = f'{FISH}{TOWS}[derive.egg_production]\n[inputs.index]\neggs = {{ use = "derived" }}'
    project = make_project(settings, fish=simulated_fish(), tows=simulated_tows())
    project.ingest()
    assert "No GSI curve of its own for 2002: no fish." in str(project.derive())
    found = project.sql(
        "FROM model.indices JOIN derived.egg_production USING (year, cv) ORDER BY year"
    )
    assert found["series", "year", "filled"].rows() == [("eggs", 2001, False), ("eggs", 2002, True)]
    first = found.row(0, named=True)
    daily, share = 40 * 24 * 10**1.61 / math.exp(7.76), 25 / 170 / 4
    assert first["value"] == pytest.approx(daily * first["area_m2"] / share, rel=0.01)
    assert first["cv"] > max(first["daily_eggs_cv"], first["proportion_spawned_cv"])
    assert found["cv"][1] > found["cv"][0]


def test_fish_alone_give_the_season_and_nothing_gives_a_message(make_project):
    with pytest.raises(DataError, match="no tows and no gonad weights"):
        make_project("[derive.egg_production]").derive()
    project = make_project(f"{FISH}[derive.egg_production]", fish=simulated_fish())
    project.ingest()
    project.derive()
    assert project.sql("SELECT midpoint_day FROM derived.gsi_curves").item() == pytest.approx(170)
