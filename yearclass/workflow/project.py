"""The Python face of a project: the same verbs as the command line."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from yearclass.errors import YearclassError
from yearclass.models.executor import make_executor
from yearclass.schema import writer
from yearclass.schema.connection import CONFIG, DATABASE_FILE, reading, user_query
from yearclass.workflow import deriving, fitting, ingesting
from yearclass.workflow.pending import pending_warnings
from yearclass.workflow.settings import load_settings
from yearclass.workflow.stored_fits import mark_stale_fits
from yearclass.workflow.summary import Summary
from yearclass.workflow.workspace import Workspace

if TYPE_CHECKING:
    import polars as pl
    import sqlalchemy as sa


class Project:
    """One stock's folder. Every verb reads `yearclass.toml` afresh, and holds no lock after.

    `progress` is called with a line of text as long work goes on. `workers` is the number of
    processes for many fits; by default, one for each core. `scheduler` is the address of a Dask
    cluster to use instead.
    """

    def __init__(
        self,
        directory: str | PathLike[str] = ".",
        *,
        progress: Callable[[str], None] | None = None,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        self.directory = Path(directory).resolve()
        self.database = self.directory / DATABASE_FILE
        self._progress = progress or (lambda text: None)
        self._executor = make_executor(workers, scheduler)

    def ingest(self, *, dry_run: bool = False, prune: bool = False) -> Summary:
        """Load new and changed sources. `prune` also drops the rows of vanished files."""
        if dry_run and not self.database.exists():
            settings = load_settings(self.directory)
            workspace = Workspace(self.directory, settings, self._progress, self._executor)
            return ingesting.ingest(workspace, dry_run=True)
        with self._workspace() as workspace:
            summary = ingesting.ingest(workspace, dry_run=dry_run, prune=prune)
            return summary if dry_run else summary + deriving.refresh_inputs(workspace)

    def derive(self, *steps: str) -> Summary:
        """Run the `[derive.*]` steps that are named, else all, where they are out of date."""
        return self._on_ingested(deriving.derive, steps)

    def fit(self, *models: str, starts: int | None = None) -> Summary:
        """Fit the models that are named, else all that are not marked `on_request`."""
        return self._on_ingested(_derive_and_fit, models, starts)

    def check(self, model: str, *, only: Sequence[str] = ()) -> Summary:
        """Diagnose a fitted model. `only` names the diagnostics to run."""
        from yearclass.workflow import checking

        return self._on_ingested(checking.check, model, only)

    def advise(self) -> Summary:
        """Reference points, projections and rebuilding, as `[advice.*]` asks."""
        from yearclass.workflow import advising

        return self._on_ingested(advising.advise)

    def report(self, *, lang: str = "en", figures: str | None = None) -> Summary:
        """Write the HTML report. `figures`, "png" or "svg", also saves each figure singly."""
        from yearclass.workflow import reporting

        with self._workspace() as workspace:
            return reporting.report(workspace, lang, figures)

    def history(self, *between: int, runs: bool = False) -> Summary:
        """The batches and runs. Given batches, or with `runs` runs, what changed between them."""
        from yearclass.workflow import history

        with self._workspace() as workspace:
            return history.history(workspace, between, runs=runs)

    def export(
        self, *tables: str, format: str = "csv", to: str | PathLike[str] | None = None
    ) -> Summary:
        """Write tables, views or whole schemas as "csv", "parquet", "xlsx" or "lowestoft"."""
        from yearclass.workflow import exporting

        with self._workspace() as workspace:
            folder = Path(to) if to else self.directory / "export"
            return exporting.export(workspace, tables, format, folder)

    def run(self) -> Summary:
        """Every step that is out of date, in order. A report keeps its language."""
        from yearclass.workflow import advising, reporting

        with self._workspace() as workspace:
            summary = ingesting.ingest(workspace) + deriving.derive(workspace)
        with self._workspace() as workspace:
            summary += _derive_and_fit(workspace, (), None)
        if summary.ok:
            with self._workspace() as workspace:
                summary += advising.advise(workspace)
        with self._workspace() as workspace:
            return summary + reporting.refresh_report(workspace)

    def sql(self, query: str) -> pl.DataFrame:
        """The result of a query that only reads."""
        import polars as pl

        with user_query(self.database, query) as result:
            return pl.DataFrame(result)

    @property
    def engine(self) -> sa.Engine:
        """A read-only SQLAlchemy engine. It has no pool, so closing a connection frees the file."""
        import sqlalchemy as sa

        with reading(self.database):
            url = sa.URL.create("duckdb", database=str(self.database))
        arguments = {"read_only": True, "config": dict(CONFIG)}
        return sa.create_engine(url, connect_args=arguments, poolclass=sa.NullPool)

    def _on_ingested(self, verb: Callable[..., Summary], *arguments: object) -> Summary:
        """A verb that reads no file, with a warning if the files have changed."""
        with self._workspace() as workspace:
            warnings = pending_warnings(workspace)
            try:
                return verb(workspace, *arguments) + Summary(warnings)
            except YearclassError:
                # Data that was never ingested is the likeliest cause.
                for warning in warnings:
                    self._progress(warning)
                raise

    @contextmanager
    def _workspace(self) -> Iterator[Workspace]:
        from yearclass.workflow.advising import mark_stale_advice

        settings = load_settings(self.directory)
        if kept := writer.prepare(self.database):
            self._progress(f"Upgraded {DATABASE_FILE}. The old file is kept as {kept.name}.")
        workspace = Workspace(self.directory, settings, self._progress, self._executor)
        try:
            yield workspace
        finally:
            mark_stale_fits(workspace)
            mark_stale_advice(workspace)


def _derive_and_fit(workspace: Workspace, models: Sequence[str], starts: int | None) -> Summary:
    derived = deriving.derive(workspace) if deriving.stale_steps(workspace) else Summary()
    mark_stale_fits(workspace)
    return derived + fitting.fit(workspace, models, starts)
