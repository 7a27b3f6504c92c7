"""Conversion of a file's units to the canonical ones."""

from yearclass.errors import did_you_mean
from yearclass.schema.kinds import Kind

_SCALES = (
    {"g": 1e-3, "kg": 1.0, "lb": 0.45359237, "t": 1e3, "tonnes": 1e3, "kt": 1e6},
    {"mm": 1.0, "cm": 10.0, "m": 1e3, "in": 25.4},
    {"numbers": 1.0, "fish": 1.0, "eggs": 1.0, "thousands": 1e3, "millions": 1e6},
    {"": 1.0, "proportion": 1.0, "percent": 0.01, "%": 0.01},
)
_MAIN = ("value", "weight_t", "lower_t", "upper_t", "length_mm", "density_per_m2", "area")


def main_column(kind: Kind) -> list[str]:
    """The columns that a source's `unit` and `scale` apply to."""
    numbers = [field.name for field in kind.fields if field.type == "number"]
    if names := [name for name in numbers if name in _MAIN]:
        return names
    raise ValueError(f"{kind.name} has no main column, so use units = {{ column = ... }}")


def factor(kind: Kind, column: str, unit: str) -> float:
    canonical = next(field.unit for field in kind.fields if field.name == column)
    scale = next((scale for scale in _SCALES if canonical in scale), {canonical: 1.0})
    if unit.lower() not in scale:
        raise ValueError(
            f"'{unit}' is not a unit of {column}. {did_you_mean(unit, filter(None, scale))}"
        )
    return scale[unit.lower()] / scale[canonical]
