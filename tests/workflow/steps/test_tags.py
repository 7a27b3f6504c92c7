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
