"""Conversion of a file's units to the canonical ones."""

import re
from collections.abc import Mapping

from yearclass.errors import did_you_mean
from yearclass.ingest.cells import simplified, squashed
from yearclass.schema.kinds import Kind

_POUND_KG = 0.45359237
#: Each spelling of a unit, with its size in the first unit of its family.
_FAMILIES: tuple[Mapping[str, float], ...] = (
    {
        **dict.fromkeys(("kg", "kgs", "kilograms", "kilogrammes"), 1.0),
        **dict.fromkeys(("g", "grams", "grammes"), 1e-3),
        **dict.fromkeys(("lb", "lbs", "pounds", "livres"), _POUND_KG),
        **dict.fromkeys(("t", "tonnes", "tonne", "mt", "tm"), 1e3),
        "mg": 1e-6,
        "oz": _POUND_KG / 16,
        "kt": 1e6,
    },
    {
        **dict.fromkeys(("mm", "millimetres", "millimeters"), 1.0),
        **dict.fromkeys(("cm", "centimetres", "centimeters"), 10.0),
        "in": 25.4,
        "inches": 25.4,
        "ft": 304.8,
        "fathoms": 1828.8,
        **dict.fromkeys(("m", "metres", "meters"), 1e3),
    },
    {
        **dict.fromkeys(("numbers", "fish", "eggs", "individuals"), 1.0),
        **dict.fromkeys(("thousands", "milliers", "000", "000s", "1000s"), 1e3),
        "millions": 1e6,
        "billions": 1e9,
    },
    {"proportion": 1.0, "percent": 0.01, "pct": 0.01},
    {"degrees_east": 1.0, "degrees_west": -1.0},
    {"degrees_north": 1.0, "degrees_south": -1.0},
    {"m3": 1.0, "litres": 1e-3},
)
_MULTIPLES = {"1?000s?|thousands?|milliers": 1e3, "millions?": 1e6}
#: As a header these name the quantity, and say nothing of its unit.
_NOUNS = ("numbers", "fish", "eggs", "individuals", "proportion")
_PROPORTIONS = (
    *("maturity.value", "proportion_female.value", "egg_tows.fraction"),
    *("index.cv", "covariate.cv"),
)
#: Other ways to write a canonical unit in a header's brackets, without case or punctuation.
_SAME = {
    "eggs/m²": r"(eggs|oeufs|n|no|nb)?(per|par)?m2",
    "eggs": "eggs|oeufs|n|no|nb",
    "numbers": "numbers?|fish|individuals|eggs|oeufs|poissons|individus|n|no|nb",
    "years": "years?|yrs?|y|ans?|annees",
    "per year": "(per|par|1)?(year|yr|an)1?",
    "°C": "(deg|degrees|degres)?(c|celsius)",
    "degrees north": "(deg|degrees|degres|dd)?(n|north|nord)?",
    "degrees east": "(deg|degrees|degres|dd)?(e|east|est)?",
    "proportion": "proportion|01",
}
#: These are in whatever unit the user likes.
_ANY_UNIT = ("index.value", "covariate.value", "survey_strata.area", "survey_tows.stratum_area")
_MAIN = ("value", "weight_t", "lower_t", "upper_t", "length_mm", "density_per_m2", "area")


def main_columns(kind: Kind) -> list[str]:
    """The columns that a source's `unit` and `scale` apply to."""
    if kind.name == "survey_tows":
        return ["weight_kg"]
    numbers = [field.name for field in kind.fields if field.type == "number"]
    if names := [name for name in numbers if name in _MAIN]:
        return names
    raise ValueError(f"{kind.name} has no main column, so use units = {{ column = ... }}")


def canonical_unit(kind: Kind, column: str) -> str:
    if f"{kind.name}.{column}" in _PROPORTIONS:
        return "proportion"
    if column in ("count", "number"):
        return "numbers"
    return next((field.unit for field in kind.fields if field.name == column), "")


def factors(kind: Kind, column: str) -> dict[str, float]:
    """The units that a column can be given in, with what turns each into the canonical one."""
    canonical = simplified(canonical_unit(kind, column))
    family = next((family for family in _FAMILIES if canonical in family), {canonical: 1.0})
    return {unit: size / family[canonical] for unit, size in family.items() if unit}


def factor(kind: Kind, column: str, unit: str) -> float:
    """Of a unit as a source states it: singular or plural, or a multiple such as "1000 t"."""
    known, words = factors(kind, column), simplified(unit.replace("%", "percent"))
    rest, multiple = split_unit(kind, column, words)
    size = known.get(words) or known.get(f"{words}s") or (None if rest else multiple)
    if not size:
        remedy = did_you_mean(unit, known) if known else "It has no fixed unit, so use `scale`."
        if others := [name for name in kind.names if simplified(unit) in factors(kind, name)]:
            remedy += f' For another column, write units = {{ {others[0]} = "{unit}" }}.'
        raise ValueError(f"'{unit}' is not a unit of {column}. {remedy}")
    return size


def split_unit(kind: Kind, column: str, header: str) -> tuple[str, float | None]:
    """A header's words before its unit, and that unit's factor if it suits the column.

    >>> from yearclass.schema.kinds import KINDS
    >>> split_unit(KINDS["landings"], "weight_t", "Débarquements (milliers de tonnes)")
    ('debarquements', 1000.0)
    """
    if bracketed := re.fullmatch(r"(.+)[(\[](.+)[)\]]", header):
        same = _SAME.get(canonical_unit(kind, column))
        if f"{kind.name}.{column}" in _ANY_UNIT or (
            same and re.fullmatch(same, squashed(bracketed[2]))
        ):
            return simplified(bracketed[1]), 1.0
    words, known = f"_{simplified(header)}", factors(kind, column)
    for unit in known.keys() - _NOUNS:
        if words.endswith(f"_{unit}"):
            words, size = words.removesuffix(f"_{unit}"), known[unit]
            for spelling, multiple in _MULTIPLES.items():
                words, found = re.subn(f"_x?(?:{spelling})(?:_of|_de)?$", "", words)
                size *= multiple**found
            return re.sub("_(?:in|en)$", "", words).strip("_"), size
    return words.strip("_"), None


def is_unit(text: str) -> bool:
    others = ("years", "year", "yr", "ans", "c", "degrees", "degres", "n", "eggs_m2", "per_year")
    return any(simplified(text) in family for family in (*_FAMILIES, others))
