"""`yearclass ingest`: loads new and changed sources, and says what changed."""

from yearclass.ingest import batches
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace


def ingest(workspace: Workspace, *, dry_run: bool = False, prune: bool = False) -> Summary:
    sources = workspace.settings.file.source
    changes = batches.ingest(
        workspace.directory, workspace.database, sources, prune=prune, progress=workspace.progress
    )
    lines = []
    for version, rows in changes.loaded.items():
        flagged = rows.frame["flag"].count()
        flags = f", {flagged:,} of them flagged as impossible" if flagged else ""
        lines.append(f"Loaded {version.path}: {rows.frame.height:,} rows of {version.kind}{flags}.")
    lines += [f"Superseded the earlier rows of {version.path}." for version in changes.superseded]
    fate = "Its rows were pruned." if prune else "Its rows stay until `yearclass ingest --prune`."
    lines += [f"{version.path} has vanished. {fate}" for version in changes.vanished]
    return Summary(tuple(lines or ["Nothing to ingest: no file has changed."]))
