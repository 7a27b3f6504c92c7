import hashlib

import pytest

from yearclass import DataError

SOURCE = '[[source]]\nkind = "landings"\npath = "landings*.csv"\n'


def test_rows_keep_their_origin_and_unknown_columns(make_project):
    project = make_project(SOURCE, landings="year,weight_t,Home port\n\n2000,5,Gaspé\n")
    project.ingest()
    digest = hashlib.sha256((project.directory / "landings.csv").read_bytes()).hexdigest()
    rows = project.sql(
        "SELECT weight_t, home_port, line, path, sha256 "
        "FROM raw.landings JOIN raw.batches USING (batch_id)"
    )
    assert rows.rows() == [(5, "Gaspé", 3, "landings.csv", digest)]


def test_a_changed_file_supersedes_its_batch_and_an_unchanged_one_does_nothing(make_project):
    make_project(SOURCE, landings="year,weight_t\n2000,5\n").ingest()
    project = make_project(SOURCE, landings="year,weight_t\n2000,6\n")
    project.ingest()
    project.ingest()
    assert project.sql("SELECT weight_t FROM raw.landings").rows() == [(6,)]
    assert project.sql("SELECT weight_t FROM raw.all_landings").rows() == [(5,), (6,)]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("2001,1\n2002,x7\n", r"landings_2.csv, line 3, column 'weight_t': 'x7'"),
        ("2001.5,1\n", r"line 2, column 'year': '2001.5'"),
        ("2000,1\n", r"landings.csv and landings_2.csv .*year 2000"),
    ],
)
def test_one_bad_file_changes_nothing(make_project, second, message):
    make_project(SOURCE, landings="year,weight_t\n2000,5\n").ingest()
    header = "year,weight_t\n"
    project = make_project(SOURCE, landings=header + "2000,6\n", landings_2=header + second)
    with pytest.raises(DataError, match=message):
        project.ingest()
    assert project.sql("SELECT weight_t FROM raw.landings").rows() == [(5,)]
    assert project.sql("FROM raw.batches").height == 1
