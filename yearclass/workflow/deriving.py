"""`yearclass derive`: runs the steps whose settings or data have changed."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import polars as pl

from yearclass import __version__
from yearclass.errors import SettingsError, YearclassError, did_you_mean
from yearclass.models.data import IndexSettings
from yearclass.schema import definition, writer
from yearclass.schema.connection import Connection, literal, reading
from yearclass.schema.kinds import KINDS
from yearclass.sections import Section
from yearclass.workflow.inputs import INPUTS
from yearclass.workflow.step import Context, Step, toolkit_steps
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace, fingerprint


def derive(workspace: Workspace, names: Sequence[str] = ()) -> Summary:
    """The named steps and those that they need, or else all."""
    planned, summary = _planned(workspace), Summary()
    for name in names:
        if name not in planned:
            known = name in toolkit_steps()
            remedy = "Add it." if known else did_you_mean(name, planned)
            raise SettingsError(f"yearclass.toml has no [derive.{name}]. {remedy}")
    _drop_unplanned(workspace, planned)
    wanted = set(planned if not names or INPUTS.name in names else names)
    for step, _ in reversed(planned.values()):
        wanted.update(step.after if step.name in wanted else ())
    stale = stale_steps(workspace)
    for name, (step, settings) in planned.items():
        if name in wanted and name in stale:
            summary += _run(workspace, step, settings)
            stale = stale_steps(workspace)
    if INPUTS.name not in wanted:
        summary += refresh_inputs(workspace)
    return summary if summary.parts else Summary(("Nothing to derive: all is up to date.",))


def refresh_inputs(workspace: Workspace) -> Summary:
    """Update the `model.*` views where no other step must run first; else say that they lag."""
    stale = stale_steps(workspace)
    if stale != [INPUTS.name]:
        lagging = f"Out of date until `yearclass derive`: {', '.join(stale)}."
        return Summary((lagging,) if stale else ())
    try:
        return _run(workspace, INPUTS, workspace.settings.file.inputs)
    except YearclassError as error:
        return Summary((f"The model.* views are out of date. {error}",))


def stale_steps(workspace: Workspace) -> list[str]:
    """Steps that never ran, or whose settings, data or upstream steps have changed since."""
    with reading(workspace.database):
        steps, state = workspace.sql("FROM derived.steps"), _table_states(workspace)
    last = {row["step"]: row for row in steps.iter_rows(named=True)}
    planned, stale = _planned(workspace), []
    for name in last.keys() - planned.keys():
        state |= dict.fromkeys(toolkit_steps()[name].writes, "dropped")
    for name, (step, settings) in planned.items():
        run = last.get(name)
        if not run or run["fingerprint"] != _fingerprint(workspace, settings, run["reads"], state):
            stale.append(name)
            state |= dict.fromkeys(step.writes, "stale")
    return stale


def _planned(workspace: Workspace) -> dict[str, tuple[Step[Any], Section]]:
    settings = workspace.settings
    steps = {name: step for name, step in toolkit_steps().items() if name in settings.steps}
    planned = {name: (step, settings.steps[name]) for name, step in steps.items()}
    return planned | {INPUTS.name: (INPUTS, settings.file.inputs)}


def _run(workspace: Workspace, step: Step[Any], settings: Section) -> Summary:
    workspace.progress(f"Deriving {step.name}")
    stock, index = workspace.settings.stock, _index(workspace, settings)
    context = Context(workspace.database, stock, workspace.progress, index)
    # The inputs are many small queries and little work. Other steps may be long, and let go.
    with reading(workspace.database) if step is INPUTS else nullcontext():
        state = _table_states(workspace)
        frames = step.run(context, settings)
    reads, notes = sorted(_sources(context.reads)), list(dict.fromkeys(context.notes))
    record = {
        "step": step.name,
        "settings": settings.model_dump_json(),
        "reads": reads,
        "fingerprint": _fingerprint(workspace, settings, reads, state),
        "notes": notes,
        "version": __version__,
        "ran_at": writer.now(),
    }
    with writer.writing(workspace.database) as connection:
        _clear(connection, step)
        for table, frame in frames.items():
            writer.insert(connection, table, frame)
        lists = dict.fromkeys(("reads", "notes"), pl.List(pl.String))
        writer.insert(connection, "derived.steps", pl.DataFrame([record], schema_overrides=lists))
    rows = frames[step.writes[0]].height
    headline = f"Derived {step.name}: {rows:,} rows in {step.writes[0]}."
    return Summary((headline, *(f"  {note}" for note in notes)))


def _drop_unplanned(workspace: Workspace, planned: Iterable[str]) -> None:
    """A step that has left `yearclass.toml` takes its tables with it."""
    for name in set(workspace.sql("FROM derived.steps")["step"]) - set(planned):
        with writer.writing(workspace.database) as connection:
            _clear(connection, toolkit_steps()[name])


def _clear(connection: Connection, step: Step[Any]) -> None:
    for table in step.writes:
        connection.execute(f"DELETE FROM {table}")
    connection.execute(f"DELETE FROM derived.steps WHERE step = {literal(step.name)}")


def _sources(relations: Iterable[str]) -> set[str]:
    """The raw kinds and derived tables behind some tables and views."""
    found = set()
    for name in relations:
        if name.removeprefix("raw.") in KINDS or name not in definition.views():
            found.add(name)
        else:
            found |= _sources(definition.relations_in(definition.views()[name].query))
    return found


def _table_states(workspace: Workspace) -> dict[str, str]:
    """For each raw kind and derived table, a text that changes whenever its rows may have."""
    rows = workspace.sql(
        "SELECT 'raw.' || kind, string_agg(batch_id::TEXT, ',' ORDER BY batch_id) "
        "FROM raw.batches WHERE status = 'current' GROUP BY kind "
        "UNION ALL SELECT step, fingerprint FROM derived.steps"
    )
    state = dict(rows.iter_rows())
    for name, step in toolkit_steps().items():
        state |= dict.fromkeys(step.writes, state.get(name, ""))
    return state


def _fingerprint(
    workspace: Workspace, settings: Section, reads: Sequence[str], state: Mapping[str, str]
) -> str:
    stock = workspace.settings.stock.model_dump_json()
    tables = (f"{name}={state.get(name, '')}" for name in reads)
    times = (
        name + index.model_dump_json(include={"time", "measures"})
        for name, index in sorted(_index(workspace, settings).items())
    )
    return fingerprint(__version__, stock, settings.model_dump_json(), *tables, *times)


def _index(workspace: Workspace, settings: Section) -> Mapping[str, IndexSettings]:
    return workspace.settings.file.index if isinstance(settings, INPUTS.settings) else {}
