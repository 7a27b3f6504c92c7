"""The `model.*` views as a Lowestoft (ICES) set, with the sources that read it back."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from yearclass.errors import DataError
from yearclass.schema.connection import Connection, fetch, has_rows
from yearclass.schema.definition import views
from yearclass.workflow.export_sheets import write_csv

SOURCES_FILE = "sources.toml"
#: For each column of model.at_age: its file, its kind, and the format's code for it (0 for none).
_AT_AGE = {
    "catch_thousands": ("cn.dat", "catch_at_age", 2),
    "catch_weight_kg": ("cw.dat", "catch_weight", 3),
    "stock_weight_kg": ("sw.dat", "stock_weight", 4),
    "natural_mortality": ("nm.dat", "natural_mortality", 5),
    "maturity": ("mo.dat", "maturity", 6),
    "fecundity": ("fecundity.dat", "fecundity", 0),
    "proportion_female": ("proportion_female.dat", "proportion_female", 0),
}
_ROW_A_YEAR, _ONE_VALUE, _VALUE_A_YEAR, _BOUNDS_A_YEAR = 1, 3, 5, 6
_COVERED = ("model.at_age", "model.catch", "model.indices", "model.covariates", "model.origins")
_SERIES_COLUMNS = "series, year, age, value, cv, time"

Rows = Iterable[Iterable[float | None]]


class _FileSet:
    def __init__(self, folder: Path, stock: Mapping[str, Any]) -> None:
        self.folder, self.stock = folder, stock
        #: The file that gives each kind back unchanged.
        self.sources: dict[str, str] = {}

    def table(self, file: str, title: str, code: int, layout: int, rows: Rows) -> None:
        years = f"{self.stock['first_year']} {self.stock['last_year']}"
        ages = f"{self.stock['first_age']} {self.stock['last_age']}"
        body = (_line(row, missing="NA") for row in rows)
        self.write(file, [self.title(title), f"1 {code}", years, ages, str(layout), *body])

    def title(self, what: str) -> str:
        return f"{_one_line(self.stock['name'])}: {what}"

    def write(self, file: str, lines: Iterable[str]) -> None:
        (self.folder / file).write_text("".join(f"{line}\n" for line in lines), "utf-8")

    def csv(self, kind: str, file: str, rows: pl.DataFrame) -> None:
        write_csv(rows, self.folder / file)
        self.sources[kind] = file


def write_lowestoft(connection: Connection, folder: Path) -> list[str]:
    """Gives notes on what the format cannot hold."""
    stock = fetch(connection, "FROM derived.stock")
    if stock.is_empty():
        raise DataError("The model.* views are empty. Use `yearclass derive` first.")
    files = _FileSet(folder, stock.row(0, named=True))
    _write_at_age(files, fetch(connection, "FROM model.at_age ORDER BY year, age"))
    _write_catch(files, fetch(connection, "FROM model.catch ORDER BY year"))
    notes = _write_indices(files, fetch(connection, f"SELECT {_SERIES_COLUMNS} FROM model.indices"))
    covariates = fetch(connection, f"SELECT {_SERIES_COLUMNS} FROM model.covariates")
    if covariates.height:
        files.csv("covariate", "covariates.csv", covariates)
        notes.append("The format has no place for covariates, so they are in covariates.csv.")
    others = (name for name in views() if name.startswith("model.") and name not in _COVERED)
    if left := [name for name in others if has_rows(connection, name)]:
        notes.append(f"The format has no place for {', '.join(left)}: use csv or parquet.")
    files.write(SOURCES_FILE, _settings(files))
    return notes


def _write_at_age(files: _FileSet, at_age: pl.DataFrame) -> None:
    years = at_age.partition_by("year", maintain_order=True)
    for column, (file, kind, code) in _AT_AGE.items():
        if at_age[column].count():
            files.table(file, column, code, _ROW_A_YEAR, (year[column] for year in years))
            files.sources[kind] = file
    for file, rate, code in (("pf.dat", "F", 7), ("pm.dat", "M", 8)):
        title = f"proportion of {rate} before spawning"
        files.table(file, title, code, _ONE_VALUE, [[files.stock["spawning_time"]]])


def _write_catch(files: _FileSet, catch: pl.DataFrame) -> None:
    if catch["reported_t"].count():
        files.table("la.dat", "reported_t", 1, _VALUE_A_YEAR, catch.select("reported_t").rows())
        files.sources["landings"] = "la.dat"
    if catch["lower_t"].count() or catch["upper_t"].count():
        bounds = catch.select("lower_t", "upper_t").rows()
        files.table("catch_bounds.dat", "lower_t and upper_t", 0, _BOUNDS_A_YEAR, bounds)
        files.sources["catch_bounds"] = "catch_bounds.dat"


def _write_indices(files: _FileSet, indices: pl.DataFrame) -> list[str]:
    every = indices.partition_by("series", maintain_order=True)
    fleets, notes = [], []
    for rows in every:
        name = rows["series"][0]
        if rows["time"].n_unique() > 1 or 0 < rows["age"].null_count() < rows.height:
            notes.append(f"survey.dat lacks '{name}': a fleet has one timing and one kind of age.")
            continue
        fleets.append(list(_fleet(rows)))
        if rows["cv"].count() or _one_line(name) != name:
            lost = "CVs" if rows["cv"].count() else "exact name"
            notes.append(f"survey.dat lacks the {lost} of '{name}'.")
    if fleets:
        top = [files.title("indices"), str(100 + len(fleets))]
        files.write("survey.dat", [*top, *(line for fleet in fleets for line in fleet)])
        files.sources["index"] = "survey.dat"
    if notes:
        files.csv("index", "indices.csv", indices)
        notes.append("indices.csv has every index whole.")
    if untimed := [rows["series"][0] for rows in every if not rows["time"].count()]:
        notes.append(f"The timing of {', '.join(untimed)} is NA, since model.indices has none.")
    return notes


def _fleet(rows: pl.DataFrame) -> Iterator[str]:
    """With an effort of 1, the catches are the index."""
    values = {
        (year, age): x
        for year, age, x in rows.select("year", pl.col("age").fill_null(-1), "value").rows()
    }
    years, ages = (range(min(side), max(side) + 1) for side in zip(*values, strict=True))
    yield _one_line(rows["series"][0])
    yield f"{years[0]} {years[-1]}"
    yield _line([1, 1, rows["time"][0], rows["time"][0]], missing="NA")
    yield f"{ages[0]} {ages[-1]}"
    for year in years:
        yield _line([1, *(values.get((year, age)) for age in ages)], missing="-1")


def _settings(files: _FileSet) -> Iterator[str]:
    stock = files.stock
    yield "# Copy this file to yearclass.toml, and the folder is a project with the same inputs."
    keys = {
        "name": stock["name"],
        "years": [stock["first_year"], stock["last_year"]],
        "ages": [stock["first_age"], stock["last_age"]],
        "plus_group": stock["plus_group"],
        "spawning_time": stock["spawning_time"],
    }
    yield from _section("[stock]", keys)
    for kind, file in files.sources.items():
        format = {"format": "lowestoft"} if file.endswith(".dat") else {}
        yield from _section("[[source]]", {"kind": kind, "path": file} | format)


def _section(heading: str, keys: Mapping[str, Any]) -> Iterator[str]:
    yield f"\n{heading}"
    yield from (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in keys.items())


def _line(values: Iterable[float | None], missing: str) -> str:
    """`repr` gives the fewest digits that read back as the same number."""
    return " ".join(missing if value is None else repr(value) for value in values)


def _one_line(text: str) -> str:
    return " ".join(text.split())
