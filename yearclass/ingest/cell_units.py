"""Numbers that are written with their unit, such as `330 mm` or `45%`."""

import math
from dataclasses import replace

from yearclass.ingest.cells import Cells, simplified
from yearclass.ingest.headers import Matches
from yearclass.ingest.scaling import stated_factor
from yearclass.ingest.source import Source
from yearclass.ingest.units import factors
from yearclass.schema.kinds import KINDS

_UNIT = r"(\d)\s*([A-Za-z]+\.?|%)$"


def without_units(cells: Cells, matches: Matches, source: Source) -> Cells:
    """A unit on every number of a column is the column's, unless it has one already.

    Cells in any other unit than the column's keep it, and so are faults.
    """
    kind = KINDS[source.kind]
    for name in (field.name for field in kind.fields if field.type == "number"):
        for header in matches.get(name, ()) if factors(kind, name) else ():
            if cells.frame[header].str.contains(_UNIT).any():
                cells = _stripped(cells, header, name, source)
    return cells


def _stripped(cells: Cells, header: str, name: str, source: Source) -> Cells:
    text, known = cells.frame[header], factors(KINDS[source.kind], name)
    units = text.str.extract(_UNIT, 2)
    sizes = {x: known[simplified(x)] for x in units.drop_nulls().unique() if simplified(x) in known}
    factor = stated_factor(cells, [header], name, source)
    on_all = units.count() == text.str.contains(r"\d").sum()
    if factor is None and on_all and len(set(sizes.values())) == 1:
        unit = min(sizes)
        cells, factor = replace(cells, units={**cells.units, header: unit}), sizes[unit]
    elif name in source.scales() and factor is None:
        return cells
    agreeing = [unit for unit, size in sizes.items() if math.isclose(size, factor or 1)]
    bare = text.str.replace(_UNIT, "${1}").zip_with(units.is_in(agreeing).fill_null(False), text)
    return replace(cells, frame=cells.frame.with_columns(bare))
