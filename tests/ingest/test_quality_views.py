import polars as pl
import pytest

from yearclass import Project
from yearclass.schema import definition
from yearclass.schema.kinds import KINDS

STOCK = '[stock]\nname = "Test"\nyears = [2000, 2010]\nages = [1, 3]\n'
FILES = {
    "landings": "year,month,area,gear,weight_t\n2000,6,4T,PS,10\n2000,7,4t,PS,4\n2000,,4R,PS,3\n"
    "2000,6,4T,PS,-1\n2001,6,4T,PS,\n2002,6,4T,PS,0\n",
    "length_frequencies": "sample,year,month,area,gear,length_mm,n\nA,2000,5,4T,PS,300,7\n"
    "A,2000,5,4T,PS,305,8\nB,2000,6,4T,PS,300,5\n",
    "fish": "sample,year,month,area,gear,length_mm,weight_g,age\nA,2000,5,4T,PS,300,270,3\n"
    "Z,2000,6,4T,PS,300,270,\nZ,2000,6,4T,PS,0,270,2\n",
    "survey_tows": "series,year,stratum,number\ns,2000,1,5\ns,2000,9,5\n",
    "survey_strata": "stratum,area\n1,100\n",
    "tag_recaptures": "tag,year\nT1,2001\n",
}


@pytest.fixture(scope="module")
def ingested(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quality")
    for kind, text in FILES.items():
        (folder / f"{kind}.csv").write_text(text)
    sources = (f'[[source]]\nkind = "{kind}"\npath = "{kind}.csv"\n' for kind in FILES)
    (folder / "yearclass.toml").write_text(STOCK + "".join(sources))
    project = Project(folder)
    return project, str(project.ingest())


def test_coverage_keeps_no_catch_apart_from_none_recorded(ingested):
    assert ingested[0].sql("SELECT * EXCLUDE preliminary FROM raw.sampling_coverage").rows() == [
        (2000, "4R", 3, 0, 0, 0, 0, 0, 3),
        (2000, "4T", 14, 2, 20, 2, 2, 1, 4),
        (2001, "4T", None, 0, 0, 0, 0, 0, None),
        (2002, "4T", 0, 0, 0, 0, 0, 0, 0),
    ]


def test_quality_counts_flags_and_gaps(ingested):
    project, summary = ingested
    found = project.sql("SELECT kind, year, treatment, problem, n_rows, weight_t FROM raw.quality")
    assert found.rows() == [
        ("fish", 2000, "flagged", "length_mm is not positive", 1, None),
        ("fish", 2000, "incomplete", "no age", 1, None),
        ("landings", 2000, "flagged", "weight_t is negative", 1, None),
        ("landings", 2000, "incomplete", "no month or quarter", 1, 3),
        ("landings", 2001, "incomplete", "no weight_t", 1, None),
    ]
    assert "flagged 1 row: weight_t is negative (line 5)" in summary


def test_unknown_samples_strata_and_tags_are_named(ingested):
    project, summary = ingested
    found = project.sql("SELECT kind, identifier, n_rows FROM raw.unmatched").rows()
    assert found == [("fish", "Z", 2), ("survey_tows", "9", 1), ("tag_recaptures", "T1", 1)]
    assert "For 2 rows of fish, their sample has no length frequency: Z" in summary


def test_the_flags_of_every_kind_are_listed():
    read = definition.relations_in(definition.views()["raw.flagged"].query)
    assert {f"raw.{kind}" for kind in KINDS} <= set(read)


def test_coverage_equals_dfos_own_count_of_length_samples(reference, tmp_path):
    folder = reference / "mackerel-2003-2010"
    # DFO's summary leaves out samples of fewer than 70 fish.
    sizes = (
        pl.read_csv(folder / "lf.csv", infer_schema_length=None)
        .group_by("sample.id")
        .agg(pl.sum("n"))
    )
    small = sizes.filter(pl.col("n") < 70)["sample.id"].to_list()
    source = f"kind = 'length_frequencies'\npath = '{folder / 'lf.csv'}'\nunit = 'm'\n"
    source += f"where.sample_id.not = {small}\n"
    (tmp_path / "yearclass.toml").write_text(f"{STOCK}[[source]]\n{source}", "utf-8")
    project = Project(tmp_path)
    project.ingest()
    found = project.sql(
        "SELECT year, sum(length_samples)::BIGINT, sum(length_fish) FROM raw.sampling_coverage "
        "GROUP BY year ORDER BY year"
    )
    published = pl.read_csv(folder / "published" / "lf_summary.csv")
    expected = published.filter(pl.col("year").is_between(2003, 2010)).select("year", "N", "n.fish")
    assert found.rows() == expected.rows()
