"""Brings a file's numbers to the canonical units, and refuses a scale that no fish has."""

import math

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import Cells, shown
from yearclass.ingest.headers import Matches
from yearclass.ingest.source import Source
from yearclass.ingest.units import canonical_unit, factors, split_unit
from yearclass.schema.kinds import KINDS

#: The believable median of a column's positive values: when its unit is assumed, when it is
#: stated, and the units that could explain a lower or a higher one.
_MEDIANS = {
    "length_mm": ((100, 5000), (2, 10_000), '"cm" or "m", or "mm" if the fish are that small'),
    "weight_t": ((0, 2e6), (0, math.inf), '"kg" or "lb"'),
    "catch_weight.value": ((0, 50), (0, 5000), '"g", or "kg" if the fish are that large'),
    "stock_weight.value": ((0, 50), (0, 5000), '"g", or "kg" if the fish are that large'),
    "maturity.value": ((0, 1.5), (0, math.inf), '"percent"'),
    "proportion_female.value": ((0, 1.5), (0, math.inf), '"percent"'),
    "cv": ((0, 3), (0, math.inf), '"percent", or "proportion" if the errors are that large'),
}
#: Only fish that live this many years weigh 50 to 200 kg, and few of those weigh as many grams.
_LONG_LIFE, _LONG_LIVED_KG = 15, 200
#: Fulton's condition, 100 g / cm³. An eel has about 0.15 and a lumpfish 5.
_CONDITION = (0.04, 25)


def in_canonical_units(
    rows: pl.DataFrame, cells: Cells, matches: Matches, source: Source
) -> tuple[pl.DataFrame, list[str]]:
    """The rows, and a note for each unit that had to be assumed."""
    kind, stated, scales = KINDS[source.kind], source.unit_factors(), source.scales()
    for name in (stated.keys() | scales.keys()) - matches.keys() - source.set.keys():
        raise DataError(f"{cells.file} has no {name} for its source's unit or scale. Remove it.")
    assumed = []
    for name in (field.name for field in kind.fields if field.type == "number"):
        factor = stated_factor(cells, matches.get(name, []), name, source)
        if factor is None and name in matches and name not in scales:
            assumed.append(name)
        if (factor := (factor or 1) * scales.get(name, 1)) != 1:
            # Without the rounding, 0.275 m is 275.00000000000006 mm, and a length class of its own.
            rows = rows.with_columns((pl.col(name) * factor).round_sig_figs(15))
            if not rows[name].is_finite().all():
                raise DataError(f"{cells.file}: {name} overflows in its unit. Check its values.")
    _refuse_unlikely(rows, cells, matches, source, assumed)
    notes = [
        f"'{shown(matches[name][0])}' names no unit, and was read as {canonical_unit(kind, name)}."
        for name in assumed
        if name in ("weight_t", "weight_kg", "length_mm") and name not in cells.known
    ]
    return rows, notes


def stated_factor(cells: Cells, headers: list[str], name: str, source: Source) -> float | None:
    """The factor of the unit that the source or the file states, which must agree."""
    kind, stated = KINDS[source.kind], source.unit_factors().get(name)
    labels = [h for h in headers if h not in cells.known.values() or h in cells.units]
    labels += [cells.units[header] for header in headers if header in cells.units]
    own = {label: size for label in labels if (size := split_unit(kind, name, label)[1])}
    for label, size in own.items():
        if not math.isclose(size, stated := stated or size):
            # A column that has the canonical name may well have been filled in another unit.
            if label == name and name in source.unit_factors():
                continue
            raise DataError(
                f"{cells.file}: '{shown(label)}' disagrees with the other unit given for {name}. "
                "Correct the file's header, or the unit in its source."
            )
        if size != 1 and name in source.scales() and name not in source.unit_factors():
            raise DataError(
                f"{cells.file}: '{shown(label)}' names a unit, which is converted to "
                f"{canonical_unit(kind, name)}. Remove `scale`, or give `unit` too if both apply."
            )
    return stated if factors(kind, name) else 1.0


def _refuse_unlikely(
    rows: pl.DataFrame, cells: Cells, matches: Matches, source: Source, assumed: list[str]
) -> None:
    def refuse(name: str, finding: str, units: str) -> DataError:
        return DataError(
            f"{cells.file}, column '{shown(matches[name][0])}': {finding}, which is implausible. "
            f'State its unit in the source with units = {{ {name} = "..." }}: perhaps {units}.'
        )

    for name in matches:
        if rule := _MEDIANS.get(f"{source.kind}.{name}", _MEDIANS.get(name)):
            low, high = rule[0] if name in assumed else rule[1]
            if name == "value" and "weight" in source.kind and (rows["age"] >= _LONG_LIFE).any():
                high = max(high, _LONG_LIVED_KG)
            median = rows.select(pl.col(name).filter(pl.col(name) > 0).median()).item()
            if median is not None and not low <= median <= high:
                unit = canonical_unit(KINDS[source.kind], name)
                raise refuse(name, f"read as {unit}, its median is {median:.4g}", rule[2])
    if "weight_g" in matches and (
        doubtful := [x for x in ("weight_g", "length_mm") if x in assumed]
    ):
        fish = rows.filter(pl.col("weight_g") > 0, pl.col("length_mm") > 0)
        condition = fish.select((1e5 * pl.col("weight_g") / pl.col("length_mm") ** 3).median())
        if fish.height and not _CONDITION[0] <= condition.item() <= _CONDITION[1]:
            finding = f"a fish of 300 mm would weigh {270 * condition.item():.3g} g"
            units = '"kg" or "lb"' if doubtful[0] == "weight_g" else '"cm"'
            raise refuse(doubtful[0], finding, units)
