import json

import polars as pl
import pytest
from numpy.testing import assert_allclose

SETTINGS = """
[[source]]
kind = "survey_tows"
path = "tows.csv"
[[source]]
kind = "survey_strata"
path = "strata.csv"

[derive.survey_index]
tow_area = 0.5
[derive.survey_index.series.fall]
index = "total"

[inputs.index]
rv = { use = "derived", series = "spring_at_age" }
fall_number = { use = "derived" }
"""
TOWS = """series,year,stratum,tow_id,length_mm,age,number
spring,2000,A,1,200,1,6
spring,2000,A,1,500,3,3
spring,2000,A,2,600,4,6
spring,2000,A,3,0,,0
fall,2001,A,1,,,2
fall,2001,A,2,,,4
"""


def test_indices_reach_the_models_and_an_empty_tow_of_length_zero_counts(make_project):
    project = make_project(SETTINGS, tows=TOWS, strata="stratum,area\nA,100\n")
    project.ingest()
    project.derive()
    found = project.sql("SELECT series, year, age, value, cv FROM model.indices")
    assert found.drop("cv").rows() == [
        ("fall_number", 2001, None, 600),
        *[("rv", 2000, 1, 2), ("rv", 2000, 2, 0), ("rv", 2000, 3, 3)],
    ]
    assert found["cv"][0] == pytest.approx(0.99**0.5 / 3)


def test_yellowtail_equals_dfo_and_simsurvey_in_every_year(make_project, reference):
    folder = reference / "survey-yellowtail-3LNO"
    peer = json.loads((folder / "expected.json").read_text())
    settings = f"""
        [[source]]
        kind = "survey_tows"
        path = "{(folder / "yellowtail_3LNO.csv").as_posix()}"
        set = {{ series = "spring" }}
        [source.columns]
        year = "survey.year"
        stratum = "strat"
        stratum_area = "strat.area"
        weight_kg = "weight"
        [derive.survey_index]
        tow_area = {0.8 * 55.25 / 6080.2}
    """
    query = "FROM derived.survey_index WHERE name = '{}' ORDER BY year"
    for keys, checks in (
        ("", {"weight": "all_strata_weight_kg", "number": "all_strata_number"}),
        ("core_share = 0.8", {"weight": "core_strata_weight_kg"}),
    ):
        project = make_project(settings + keys, years=(1996, 2018))
        project.ingest()
        project.derive()
        for name, table in checks.items():
            assert_allclose(
                project.sql(query.format(name)).select(
                    "n_tows",
                    "mean_per_tow",
                    "std_error",
                    "degrees_of_freedom",
                    "lower",
                    "upper",
                    "total",
                ),
                pl.DataFrame(peer[table]).select(
                    "sets", "mean", "sd", "df", "mean_lcl", "mean_ucl", "total"
                ),
                rtol=1e-9,
            )
    found, published = (
        project.sql(query.format("weight")),
        pl.read_csv(folder / "published_index.csv"),
    )
    assert found.height == 23
    published = published.filter(pl.col("year") <= 2018)
    assert_allclose(found["total"], published["index"] * 1e6, rtol=1e-12)
    assert_allclose(found["cv"], published["cv"], rtol=1e-12)
