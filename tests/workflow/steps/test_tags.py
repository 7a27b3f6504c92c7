import json

import pytest
from numpy.testing import assert_allclose

SOURCES = """
[[source]]
kind = "tag_releases"
path = "releases.csv"
[[source]]
kind = "tag_recaptures"
path = "recaptures.csv"
"""
FILES = {
    "releases": "experiment,tag_type,tag_id,year,month,length_mm,reward\n"
    "A,tbar,1,2000,6,390,low\nA,tbar,2,2000,6,400,low\nA,tbar,3,2000,6,640,high\n",
    "recaptures": "tag_id,year\n1,2001\n3,2001\n9,2001\n",
}


def test_tags_are_aged_by_a_given_curve_and_tabulated(make_project):
    # The curve gives 393, 632 and 777 mm at ages 1, 2 and 3.
    settings = "[derive.tags]\ngrowth = { linf_mm = 1000, k_per_year = 0.5 }"
    project = make_project(SOURCES + settings, **FILES)
    project.ingest()
    assert "no such tag was released" in str(project.derive())
    assert project.sql("SELECT age, released FROM derived.tag_releases ORDER BY 1").rows() == [
        (1, 2),
        (2, 1),
    ]
    returns = "SELECT release_age, returned FROM derived.tag_returns WHERE year = 2001 ORDER BY 1"
    assert project.sql(returns).rows() == [(1, 1), (2, 1)]
    rate = "SELECT rate FROM derived.tag_reporting WHERE year = 2001 AND reward = 'low'"
    assert project.sql(rate).item() == 0.5
    assert project.sql("SELECT tag_id, line FROM derived.tag_unmatched").rows() == [("9", 4)]


@pytest.mark.parametrize(("growth", "ages"), [("year", [1, 1, 2]), ("all", [1, 1, 3])])
def test_tags_are_aged_by_derived_growth(make_project, growth, ages):
    # 640 mm is age 2 in 2000. Over both years, ages 2 and 3 are 537 and 660 mm.
    fish = "year,age,length_mm\n" + "".join(
        f"{year},{age},{linf * (1 - 0.6065**age) + noise:.0f}\n"
        for year, linf in ((2000, 1000), (2001, 700))
        for age in range(1, 7)
        for noise in range(-4, 5)
    )
    settings = '[[source]]\nkind = "fish"\npath = "fish.csv"\n[derive.growth]\n[derive.tags]\n'
    project = make_project(f'{SOURCES}{settings}growth = "{growth}"', fish=fish, **FILES)
    project.ingest()
    project.derive()
    found = project.sql("SELECT age, released FROM derived.tag_releases ORDER BY age")
    assert [age for age, count in found.rows() for _ in range(int(count))] == ages


def peer_fit(make_project, reference, name, fates, settings):
    folder = reference / "tag-returns"
    sources = "".join(
        f'[[source]]\nkind = "tag_recaptures"\npath = "{(folder / name).as_posix()}.csv"\n'
        f'columns = {{ year = "recapture_year", count = "{column}" }}\n'
        f'set = {{ fate = "{fate}" }}\n'
        for fate, column in fates.items()
    )
    inputs = '[inputs]\nnatural_mortality = { use = "derived", estimator = "tag_returns" }\n'
    steps = f"[derive.tags]\n[derive.tag_mortality]\n{settings}"
    project = make_project(sources + inputs + steps, years=(1960, 2003))
    project.ingest()
    project.derive()
    return project, json.loads((folder / "expected.json").read_text())[name]


def assert_rates(project, peer, tolerance, **names):
    rates = project.sql("FROM derived.tag_mortality ORDER BY year")
    for ours, (table, key) in names.items():
        assert_allclose(rates[ours], [row[key] for row in peer[table]], rtol=tolerance)
        assert_allclose(rates[f"{ours}_se"], [row["SE"] for row in peer[table]], rtol=tolerance)


def test_hoenig_1998_equals_fishmethods_and_reaches_the_models(make_project, reference):
    settings = "reporting_rate = 0.18"
    project, peer = peer_fit(make_project, reference, "hoenig1998", {"kept": "harvested"}, settings)
    assert_rates(project, peer, 1e-4, f=("fishing_mortality", "F"), m=("natural_mortality", "M"))
    fit = project.sql("FROM derived.tag_mortality_fit").row(0, named=True)
    assert fit["neg_log_lik"] == pytest.approx(-peer["statistics"]["Log-Likelihood"], abs=5e-4)
    assert fit["overdispersion"] == pytest.approx(peer["statistics"]["Unpooled c-hat"], abs=5e-4)
    used = project.sql("SELECT DISTINCT natural_mortality FROM model.at_age WHERE year = 1961")
    assert used.item() == pytest.approx(0.1575, abs=1e-4)


def test_jiang_2005_with_fish_that_are_put_back(make_project, reference):
    fates = {"kept": "harvested", "released": "caught_and_released"}
    settings = "reporting_rate = 0.43\nm_blocks = [2000]\nrelease_mortality = 0.09"
    project, peer = peer_fit(make_project, reference, "jiang2005", fates, settings)
    # The peer stops short of the optimum. In 1991 that has f / let_go_rate = 48 / 45 exactly.
    names = {"f": ("fishing_mortality", "F"), "let_go_rate": ("tag_mortality", "FA")}
    assert_rates(project, peer, 0.02, m=("natural_mortality", "M"), **names)
    f, let_go, total = project.sql(
        "SELECT f, let_go_rate, f_total FROM derived.tag_mortality WHERE year = 1991"
    ).row(0)
    assert f / let_go == pytest.approx(48 / 45, rel=1e-4)
    assert total == pytest.approx(f + 0.09 * let_go)
    aic = project.sql("SELECT aic FROM derived.tag_mortality_fit").item()
    assert aic == pytest.approx(peer["statistics"]["AIC"], abs=0.05)
