"""What `yearclass init` writes."""

import re
import shutil

import pytest

from yearclass import Project
from yearclass.advice.settings import AdviceSettings
from yearclass.workflow.settings import File, load_settings
from yearclass.workflow.starting import init
from yearclass.workflow.step import toolkit_steps


@pytest.fixture
def uncommented(tmp_path):
    init(tmp_path)
    path = tmp_path / "yearclass.toml"
    path.write_text(re.sub("^# ", "", path.read_text("utf-8"), flags=re.M), "utf-8")
    return tmp_path


def test_the_comments_show_every_section(uncommented):
    file = load_settings(uncommented).file
    assert file.model_fields_set == set(File.model_fields)
    assert set(file.derive) == set(toolkit_steps())
    # `supplied` only describes another program's assessment.
    assert file.advice.model_fields_set == set(AdviceSettings.model_fields) - {"supplied"}


def test_the_commented_sources_read_the_templates(uncommented):
    shutil.copytree(uncommented / "templates", uncommented / "data", dirs_exist_ok=True)
    project = Project(uncommented)
    project.ingest()
    batches = project.sql("FROM raw.batches WHERE rows_kept > 0 AND rows_kept = rows_read")
    assert batches.height == len(load_settings(uncommented).file.source)
