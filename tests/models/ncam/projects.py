from yearclass import Project
from yearclass.workflow.settings import load_settings
from yearclass.workflow.stored_fits import stock_data
from yearclass.workflow.workspace import Workspace


def loaded(folder):
    """A project's `model.*` views, and its models' settings by name."""
    project = Project(folder, workers=1)
    project.ingest()
    project.derive()
    settings = load_settings(project.directory)
    return stock_data(Workspace(project.directory, settings, print, None)), settings.models


def changed(settings, **keys):
    """Settings with some keys replaced. A table is merged into the one that is there."""
    values = settings.model_dump()
    for key, value in keys.items():
        merge = isinstance(value, dict) and isinstance(values[key], dict)
        values[key] = values[key] | value if merge else value
    return type(settings)(**values)
