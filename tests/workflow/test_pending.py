import pytest

SOURCE = '[[source]]\nkind = "landings"\npath = "landings.csv"\n'


@pytest.mark.parametrize("verb", ["derive", "fit", "advise"])
def test_a_step_warns_of_files_that_were_not_ingested(make_project, verb):
    project = make_project(SOURCE, landings="year,weight_t\n2000,1\n")
    project.ingest()
    assert "Warning" not in str(getattr(project, verb)())
    (project.directory / "landings.csv").write_text("year,weight_t\n2000,2\n")
    assert "differs from landings.csv. Use `yearclass ingest`" in str(getattr(project, verb)())
    (project.directory / "landings.csv").write_text("year,weight_t\n2000,two\n")
    assert "not today's files. landings.csv" in str(getattr(project, verb)())


def test_a_fit_before_any_ingest_says_so(make_project, command):
    project = make_project(SOURCE + '[model.a]\nfamily = "ccam"', landings="year,weight_t\n2000,1")
    finished = command("fit", "-C", project.directory)
    assert finished.status == 1
    assert "Use `yearclass ingest`" in finished.err
