import os
import shutil
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock

from yearclass import Project, cli
from yearclass.workflow.starting import copy_example

VARIABLE = "YEARCLASS_REFERENCE_DATA"


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference") and not os.environ.get(VARIABLE):
        pytest.skip(f"{VARIABLE} does not name the folder of real records")


def pytest_collection_modifyitems(items):
    for item in items:
        if "reference" in item.fixturenames:
            item.add_marker(pytest.mark.reference)


@pytest.fixture(scope="session")
def reference():
    """The folder of real records. Tests that use it, directly or not, get the marker."""
    if not os.environ.get(VARIABLE):
        pytest.skip(f"{VARIABLE} does not name the folder of real records")
    folder = Path(os.environ[VARIABLE]).resolve()
    assert folder.is_dir(), f"{VARIABLE} names {folder}, which is not a folder"
    return folder


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """A new copy of the folder that `build` fills. It is filled once, whatever the workers."""
    base = tmp_path_factory.getbasetemp()
    cache = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "built"
    cache.mkdir(exist_ok=True)

    def copy(name, build):
        with FileLock(cache / f"{name}.lock"):
            if not (cache / name).exists():
                # Only a whole build is kept, so that a failed one fails for every test.
                folder = tmp_path_factory.mktemp("building")
                build(folder)
                folder.rename(cache / name)
        return shutil.copytree(cache / name, tmp_path_factory.mktemp("copy") / name)

    return copy


@pytest.fixture(scope="session")
def ran_example(built_once):
    """Gives an example that has run to its report, as a copy that is yours to change."""

    def project(name):
        def build(folder):
            copy_example(name, folder)
            summary = Project(folder, workers=1).run()
            assert summary.ok, summary.problems

        return Project(built_once(name, build), workers=1)

    return project


@pytest.fixture(scope="session")
def mackerel_2020(reference, built_once):
    """DFO's own inputs, fitted with default settings. Copy it before changing anything."""

    def build(folder):
        source = reference / "mackerel-2020"
        (folder / "data").mkdir()
        for path in [source / "yearclass.toml", *(source / "data").iterdir()]:
            shutil.copyfile(path, folder / path.relative_to(source))
        project = Project(folder)
        project.ingest()
        assert project.fit().ok

    return Project(built_once("mackerel_2020", build))


@pytest.fixture
def make_project(tmp_path):
    """Writes a project: its settings after `[stock]`, and CSV files by name."""

    def make(settings="", *, years=(2000, 2002), ages=(1, 3), **files):
        stock = f'[stock]\nname = "Test"\nyears = {list(years)}\nages = {list(ages)}\n'
        (tmp_path / "yearclass.toml").write_text(stock + textwrap.dedent(settings), "utf-8")
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return Project(tmp_path, workers=1)

    return make


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["yearclass", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            cli.main()
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return run
