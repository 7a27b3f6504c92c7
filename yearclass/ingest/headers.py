"""Which of a file's columns is which canonical one."""

import re
from dataclasses import replace

import polars as pl

from yearclass.errors import DataError, did_you_mean
from yearclass.ingest.cells import HEADER, LINE, Cells, simplified
from yearclass.ingest.source import Source
from yearclass.schema.kinds import KINDS

_SYNONYMS = {
    "year": ("annee", "an"),
    "month": ("mois",),
    "day": ("jour",),
    "value": ("valeur", "index", "indice"),
    "series": ("serie", "survey", "releve"),
    "fleet": ("flotte", "flottille"),
    "gear": ("engin",),
    "weight_t": ("landings_t", "catch_t", "tonnes", "debarquements_t"),
}
_AGE_HEADER = re.compile(r"(?:age_?|a|x)?(\d{1,3}(?:\+|_?plus)?)")


def lengthened(cells: Cells, source: Source) -> Cells:
    """A table with a column for each age, turned into a row for each."""
    ages = {h: found[1] for h in cells.headers if (found := _AGE_HEADER.fullmatch(simplified(h)))}
    if "value" not in KINDS[source.kind].names or not ages or "value" in _matches(cells, source):
        return cells
    others = [name for name in cells.frame.columns if name not in ages]
    long = cells.frame.unpivot(list(ages), index=others, variable_name=HEADER, value_name="value")
    frame = long.with_columns(age=pl.col(HEADER).replace_strict(ages))
    return replace(cells, frame=frame.sort(LINE, maintain_order=True))


def match_headers(cells: Cells, source: Source) -> dict[str, str]:
    """The file's header for each canonical column that it has."""
    found, kind = _matches(cells, source), KINDS[source.kind]
    lacking = min(
        ([x for x in need if x not in found | source.set] for need in kind.needs), key=len
    )
    if lacking:
        raise DataError(
            f"{cells.file} has no column for {', '.join(lacking)}, which {kind.name} needs. Its "
            f"columns are: {', '.join(cells.headers)}. In its source, add columns = "
            f'{{ {lacking[0]} = "..." }}, or set = {{ {lacking[0]} = ... }} for a constant.'
        )
    return found


def find_header(cells: Cells, name: str) -> str:
    same = [header for header in cells.headers if simplified(header) == simplified(name)]
    if not same:
        raise DataError(f"{cells.file} has no column '{name}'. {did_you_mean(name, cells.headers)}")
    return name if name in same else same[0]


def _matches(cells: Cells, source: Source) -> dict[str, str]:
    found = {name: find_header(cells, header) for name, header in source.columns.items()}
    for name in KINDS[source.kind].names:
        free = [header for header in cells.headers if header not in found.values()]
        exact = [header for header in free if simplified(header) == name]
        alike = exact or [h for h in free if simplified(h) in _SYNONYMS.get(name, ())]
        if name not in found and len(alike) > 1:
            raise DataError(
                f"{cells.file}: both '{alike[0]}' and '{alike[1]}' could be {name}. Choose with "
                f'columns = {{ {name} = "{alike[0]}" }} in its source.'
            )
        if name not in found and alike:
            found[name] = alike[0]
    return found
