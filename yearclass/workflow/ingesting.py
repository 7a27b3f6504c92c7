"""`yearclass ingest`: loads new and changed sources, and says what changed."""

from collections.abc import Iterator

import polars as pl

from yearclass.errors import spans
from yearclass.ingest.batches import Batch, rows_of
from yearclass.ingest.cells import counted, some
from yearclass.ingest.comparison import changes_by_year
from yearclass.ingest.planning import Plan, make_plan
from yearclass.ingest.reader import Rows
from yearclass.ingest.storing import store
from yearclass.schema.connection import reading
from yearclass.schema.kinds import KINDS
from yearclass.workflow.reading import remarks
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

#: The kinds whose rows refer to one another, as `raw.unmatched` checks.
_LINKED = {
    *("fish", "length_frequencies", "survey_tows", "survey_strata"),
    *("tag_releases", "tag_recaptures"),
}


def ingest(workspace: Workspace, *, dry_run: bool = False, prune: bool = False) -> Summary:
    sources = workspace.settings.file.source
    plan = make_plan(
        workspace.directory, workspace.database, sources, prune=prune, progress=workspace.progress
    )
    parts = [part for batch in plan.loaded for part in _loaded(workspace, plan, batch, dry_run)]
    parts += [*_retired(plan, dry_run), *_replaced(plan), *plan.warnings]
    if not plan.kinds:
        why = "no file has changed" if sources else "yearclass.toml has no [[source]]"
        return Summary((*parts, f"Nothing to ingest: {why}."))
    if dry_run:
        return Summary((*parts, "This was a dry run: nothing was changed."))
    store(workspace.database, plan)
    return Summary((*parts, *(_unmatched(workspace) if _LINKED & set(plan.kinds) else ())))


def _loaded(
    workspace: Workspace, plan: Plan, batch: Batch, dry_run: bool
) -> Iterator[str | pl.DataFrame]:
    rows, earlier = plan.loaded[batch], plan.predecessor(batch)
    yield (
        f"{'Would load' if dry_run else 'Loaded'} {batch.path} as batch {batch.batch_id}: "
        f"{counted(rows.frame.height, 'row')} of {batch.kind}{_years(rows)}."
    )
    yield from (f"  {remark}" for remark in remarks(rows))
    if earlier:
        with reading(workspace.database) as connection:
            changes = changes_by_year(KINDS[batch.kind], rows_of(connection, earlier), rows.frame)
        verb = f"  It {'would supersede' if dry_run else 'supersedes'} batch {earlier.batch_id}"
        if changes.is_empty():
            yield f"{verb}, whose canonical columns have the same values."
        else:
            yield from (f"{verb}. The years that differ:", changes)


def _years(rows: Rows) -> str:
    years = rows.frame["year"].drop_nulls().unique() if "year" in rows.frame else ()
    return f" for {spans(years)}" if len(years) else ""


def _retired(plan: Plan, dry_run: bool) -> Iterator[str]:
    were = "would be" if dry_run else "were"
    revised = [plan.predecessor(batch) for batch in plan.loaded]
    for batch in (batch for batch in plan.superseded if batch not in revised):
        yield (
            f"No source reads {batch.path} as batch {batch.batch_id} did. "
            f"Those rows {were} superseded."
        )
    for path in dict.fromkeys(batch.path for batch in plan.pruned):
        yield f"{path} has vanished. Its rows {were} pruned."
    for path in dict.fromkeys(batch.path for batch in plan.vanished):
        yield f"{path} has vanished. Its rows stay until `yearclass ingest --prune`."


def _replaced(plan: Plan) -> Iterator[str]:
    paths = {batch.batch_id: batch.path for batch in plan.after}
    for lost in plan.replacements.values():
        for rows in lost.sort("batch_id", "replaced_by").partition_by("batch_id", "replaced_by"):
            years = spans(rows["year"].drop_nulls()) if "year" in rows else ""
            loser, winner = paths[rows["batch_id"][0]], paths[rows["replaced_by"][0]]
            count = counted(int(rows["len"].sum()), "row")
            yield f"{winner} replaces {count} of {loser}{years and ', for '}{years}."


def _unmatched(workspace: Workspace) -> Iterator[str]:
    found = workspace.sql(
        "SELECT kind, problem, sum(n_rows)::BIGINT, list(DISTINCT identifier ORDER BY identifier) "
        "FROM raw.unmatched GROUP BY ALL ORDER BY 1, 2"
    )
    for kind, problem, count, names in found.iter_rows():
        yield (
            f"For {counted(count, 'row')} of {kind}, {problem}: {some(names)}. They are kept, and "
            "listed in raw.unmatched."
        )
