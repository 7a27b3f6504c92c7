"""Whether the database lags behind the files."""

from yearclass.errors import YearclassError
from yearclass.ingest.cells import some
from yearclass.ingest.planning import make_plan
from yearclass.workflow.workspace import Workspace


def changed_files(workspace: Workspace) -> tuple[list[str], str]:
    """The files that an ingest would load or retire, or else why it would fail."""
    sources = workspace.settings.file.source
    try:
        plan = make_plan(
            workspace.directory, workspace.database, sources, prune=False, progress=lambda _: None
        )
    except YearclassError as error:
        return [], str(error)
    return sorted({batch.path for batch in (*plan.loaded, *plan.superseded, *plan.vanished)}), ""


def pending_warnings(workspace: Workspace) -> tuple[str, ...]:
    changed, unreadable = changed_files(workspace)
    if unreadable:
        return (f"Warning: this uses the data last ingested, not today's files. {unreadable}",)
    if changed:
        return (
            f"Warning: this uses the data last ingested, which differs from {some(changed)}. "
            "Use `yearclass ingest`.",
        )
    return ()
