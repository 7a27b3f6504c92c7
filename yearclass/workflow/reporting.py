"""`yearclass report`: gathers the results, and writes the page and its figures."""

import platform
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from yearclass import __version__
from yearclass.errors import DataError, SettingsError, did_you_mean
from yearclass.ingest.decoding import decode
from yearclass.report.language import LANGUAGES
from yearclass.report.results import RELATIONS, Results
from yearclass.schema import definition, writer
from yearclass.schema.connection import fetch, reading
from yearclass.workflow.advice_sources import advised_models
from yearclass.workflow.advising import mark_stale_advice
from yearclass.workflow.deriving import stale_steps
from yearclass.workflow.inputs import INPUTS
from yearclass.workflow.pending import changed_files
from yearclass.workflow.step import toolkit_steps
from yearclass.workflow.stored_fits import mark_stale_fits
from yearclass.workflow.summary import Summary
from yearclass.workflow.validation import SETTINGS_FILE
from yearclass.workflow.workspace import Workspace, fingerprint

if TYPE_CHECKING:
    from yearclass.report.page import Picture

REPORT_FILE = "report.html"
FIGURES_FOLDER = "figures"
FIGURE_FORMATS = ("png", "svg")
_LIBRARIES = ("casadi", "duckdb", "matplotlib", "numpy", "polars", "scipy", "statsmodels")
_OPENING = re.compile(rf'<html lang="({"|".join(LANGUAGES)})" data-state="(\w+)">')


def report(workspace: Workspace, lang: str = "en", figures: str | None = None) -> Summary:
    if lang not in LANGUAGES:
        raise SettingsError(f"There is no language '{lang}'. {did_you_mean(lang, LANGUAGES)}")
    if figures is not None and figures not in FIGURE_FORMATS:
        choices = did_you_mean(figures, FIGURE_FORMATS)
        raise SettingsError(f"Figures cannot be saved as '{figures}'. {choices}")
    from yearclass.report.page import page

    workspace.progress("Writing the report")
    state, path = _state(workspace), workspace.directory / REPORT_FILE
    written = page(_results(workspace), lang, state, figures)
    _write(path, written.html.encode())
    summary, folder = Summary((f"Wrote {path}.",)), workspace.directory / FIGURES_FOLDER
    if figures:
        _write_figures(folder, written.pictures, figures, state)
        summary += Summary((f"Wrote each figure as {figures.upper()} in {folder}.",))
    return summary + _outdated_figures(folder, state)


def refresh_report(workspace: Workspace) -> Summary:
    """Write the report if it is out of date, in the language that it has."""
    opening = _OPENING.search(_text_of(workspace.directory / REPORT_FILE))
    if opening and opening[2] == _state(workspace):
        return Summary((f"Nothing to report: {REPORT_FILE} is up to date.",))
    try:
        return report(workspace, opening[1] if opening else LANGUAGES[0])
    except DataError as error:  # the steps before it still have their results to tell
        return Summary(problems=(str(error),))


def _state(workspace: Workspace) -> str:
    """Changes whenever the report would."""
    mark_stale_fits(workspace)
    mark_stale_advice(workspace)
    with reading(workspace.database) as connection:
        records = [
            fetch(connection, f"FROM {name} ORDER BY ALL").write_json()
            for name in ("raw.batches", "derived.steps", "result.runs")
        ]
    changed, unreadable = changed_files(workspace)
    return fingerprint(__version__, _settings_text(workspace), *records, *changed, unreadable)


def _results(workspace: Workspace) -> Results:
    settings, stale = workspace.settings, stale_steps(workspace)
    changed, unreadable = changed_files(workspace)
    versions = {"yearclass": __version__, "Python": platform.python_version()}
    return Results(
        stock=settings.stock,
        models=settings.models,
        advice=settings.file.advice,
        advised=advised_models(workspace),
        frames=_frames(workspace, stale),
        stale_steps=stale,
        changed_files=changed,
        unreadable=unreadable,
        settings_text=_settings_text(workspace),
        versions=versions | {name: metadata.version(name) for name in _LIBRARIES},
        written_at=writer.now(),
    )


def _frames(workspace: Workspace, stale: Sequence[str]) -> dict[str, pl.DataFrame]:
    """The tables of steps that are stale, or no longer asked for, are read without rows."""
    steps = {**toolkit_steps(), INPUTS.name: INPUTS}
    current = {*workspace.settings.steps, INPUTS.name} - set(stale)
    hidden = {table for name, step in steps.items() if name not in current for table in step.writes}
    for name, view in definition.views().items():
        if hidden & set(view.reads):
            hidden.add(name)
    with reading(workspace.database) as connection:
        return {
            name: fetch(connection, f"FROM {name}{' LIMIT 0' if name in hidden else ''}")
            for name in RELATIONS
        }


def _settings_text(workspace: Workspace) -> str:
    return decode((workspace.directory / SETTINGS_FILE).read_bytes(), SETTINGS_FILE)


def _write_figures(folder: Path, pictures: "Sequence[Picture]", format: str, state: str) -> None:
    """The list of captions also says which files are ours to remove once they are outdated."""
    listing = _captions_file(folder, format)
    earlier = re.findall(rf"^([a-z0-9-]+\.{format})\t", _text_of(listing), re.MULTILINE)
    files = {f"{picture.name}.{format}": picture for picture in pictures}
    for name, picture in files.items():
        assert picture.single is not None
        _write(folder / name, picture.single)
    for name in set(earlier) - set(files):
        with suppress(OSError):
            (folder / name).unlink()
    captions = (f"{name}\t{' '.join(each.caption.split())}\n" for name, each in files.items())
    _write(listing, "".join([f"# {state}\n", *captions]).encode())


def _outdated_figures(folder: Path, state: str) -> Summary:
    return Summary(
        tuple(
            f"The {format.upper()} files in {folder} are of earlier results. Use "
            f"`yearclass report --figures {format}`."
            for format in FIGURE_FORMATS
            if (listed := _text_of(_captions_file(folder, format))) and state not in listed
        )
    )


def _captions_file(folder: Path, format: str) -> Path:
    return folder / f"captions-{format}.txt"


def _text_of(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""


def _write(path: Path, content: bytes) -> None:
    """Written aside and then moved, so that a failure leaves the earlier file whole."""
    draft = path.with_name(f".{path.name}.part")
    try:
        path.parent.mkdir(exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise DataError(
            f"Cannot write {path}: {error.strerror}. Close it in other programs, and check the "
            "folder's permissions and the space on the disk. The database has every result."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
