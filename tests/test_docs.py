"""What the manual prints is run, and what it names exists."""

import os
import re
import subprocess
import sys
import tomllib
from contextlib import chdir

import pytest
import typer

from tests import pages
from tests.pages import PAGES, ROOT, TUTORIAL
from yearclass import Project, cli, sections
from yearclass.advice import settings as advice
from yearclass.ingest import limits as ingest
from yearclass.models.assessment import MAX_STARTS
from yearclass.schema.connection import reading
from yearclass.workflow.settings import load_settings

BLOCKS = [block for page in PAGES for block in pages.blocks(page)]
STOCK = '\n[stock]\nname = "Test"\nyears = [1950, 2030]\nages = [0, 14]\n'
#: Queries that list faults, of which the examples have none.
NO_ROWS = ("WHERE flag IS NOT NULL", "WHERE NOT converged")
#: Outside the tutorial these are only parsed, as they take long or need the reader's own files.
NOT_RUN = {"example", "init", "read", "fit", "check"}


def each_block(*languages):
    """The tutorial is left out, as it is followed from top to bottom."""
    chosen = [block for block in BLOCKS if block.language in languages and block.page != TUTORIAL]
    return pytest.mark.parametrize("block", chosen, ids=str)


each_page = pytest.mark.parametrize("page", PAGES, ids=pages.name_of)


def python(folder, program):
    finished = subprocess.run(
        [sys.executable, "-c", program],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )
    assert finished.returncode == 0, finished.stderr


def follow_tutorial(folder):
    """The first block for a file replaces its text, and later ones add to it."""
    saved = {}
    for block in pages.blocks(TUTORIAL):
        if block.file:
            saved[block.file] = saved.get(block.file, "") + block.text + "\n"
            (folder / block.file).write_text(saved[block.file], "utf-8")
        elif block.language == "python":
            python(folder, block.text)
        else:
            assert block.language == "sh", block
            for program, *arguments in pages.commands(block.text):
                if program == "cd":
                    folder /= arguments[0]
                    continue
                with chdir(folder), pytest.raises(SystemExit) as stopped:
                    cli.app(arguments)
                assert (program, stopped.value.code) == ("yearclass", 0), arguments


@pytest.fixture(scope="module")
def tutorial(built_once):
    return Project(built_once("tutorial", follow_tutorial) / "herring")


@pytest.fixture(scope="module")
def examples(ran_example):
    return {name: ran_example(name) for name in ("simulated", "northern-cod", "mackerel")}


def test_the_tutorial_leads_to_a_checked_fit_advice_and_a_report(tutorial):
    assert tutorial.sql("SELECT converged, stale FROM result.fits").rows() == [(True, False)]
    first = tutorial.sql("SELECT lower_t, upper_t FROM model.catch WHERE year = 2011").row(0)
    assert first == pytest.approx((2156.366, 1.2 * 2156.366))
    assert tutorial.sql("FROM result.mohns_rho").height
    assert tutorial.sql("FROM result.decision_table")["option"].n_unique() == 3
    assert "Made-up herring" in (tutorial.directory / "report.html").read_text("utf-8")
    assert (tutorial.directory / "export/stock.xlsx").is_file()


@each_block("sql")
def test_a_query_has_rows_in_some_example(block, examples, tutorial):
    heights = (project.sql(block.text).height for project in (*examples.values(), tutorial))
    assert any(heights) or any(part in block.text for part in NO_ROWS)


@each_block("toml")
def test_settings_are_valid(block, tmp_path):
    stock = "" if "stock" in tomllib.loads(block.text) else STOCK
    (tmp_path / "yearclass.toml").write_text(block.text + stock, "utf-8")
    load_settings(tmp_path)


@each_block("python")
def test_python_runs(block, ran_example):
    if block.page.name == "architecture.md":
        # These are fragments of the package's own code.
        compile(block.text, str(block), "exec")
    else:
        python(ran_example("mackerel").directory.parent, block.text)


def usage_error(arguments, capsys):
    """What the real command line says against these arguments, with its commands made idle."""
    group = typer.main.get_command(cli.app)
    for command in group.commands.values():
        command.callback = lambda **_: None
    with pytest.raises(SystemExit) as stopped:
        group.main(arguments, "yearclass")
    return capsys.readouterr().err if stopped.value.code else ""


def test_a_wrong_command_would_be_noticed(capsys):
    assert "No such option" in usage_error(["fit", "--start-from", "1"], capsys)
    assert "No such command" in usage_error(["fitt"], capsys)


@each_block("sh")
def test_commands_parse_and_the_quick_ones_run(block, ran_example, command, monkeypatch, capsys):
    ours = [words[1:] for words in pages.commands(block.text) if words[0] == "yearclass"]
    for arguments in ours:
        assert not usage_error(arguments, capsys)
    if quick := [each for each in ours if each[0] not in NOT_RUN and "-C" not in each]:
        name = block.page.parent.name if block.page.match("data/*/*") else "mackerel"
        monkeypatch.chdir(ran_example(name).directory)
        for arguments in quick:
            finished = command(*arguments)
            assert finished.status == 0, finished.err


@each_page
def test_commands_in_the_text_parse(page, capsys):
    loose = [block.text for block in pages.blocks(page) if not block.language]
    for text in (*pages.code_spans(page), *loose):
        if text.startswith("yearclass "):
            for _, *arguments in pages.commands(text):
                problem = usage_error(arguments, capsys)
                assert not problem or "Missing argument" in problem, text


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in pages.links(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in pages.anchors(target)):
            broken.append(link)
    assert not broken


@each_page
def test_files_of_the_project_exist(page):
    texts = [*pages.code_spans(page), *(b.text for b in pages.blocks(page) if b.language == "sh")]
    pattern = r"(?:tests|benchmarks|tools|docs|yearclass|\.ci)/[\w./*-]+|\w+/[\w/]+\.py"
    paths = {word for text in texts for word in text.split() if re.fullmatch(pattern, word)}
    places = (ROOT, ROOT / "yearclass")
    assert not [path for path in paths if not any(any(at.glob(path)) for at in places)]


@pytest.fixture(scope="module")
def relations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    (folder / "yearclass.toml").write_text(STOCK, "utf-8")
    Project(folder).ingest()
    with reading(Project(folder).database) as connection:
        names = "SELECT table_schema || '.' || table_name FROM information_schema.tables"
        return {name for (name,) in connection.execute(names).fetchall()}


@each_page
def test_tables_and_views_exist(page, relations):
    pattern = re.compile(r"((?:raw|derived|model|result)\.[a-z_]+)(?:\.\w+)?")
    named = {found[1] for found in map(pattern.fullmatch, pages.code_spans(page)) if found}
    assert not named - relations


@pytest.mark.parametrize(
    ("row", "limits"),
    [
        (
            "A file",
            [ingest.MAX_FILE_BYTES >> 30, ingest.MAX_LINES, ingest.MAX_COLUMNS, ingest.MAX_CELLS],
        ),
        ("A line", [ingest.MAX_LINE_BYTES >> 10]),
        ("A workbook", [*[ingest.MAX_WORKBOOK_BYTES >> 30] * 2, ingest.MAX_SHEET_CELLS]),
        ("The stock's years", [sections.MAX_YEARS, 0, 9999]),
        ("The stock's oldest age", [sections.MAX_AGES]),
        ("Starts of a fit", [MAX_STARTS]),
        ("Draws of a projection", [advice.MAX_DRAWS]),
        ("Projected years", [advice.MAX_PROJECTED_YEARS]),
        ("Draws times projected years", [advice.MAX_DRAW_YEARS]),
    ],
)
def test_the_stated_limits_are_those_enforced(row, limits):
    stated = re.search(rf"^\| {row} \|(.*)", (ROOT / "docs/limits.md").read_text("utf-8"), re.M)[1]
    assert list(map(int, re.findall(r"\d+", stated.replace(",", "")))) == limits
