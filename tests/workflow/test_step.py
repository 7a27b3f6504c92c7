from yearclass.workflow.settings import load_settings
from yearclass.workflow.step import Context

FISH = '[[source]]\nkind = "fish"\npath = "*.csv"\n'


def test_a_dry_run_makes_no_database_and_rows_keep_the_order_of_their_files(make_project):
    project = make_project(FISH, a="year,length_mm\n2000,100\n", b="year,length_mm\n2001,200\n")
    assert "Would load b.csv as batch 2" in project.ingest(dry_run=True).parts[1]
    assert not project.database.exists()
    project.ingest()
    make_project(FISH, a="year,length_mm\n2000,300\n2000,150\n").ingest()
    context = Context(project.database, load_settings(project.directory).stock, print)
    assert context.rows("fish")["length_mm"].to_list() == [300, 150, 200]


def test_strata_series_and_experiments_match_between_files_whatever_their_case(make_project):
    kinds = ("survey_tows", "survey_strata", "tag_releases", "tag_recaptures")
    project = make_project(
        "".join(f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\n' for kind in kinds)
        + "[derive.survey_index]\n[derive.tags]\n",
        survey_tows="series,year,stratum,number\nrv,2000,a,1\nrv,2000,a,3\nrv,2000,B,6\nrv,2000,B,6\n",
        survey_strata="series,stratum,area\nRV,A,3\nRV,B,1\n",
        tag_releases="experiment,year,count\nBay,2000,50\n",
        tag_recaptures="experiment,year,count\nBAY,2000,4\n",
    )
    project.ingest()
    project.derive()
    assert project.sql("SELECT mean_per_tow FROM derived.survey_index").item() == 3
    assert project.sql("SELECT returned FROM derived.tag_returns").item() == 4
