"""The `model.*` views and the models of a shipped example, for the benchmarks that fit it."""

import subprocess
import sys
from pathlib import Path

from yearclass import Project
from yearclass.workflow.settings import load_settings
from yearclass.workflow.stored_fits import stock_data
from yearclass.workflow.workspace import Workspace


def copy_example(name, folder):
    command = [sys.executable, "-m", "yearclass", "example", name, str(folder), "--no-run"]
    subprocess.run(command, check=True, capture_output=True)
    return Path(folder)


def load(folder):
    """The project's data, and its models' settings by name."""
    project = Project(folder, workers=1)
    project.ingest()
    project.derive()
    settings = load_settings(project.directory)
    return stock_data(Workspace(project.directory, settings, print, None)), settings.models
