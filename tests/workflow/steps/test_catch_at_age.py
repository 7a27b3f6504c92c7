import pytest

from yearclass.errors import DataError, SettingsError

SOURCES = "".join(
    f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\n'
    for kind in ("landings", "length_frequencies", "fish", "catch_at_age", "catch_weight")
)
# The mean fish of each sample weighs 175 g, and 35 t are 75, 75 and 50 thousand at ages 1 to 3.
FILES = {
    "landings": "year,month,area,gear,weight_t\n2000,8,4T,PS,9\n2001,8,4T,PS,20\n"
    "2001,9,4t,PS,15\n2001,9,4T,PS,-5\n2001,9,4T,PS,\n2002,,,,70\n",
    "length_frequencies": "sample_id,year,month,area,gear,length_mm,count\n"
    + "".join(f"s,{year},8,4T,PS,{x},50\n" for year in (2001, 2002) for x in (200, 300)),
    "fish": "sample_id,year,month,area,gear,length_mm,weight_g,age\n"
    + "".join(
        f"s,{year},8,4T,PS,{fish}\n"
        for year in (2001, 2002)
        for fish in ["200,80,1"] * 3 + ["200,80,2", "300,270,2", "300,270,3"]
    ),
    "catch_at_age": "year,1,2,3\n2000,10,20,30\n2001,11,21,31\n",
    "catch_weight": "year,1,2,3\n2000,0.1,0.2,0.3\n2001,0.1,0.2,0.3\n",
}


def test_derived_years_are_spliced_onto_a_supplied_series(make_project):
    settings = """
[derive.catch_at_age]

[inputs]
catch_at_age = { years = [2001, 2002], use = "derived" }
catch_weight = { years = [2002, 2002], use = "derived" }
"""
    project = make_project(SOURCES + settings, **FILES)
    project.ingest()
    said = str(project.derive())
    rows = project.sql("FROM model.at_age ORDER BY year, age")
    assert rows["catch_thousands"].to_list() == pytest.approx(
        [10, 20, 30, 75, 75, 50, 150, 150, 100]
    )
    assert rows["catch_weight_kg"].to_list()[3:] == pytest.approx(
        [0.1, 0.2, 0.3, 0.08, 15.5 / 75, 0.27]
    )
    origins = "SELECT DISTINCT year, origin FROM derived.inputs WHERE quantity = 'catch_at_age'"
    assert sorted(project.sql(origins).rows()) == [
        (2000, "supplied"),
        (2001, "derived"),
        (2002, "derived"),
    ]
    assert project.sql("SELECT DISTINCT share FROM derived.catch_borrowing").rows() == [(1.0,)]
    assert project.sql("SELECT min(cv) FROM derived.catch_at_age").item() > 0
    for text in ("weight_t is negative", "weight_t is missing", "no length samples in 2000"):
        assert text in said
    assert "rest on a single sample" in said


def test_a_project_without_records_is_told_what_it_needs(make_project):
    with pytest.raises(DataError, match="kinds landings, length_frequencies and fish"):
        make_project("[derive.catch_at_age]").derive()


def test_a_mistyped_pool_column_is_named(make_project):
    with pytest.raises(SettingsError, match="Did you mean 'fleet'"):
        make_project('[derive.catch_at_age]\npool_column = "flet"').derive()
