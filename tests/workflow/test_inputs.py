import pytest

from yearclass import DataError


def source(kind, extra=""):
    return f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\n{extra}\n'


def column(project, name, view="at_age"):
    project.run()
    return project.sql(f"SELECT {name} FROM model.{view}")[name].to_list()


def test_rules_override_the_supplied_values_in_their_own_years(make_project):
    rules = "[inputs]\nmaturity = [{ years = [2002, 2002], constant = [0, 0.5, 1] }]"
    project = make_project(source("maturity") + rules, maturity="year,1,2,3\n2000,.1,.2,.3\n")
    assert column(project, "maturity") == [0.1, 0.2, 0.3, None, None, None, 0, 0.5, 1]
    origins = project.sql("SELECT DISTINCT year, origin FROM model.origins ORDER BY 1")
    assert origins.rows() == [(2000, "supplied"), (2002, "constant")]


def test_one_vector_without_years_serves_every_year(make_project):
    weights = "age,value\n1,100\n2,200\n3,300\n"
    project = make_project(source("stock_weight", 'unit = "g"'), stock_weight=weights)
    assert column(project, "stock_weight_kg") == pytest.approx([0.1, 0.2, 0.3] * 3)


def test_filled_values_say_so(make_project):
    rules = '[inputs]\nfecundity = { fill = "linear" }'
    table = "year,1,2,3\n2000,1,2,3\n2002,3,4,5\n"
    project = make_project(source("fecundity") + rules, fecundity=table)
    assert column(project, "fecundity")[3:6] == [2, 3, 4]
    filled = project.sql("SELECT DISTINCT year FROM model.origins WHERE origin LIKE '%filled%'")
    assert filled.rows() == [(2001,)]


def test_older_ages_join_the_plus_group_without_losing_a_tonne(make_project):
    project = make_project(
        source("catch_at_age") + source("catch_weight"),
        years=(2000, 2000),
        catch_at_age="year,1,2,3,4,5+\n2000,1,1,6,3,1\n",
        catch_weight="year,1,2,3,4,5+\n2000,1,2,3,4,5\n",
    )
    assert column(project, "catch_thousands") == [1, 1, 10]
    assert column(project, "catch_weight_kg") == [1, 2, 3.5]
    assert column(project, "upper_t", "catch") == [38]


def test_a_plus_group_is_never_taken_for_a_single_age(make_project):
    project = make_project(source("catch_at_age"), catch_at_age="year,1,2+\n2000,1,1\n")
    with pytest.raises(DataError, match=r"plus group 2\+"):
        project.run()


LANDINGS = "year,fleet,weight_t\n2000,A,100\n2000,B,10\n2001,A,0\n2001,B,\n2002,A,\n"
BOUNDS = "[[inputs.catch_bounds]]\nlower = 1\nupper = { a = 2, b = 0.5 }\nupper_extra_t = 1\n"


def test_catch_bounds_keep_zero_and_missing_apart(make_project):
    project = make_project(
        source("landings") + BOUNDS + 'zero_if_missing = ["B"]', landings=LANDINGS
    )
    assert column(project, "lower_t", "catch") == [110, 0, None]
    assert column(project, "upper_t", "catch") == [206, 1, None]


def test_a_fleet_without_a_figure_is_not_silently_zero(make_project):
    with pytest.raises(DataError, match="fleet 'b' in 2001"):
        make_project(source("landings") + BOUNDS, landings=LANDINGS).run()


def test_a_gap_within_the_plus_group_is_not_zero(make_project):
    table = "year,3,4,5\n2000,,2,1\n2001,4,,1\n2002,4,2,\n"
    project = make_project(
        source("catch_at_age") + source("index", 'set = { series = "rv" }'),
        catch_at_age=table,
        index=table,
    )
    assert column(project, "catch_thousands")[2::3] == [None, None, 6]
    assert project.sql("SELECT year, value FROM model.indices").rows() == [(2002, 6)]


def test_catch_in_the_wrong_unit_and_landings_without_a_weight_are_told(make_project):
    project = make_project(
        source("catch_at_age") + source("catch_weight") + source("landings"),
        catch_at_age="year,1,2,3\n2000,1000,1000,1000\n2001,1,1,1\n",
        catch_weight="age,value\n1,1\n2,2\n3,3\n",
        landings="year,weight_t\n2000,6\n2001,6\n2001,\n",
    )
    told = " ".join(project.ingest().parts)
    assert "in 2000 the catch-at-age times its weights is about 1,000 times" in told
    assert "Some landings of 2001 have no weight" in told


def test_indices_show_the_time_that_the_models_use_whatever_their_case(make_project):
    settings = "spawning_time = 0.4\n" + source("index") + '[index.eggs]\nmeasures = "eggs"\n'
    index = "series,year,value,time\nEggs,2000,1,\nrv,2000,1,0.9\n"
    assert column(make_project(settings, index=index), "time", "indices") == [0.4, 0.9]
    project = make_project(settings + "[index.rv]\ntime = 0.6\n")
    assert column(project, "time", "indices") == [0.4, 0.6]


def test_the_tonnes_of_flagged_landings_are_told(make_project):
    landings = "year,month,weight_t\n2000,5,6\n2000,99,1200\n2000,5,-9\n"
    told = str(make_project(source("landings"), landings=landings).ingest())
    assert "Left out 2 flagged rows of raw.landings, with 1,200.0 t" in told
