"""The command line. It parses, and prints results to stdout and the rest to stderr."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from yearclass import __version__
from yearclass.errors import YearclassError
from yearclass.workflow.summary import Summary

if TYPE_CHECKING:
    from yearclass.workflow.project import Project

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Folder = Annotated[
    Path | None, typer.Option("-C", metavar="DIR", help="The project's folder. Default: this one.")
]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Processes for many fits. Default: one for each core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the fits on.")
]
_SHOWN_ROWS = 200
_INTERRUPTED = 130
_CONTROLS = {code: f"\\x{code:02x}" for code in (*range(9), *range(11, 32), *range(127, 160))}
_NEXT_QUERY = "SELECT * FROM result.estimates WHERE quantity = 'ssb_t'"


@app.callback(invoke_without_command=True)
def _options(
    context: typer.Context,
    folder: Folder = None,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Fish stock assessment, from raw records to advice."""
    context.obj = folder or Path()
    if version:
        print(f"yearclass {__version__}")
        raise typer.Exit


@app.command()
def example(
    context: typer.Context,
    name: Annotated[str, typer.Argument(help="mackerel, northern-cod or simulated.")],
    directory: Annotated[Path | None, typer.Argument(help="Default: the example's name.")] = None,
    run: Annotated[bool, typer.Option(help="Run it after copying it.")] = True,
    folder: Folder = None,
) -> None:
    """Copy an example project, and run it."""
    from yearclass.workflow.starting import copy_example

    target = _folder(context, folder) / (directory or name)
    copy_example(name, target)
    print(f"The {name} example is in {target}.")
    if run:
        _run(target)


@app.command()
def init(
    context: typer.Context,
    directory: Annotated[Path, typer.Argument(help="The new project's folder.")] = Path(),
    folder: Folder = None,
) -> None:
    """Start a project: a commented yearclass.toml, and a template for each kind of file."""
    from yearclass.workflow.starting import init

    target = _folder(context, folder) / directory
    init(target)
    print(f"Describe the stock in {target / 'yearclass.toml'}, then use `yearclass run`.")


@app.command("run")
def run_all(
    context: typer.Context,
    workers: Workers = None,
    scheduler: Scheduler = None,
    folder: Folder = None,
) -> None:
    """Do every step that is out of date."""
    _run(_folder(context, folder), workers, scheduler)


@app.command()
def read(
    context: typer.Context,
    kind: str,
    file: Path,
    keys: Annotated[
        list[str] | None, typer.Option("--with", help="A line of a [[source]], as TOML.")
    ] = None,
    folder: Folder = None,
) -> None:
    """Print a file as it is understood, as canonical CSV. Needs no project."""
    from yearclass.workflow.reading import read_file

    rows, notes = read_file(kind, _folder(context, folder) / file, keys or ())
    sys.stdout.write(rows.write_csv())
    for note in notes:
        _tell(note)


@app.command()
def ingest(
    context: typer.Context,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Change nothing.")] = False,
    prune: Annotated[bool, typer.Option("--prune", help="Drop vanished files' rows.")] = False,
    folder: Folder = None,
) -> None:
    """Load new and changed sources, and say what changed."""
    _show(_project(_folder(context, folder)).ingest(dry_run=dry_run, prune=prune))


@app.command()
def derive(
    context: typer.Context,
    steps: Annotated[list[str] | None, typer.Argument(help="Default: all.")] = None,
    folder: Folder = None,
) -> None:
    """Run the steps under [derive.*], and update the model.* views."""
    _show(_project(_folder(context, folder)).derive(*steps or ()))


@app.command()
def fit(
    context: typer.Context,
    models: Annotated[list[str] | None, typer.Argument(help="Default: all not on request.")] = None,
    starts: Annotated[int | None, typer.Option(min=1, help="Starts of each search.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    folder: Folder = None,
) -> None:
    """Fit the models under [model.*]."""
    _show(_project(_folder(context, folder), workers, scheduler).fit(*models or (), starts=starts))


@app.command()
def check(
    context: typer.Context,
    model: str,
    only: Annotated[list[str] | None, typer.Option(help="Run just this diagnostic.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    folder: Folder = None,
) -> None:
    """Diagnose a fitted model."""
    _show(_project(_folder(context, folder), workers, scheduler).check(model, only=only or ()))


@app.command()
def advise(context: typer.Context, folder: Folder = None) -> None:
    """Reference points, projections and rebuilding, under [advice.*]."""
    _show(_project(_folder(context, folder)).advise())


@app.command()
def report(
    context: typer.Context,
    lang: Annotated[Literal["en", "fr"], typer.Option(help="The report's language.")] = "en",
    figures: Annotated[
        Literal["png", "svg"] | None, typer.Option(help="Also save each figure singly.")
    ] = None,
    folder: Folder = None,
) -> None:
    """Write one self-contained HTML file."""
    _show(_project(_folder(context, folder)).report(lang=lang, figures=figures))


@app.command()
def history(
    context: typer.Context,
    between: Annotated[list[int] | None, typer.Argument(help="Batches to compare.")] = None,
    runs: Annotated[bool, typer.Option("--runs", help="The numbers are runs.")] = False,
    folder: Folder = None,
) -> None:
    """List the batches and runs, or show what changed between two."""
    _show(_project(_folder(context, folder)).history(*between or (), runs=runs))


@app.command()
def export(
    context: typer.Context,
    tables: Annotated[list[str] | None, typer.Argument(help="Tables, views or schemas.")] = None,
    format: Annotated[Literal["csv", "parquet", "xlsx", "lowestoft"], typer.Option()] = "csv",
    to: Annotated[Path | None, typer.Option(help="Default: export, in the project.")] = None,
    folder: Folder = None,
) -> None:
    """Write tables to files."""
    _show(_project(_folder(context, folder)).export(*tables or (), format=format, to=to))


@app.command()
def sql(
    context: typer.Context,
    query: str,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print a header and rows only.")] = False,
    folder: Folder = None,
) -> None:
    """Run a query that only reads."""
    from yearclass.schema.connection import DATABASE_FILE, user_query

    with user_query(_folder(context, folder) / DATABASE_FILE, query) as result:
        if as_csv:
            table = csv.writer(sys.stdout, lineterminator="\n")
            table.writerow(result.columns)
            while rows := result.fetchmany(10_000):
                table.writerows([_csv_cell(cell) for cell in row] for row in rows)
            return
        rows = result.fetchmany(_SHOWN_ROWS + 1)
        _print_table(result.columns, rows[:_SHOWN_ROWS])
    if len(rows) > _SHOWN_ROWS:
        _tell(f"Only the first {_SHOWN_ROWS} rows are shown. Use --csv for all.")


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(prog_name="yearclass")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            _tell("Interrupted. The steps that had finished are kept; repeat the command to go on.")
        raise
    except YearclassError as error:
        _tell(f"Error: {error}")
        sys.exit(1)
    except OSError as error:
        _tell(f"Error: {error}. Check the path, its permissions and the free space on the disk.")
        sys.exit(1)


def _folder(context: typer.Context, folder: Path | None) -> Path:
    """-C may stand before the command or after it."""
    return Path(context.obj) / (folder or Path())


def _project(
    directory: Path, workers: int | None = None, scheduler: str | None = None
) -> "Project":
    from yearclass.workflow.project import Project

    return Project(directory, progress=_tell, workers=workers, scheduler=scheduler)


def _run(directory: Path, workers: int | None = None, scheduler: str | None = None) -> None:
    project = _project(directory, workers, scheduler)
    _show(project.run())
    if project.sql("FROM raw.batches").is_empty():
        print(f"\nNext: put the stock's files in {directory / 'data'}, and give each a [[source]].")
        return
    fitted = project.sql("FROM result.fits").height
    place = "" if directory == Path() else f' -C "{directory}"'
    print(f'\nTry next: yearclass sql{place} "{_NEXT_QUERY if fitted else "FROM raw.batches"}"')


def _show(summary: Summary) -> None:
    for part in summary.parts:
        if isinstance(part, str):
            print(_plain(part))
        else:
            _print_table(part.columns, part.iter_rows())
    for problem in summary.problems:
        _tell(problem)
    if not summary.ok:
        raise typer.Exit(1)


def _tell(message: str) -> None:
    print(_plain(message), file=sys.stderr, flush=True)


def _print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, rows = Table(box=box.SIMPLE_HEAD, show_edge=False), list(rows)
    for index, name in enumerate(columns):
        is_text = any(isinstance(row[index], str) for row in rows)
        table.add_column(Text(_plain(name)), justify="left" if is_text else "right")
    for row in rows:
        table.add_row(*(Text(_shown(cell)) for cell in row))
    # A narrow terminal must not cut digits off a number.
    Console(width=10_000).print(table)


def _shown(cell: Any) -> str:
    return f"{cell:z.7g}" if isinstance(cell, float) else _plain(str(_csv_cell(cell)))


def _plain(text: str) -> str:
    """Users' text cannot drive the terminal."""
    return text.translate(_CONTROLS)


def _csv_cell(cell: Any) -> Any:
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool) else cell
