"""Which of a file's columns is which canonical one."""

from collections.abc import Collection, Sequence
from functools import lru_cache

from yearclass.errors import DataError, did_you_mean
from yearclass.ingest.cells import Cells, shown, simplified, some, squashed
from yearclass.ingest.source import CALENDAR, Source, readable
from yearclass.ingest.units import split_unit
from yearclass.ingest.vocabulary import synonyms
from yearclass.schema.kinds import KINDS

#: The file's header, or headers to sum or join, for each canonical column that it has.
Matches = dict[str, list[str]]
_STANDS_FOR = {"date": ("year", "month", "day"), "day_of_year": ("month", "day")}


def match_headers(cells: Cells, source: Source) -> Matches:
    found = {
        name: [find_header(cells, header) for header in _listed(headers)]
        for name, headers in source.columns.items()
    }
    for name in readable(KINDS[source.kind]):
        if name in found or name in source.set or not _wanted(name, found, source):
            continue
        taken = {header for headers in found.values() for header in headers}
        free = [header for header in cells.headers if header not in taken]
        if alike := _candidates(cells, source.kind, name, free):
            found[name] = [_only(cells, name, alike)]
    if missing := lacking({*found, *source.set}, source.kind):
        raise DataError(
            f"{cells.file} has no column for {', '.join(missing)}, which {source.kind} needs. Its "
            f"columns are: {some(cells.headers, 50)}. In its source, add columns = "
            f'{{ {missing[0]} = "..." }}, or set = {{ {missing[0]} = ... }} for a constant.'
        )
    return found


def recognised(headers: Sequence[str], source: Source) -> set[str]:
    """The canonical columns that a row would give, were it the header."""
    words = set(map(squashed, headers))
    stated = {name: _listed(given) for name, given in source.columns.items()}
    return {
        name
        for name in readable(KINDS[source.kind])
        if (
            words.issuperset(map(squashed, stated[name]))
            if name in stated
            else any(_likeness(source.kind, name, header) for header in headers)
        )
    }


def lacking(names: Collection[str], kind: str) -> list[str]:
    """The fewest columns that must join these to meet the kind's needs."""
    have = {*names, *(part for name in names for part in _STANDS_FOR.get(name, ()))}
    return min(([x for x in need if x not in have] for need in KINDS[kind].needs), key=len)


def find_header(cells: Cells, name: str) -> str:
    if name in cells.headers:
        return name
    same = [header for header in cells.headers if simplified(header) == simplified(name)]
    if not same:
        offer = did_you_mean(name, map(shown, cells.headers))
        raise DataError(f"{cells.file} has no column '{name}'. {offer}")
    return same[0]


def _listed(headers: str | list[str]) -> list[str]:
    return [headers] if isinstance(headers, str) else headers


def _wanted(name: str, found: Matches, source: Source) -> bool:
    """A date is read only for the parts that have no column, and a stated date gives them all."""
    if name in CALENDAR:
        parts = [part for part in _STANDS_FOR[name] if part in KINDS[source.kind].names]
        return "date" not in found and not {*found, *source.set}.issuperset(parts)
    return not any(name in _STANDS_FOR.get(stated, ()) for stated in source.columns)


def _candidates(cells: Cells, kind: str, name: str, free: Sequence[str]) -> list[str]:
    if name in cells.known:
        return [header for header in free if header == cells.known[name]]
    scores = {h: _likeness(kind, name, h) for h in free if h not in cells.known.values()}
    best = max(scores.values(), default=0)
    return [header for header, score in scores.items() if score == best > 0]


def _only(cells: Cells, name: str, alike: list[str]) -> str:
    first, *others = alike + [h for h in cells.headers if h == f"{alike[0]} (2)"]
    if others:
        raise DataError(
            f"{cells.file}: both '{shown(first)}' and '{shown(others[0])}' could be {name}. Choose "
            f'with columns = {{ {name} = "{shown(first)}" }} in its source.'
        )
    return first


@lru_cache(maxsize=10_000)
def _likeness(kind: str, name: str, header: str) -> int:
    """2 for the canonical name, 1 for another word for it, and 0 for neither."""
    if len(header) > 60 or not any(map(str.isalpha, header)):
        return 0
    if squashed(header) == squashed(name):
        return 2
    words = [squashed(name), *synonyms(kind, name)]
    stem, unit = split_unit(KINDS[kind], name, header)
    bare_tonnes = name == "weight_t" and simplified(header) in ("tonnes", "kg")
    return int(squashed(header) in words or (bool(unit) and squashed(stem) in words) or bare_tonnes)
