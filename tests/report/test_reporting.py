"""When the report is written, and what it leaves out."""

import duckdb
import pytest

from tests.report.pages import Page
from tests.report.stock import NAME
from yearclass import DataError, SettingsError
from yearclass.report.plot import Plot

LANDINGS = '[[source]]\nkind = "landings"\npath = "landings.csv"\n'
CATCH = '[[source]]\nkind = "catch_at_age"\npath = "catch.csv"\n'


def edit(project, old, new):
    path = project.directory / "yearclass.toml"
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")


def read(project):
    return Page(project.directory / "report.html")


@pytest.fixture
def undrawn(monkeypatch):
    """Leaves out the drawing, which is most of the time, where only the text is read."""
    monkeypatch.setattr(Plot, "saved", lambda *_: b"<svg/>")


def test_a_run_rewrites_only_an_outdated_report_and_keeps_its_language(make_project, command):
    project = make_project(LANDINGS, landings="year,weight_t\n2000,1\n")
    assert "Wrote" in str(project.run())
    assert command("report", "--lang", "fr", "-C", project.directory).status == 0
    assert "report.html is up to date" in str(project.run())
    (project.directory / "landings.csv").write_text("year,weight_t\n2000,1\n2001,2\n")
    project.report(lang="fr")
    assert "diffèrent des données" in read(project).sections["status"]
    assert "Wrote" in str(project.run())
    assert "diffèrent" not in read(project).sections["status"]
    assert "Lignes lues : 2" in read(project).sections["sampling"]
    (project.directory / "report.html").unlink()
    assert "Wrote" in str(project.run())


def test_stale_results_are_left_out_and_named(project):
    edit(project, "constant = 0.2", "constant = 0.3")
    assert "SVG files" in str(project.report())
    page = read(project)
    assert list(page.sections) == ["status", "sampling", "provenance"]
    assert "have changed since it was fitted" in page.sections["status"]
    for named in ("left out: inputs", f"left out: {NAME}, _other", "/peels", ".projections"):
        assert named in page.sections["status"]


def test_stale_advice_goes_alone_and_advice_that_is_not_asked_for_is_not_missed(project, undrawn):
    edit(project, "draws = 200", "draws = 300")
    edit(project, "[advice.recruitment_cycles]", "")
    project.report()
    page = read(project)
    assert {"projections", "cycles", "rebuilding"} & set(page.sections) == {"rebuilding"}
    assert f"left out: {NAME}.projections" in page.sections["status"]
    assert "cycles" not in page.sections["status"]
    assert "In 2010 the stock was" in page.sections["status"]


def test_a_run_whose_fit_fails_ends_with_a_report_that_says_so(project, undrawn):
    edit(project, "[model._other]", "[model._other]\non_request = true")
    with duckdb.connect(project.database) as connection:
        connection.execute(
            "UPDATE result.all_runs SET fingerprint = '' WHERE step = 'fit' AND name = ?", [NAME]
        )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("yearclass.models.laplace.search._problem", lambda *_: "it is stuck")
        assert not project.run().ok
    page = read(project)
    assert f"l’ajustement du modèle « {NAME} » n’a pas convergé" in page.sections["status"]
    assert "Aucun point de départ n’a mené à un optimum" in page.sections["status"]
    assert "status" not in page.figures and "reference_points" not in page.sections
    assert "« _other », qui n’est pas celui sur lequel repose l’avis" in page.sections["estimates"]


def test_single_figures_replace_only_earlier_figures(make_project):
    project = make_project(CATCH, catch="year,1,2,3\n2000,1,2,3\n")
    project.run()
    project.report(figures="png")
    folder = project.directory / "figures"
    assert (folder / "catch-at-age.png").read_bytes().startswith(b"\x89PNG")
    (folder / "mine.png").write_text("mine")
    edit(project, CATCH, "")
    assert "PNG files" in str(project.run())
    project.report(figures="png")
    assert {path.name for path in folder.iterdir()} == {"mine.png", "captions-png.txt"}


def test_mistakes_are_explained(make_project):
    project = make_project(LANDINGS)
    with pytest.raises(SettingsError, match="no language 'de'"):
        project.report(lang="de")
    with pytest.raises(SettingsError, match="cannot be saved as 'jpg'"):
        project.report(figures="jpg")
    project.report()
    assert "No file matches 'landings.csv'" in read(project).sections["status"]
    (project.directory / "report.html").unlink()
    (project.directory / "report.html").mkdir()
    with pytest.raises(DataError, match=r"Cannot write .*report\.html"):
        project.report()
    (project.directory / "landings.csv").write_text("year,weight_t\n2000,1\n")
    summary = project.run()
    assert "Loaded landings.csv" in str(summary) and "Cannot write" in summary.problems[0]
    assert not list(project.directory.glob(".*.part"))
