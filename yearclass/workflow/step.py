"""What a step of `yearclass derive` is, and what it is given."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any, Generic, TypeVar

import polars as pl

from yearclass.models.data import IndexSettings
from yearclass.schema.connection import fetch, reading
from yearclass.schema.definition import relations_in
from yearclass.sections import Section, Stock
from yearclass.workflow import steps as step_modules

StepSettings = TypeVar("StepSettings", bound=Section)


@dataclass
class Context:
    """A step's access to the database. What it reads decides when it must run again."""

    database: Path
    stock: Stock
    progress: Callable[[str], None]
    #: `[index.*]`, for the inputs alone: no other step runs again when it changes.
    index: Mapping[str, IndexSettings] = field(default_factory=dict)
    reads: set[str] = field(default_factory=set)
    #: Shown in the summary, and kept in `derived.steps`.
    notes: list[str] = field(default_factory=list)

    def sql(self, query: str) -> pl.DataFrame:
        self.reads.update(relations_in(query))
        with reading(self.database) as connection:
            return fetch(connection, query)

    def rows(self, kind: str) -> pl.DataFrame:
        """The current rows of a kind, less the flagged ones, which are counted in a note.

        They come in the order of their files' names, whichever file was loaded last.
        """
        with reading(self.database) as connection:
            rows = self.sql(f'SELECT * FROM raw."{kind}"')
            if rows["batch_id"].n_unique() > 1:
                ids = fetch(connection, "FROM raw.batches ORDER BY path, source")["batch_id"]
                rank = pl.col("batch_id").replace_strict(ids, ids.cum_count())
                rows = rows.sort(rank, "line", maintain_order=True)
        for reason, count in rows["flag"].drop_nulls().value_counts().sort("flag").rows():
            self.notes.append(f"Left out {count:,} rows of raw.{kind}: {reason}.")
        return rows.filter(pl.col("flag").is_null()).drop("flag")


@dataclass(frozen=True)
class Step(Generic[StepSettings]):
    name: str
    settings: type[StepSettings]
    #: Gives a frame for each table that it writes, by the table's full name.
    run: Callable[[Context, StepSettings], Mapping[str, pl.DataFrame]]
    writes: tuple[str, ...]
    #: Steps whose tables it may read.
    after: tuple[str, ...] = ()
    #: For each key of `[inputs]` that it can feed, a query that gives year, age and value, with
    #: series, cv and time for an index, estimator where there is a choice, and filled where
    #: some values were not observed.
    provides: Mapping[str, str] = field(default_factory=dict)


@cache
def toolkit_steps() -> Mapping[str, Step[Any]]:
    """Every step, after those that it needs."""
    names = (module.name for module in pkgutil.iter_modules(step_modules.__path__))
    modules = (importlib.import_module(f"{step_modules.__name__}.{name}") for name in names)
    steps = {module.STEP.name: module.STEP for module in modules}
    order = TopologicalSorter({name: step.after for name, step in steps.items()}).static_order()
    return {name: steps[name] for name in order if name in steps}
