"""The models' data as it would be if the assessment ended in an earlier year.

Smoothers, gap filling and pooled estimates all look at later years, so cutting the views short is
not enough. Everything is derived again, in a scratch copy of the database.
"""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from yearclass.models.data import StockData
from yearclass.schema.definition import relations_in, views
from yearclass.workflow.deriving import derive
from yearclass.workflow.inputs import INPUTS
from yearclass.workflow.step import toolkit_steps
from yearclass.workflow.stored_fits import model_views, stock_data
from yearclass.workflow.workspace import Workspace


@contextmanager
def shortened_data(workspace: Workspace) -> Iterator[Callable[[int], StockData]]:
    """A function of the last year."""
    with TemporaryDirectory(prefix="yearclass-", ignore_cleanup_errors=True) as folder:
        settings = workspace.settings
        scratch = replace(workspace, directory=Path(folder), progress=lambda text: None)

        @cache
        def ending_in(year: int) -> StockData:
            if year == settings.stock.years[1]:
                return stock_data(workspace)
            workspace.progress(f"Deriving the data as of {year}")
            if not scratch.database.exists():
                shutil.copyfile(workspace.database, scratch.database)
            stock = settings.stock.model_copy(update={"years": (settings.stock.years[0], year)})
            file = settings.file.model_copy(update={"stock": stock})
            steps = {name: settings.steps[name] for name in _feeding_the_models(workspace)}
            shorter = replace(scratch, settings=replace(settings, file=file, steps=steps))
            derive(shorter)
            return stock_data(shorter)

        yield ending_in


def _feeding_the_models(workspace: Workspace) -> list[str]:
    """The steps whose tables reach a `model.*` view."""
    reads = dict(workspace.sql("SELECT step, reads FROM derived.steps").iter_rows())
    steps = {**toolkit_steps(), INPUTS.name: INPUTS}
    sources = {name: relations_in(view.query) for name, view in views().items()}
    sources |= {table: reads[name] for name in reads for table in steps[name].writes}
    reached, waiting = set(), model_views()
    while waiting:
        if (name := waiting.pop()) not in reached:
            reached.add(name)
            waiting += sources.get(name, [])
    return [name for name in workspace.settings.steps if reached.intersection(steps[name].writes)]
