"""DFO's port samples in fixed columns: length frequencies, and single mackerel or cod."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from yearclass.errors import DataError
from yearclass.ingest.cells import LINE, REJECTED, Cells, trimmed
from yearclass.ingest.formats.lines import TEXT

#: The first and last position of each column, from 1.
Positions = Mapping[str, tuple[int, int]]

_SAMPLE: Positions = {
    "species": (2, 5),
    "trip": (6, 8),
    "province": (9, 9),
    "district": (10, 11),
    "day": (12, 13),
    "month": (14, 15),
    "year": (16, 19),
    "unit_area": (20, 23),
    "gear": (44, 47),
    "state": (55, 56),
    "landed_kg": (57, 62),
    "sample_kg": (63, 68),
    "sex": (78, 78),
    "class_width": (79, 79),
    "length_type": (80, 80),
    "sample_id": (84, 89),
}
_LENGTH_CLASS: Positions = {"length": (8, 10), "count": (11, 13)}
_MACKEREL: Positions = {
    "unit_area": (1, 3),
    "trip": (4, 6),
    "year": (7, 10),
    "month": (11, 12),
    "day": (13, 14),
    "gear": (25, 28),
    "fish_id": (29, 32),
    "length": (33, 35),
    "mass": (36, 41),
    "sex": (42, 42),
    "maturity_stage": (43, 43),
    "gonad_mass": (44, 49),
    "age": (53, 54),
    "sample_id": (55, 60),
}
_COD: Positions = {
    "unit_area": (8, 11),
    "day": (12, 13),
    "month": (14, 15),
    "year": (16, 19),
    "gear": (22, 25),
    "fish_id": (36, 38),
    "length": (40, 42),
    "sex": (45, 45),
    "age": (46, 47),
    "sample_id": (48, 53),
}
FORMATS = {
    "dfo_lengths": ("length_frequencies", _SAMPLE),
    "dfo_mackerel": ("fish", _MACKEREL),
    "dfo_cod": ("fish", _COD),
}
_DATE = {"year": r"(19|20)\d\d", "month": r"[ 0][1-9]|1[0-2]|[1-9] ", "day": r"[ 0-3]\d|\d "}
#: A unit area such as 4TF lies in division 4T, but 3Ps and 4Vn are fished and managed as such.
_DIVISION = r"(?i)^(3P[NS]|4V[NS]|5Z[EW]|\d[A-Z])"


def recognise(first: Sequence[str]) -> str | None:
    """The format whose date stands where the first line has one."""
    line = first[0] if first else ""
    if re.search(r"[,;\t|]", line) or len(line) < 42:
        return None
    fitting = [
        name
        for name, (_, positions) in FORMATS.items()
        if all(re.fullmatch(_DATE[x], line[positions[x][0] - 1 : positions[x][1]]) for x in _DATE)
    ]
    # A sample's line has its date where a cod's does, but is longer.
    if "dfo_lengths" in fitting and not (line.startswith("4") and len(line.rstrip()) > 78):
        fitting.remove("dfo_lengths")
    return fitting[0] if fitting else None


def read_fixed_width(lines: pl.DataFrame, file: str, name: str, kind: str) -> Cells:
    holds, positions = FORMATS[name]
    if kind != holds:
        raise DataError(f"{file} is in the format {name}, which holds {holds}. Correct its kind.")
    lines = lines.filter(pl.col(TEXT).str.contains(r"[^\s\x1a]"))
    if name == "dfo_lengths":
        frame, broken = _length_classes(lines)
    else:
        frame, broken = lines.select(LINE, **_cut(TEXT, positions)), REJECTED.to_frame()
    area = pl.coalesce(pl.col("unit_area").str.extract(_DIVISION), "unit_area")
    cells = Cells(file, name, frame.with_columns(area=area), broken=broken)
    if "class_width" in frame and {"1"} < set(frame["class_width"].drop_nulls().unique()):
        return cells.noting(
            "Warning: some samples have classes of 1 cm and others finer ones, and all lengths "
            "were read in one unit. If they differ, use two sources with `where` on class_width."
        )
    return cells


def _length_classes(lines: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A line that begins with 4 opens a sample, and each 5 after it is one of its lengths."""
    opens, is_class = (pl.col(TEXT).str.starts_with(digit) for digit in "45")
    # A line of neither type may be a damaged 4, so the lengths after it belong to no sample.
    opener = pl.when(opens).then(TEXT).when(~is_class).then(pl.lit("")).forward_fill()
    lines = lines.with_columns(sample=opener.fill_null(""))
    good = is_class & (pl.col("sample") != "")
    broken = lines.filter(~opens & ~good).select(
        line=LINE,
        column_name=pl.lit(None, pl.String),
        value=TEXT,
        reason=pl.lit("is neither a sample (4...) nor a length (5...) that follows one"),
    )
    columns = _cut("sample", _SAMPLE) | _cut(TEXT, _LENGTH_CLASS)
    return lines.filter(good).select(LINE, **columns), broken


def _cut(column: str, positions: Positions) -> dict[str, pl.Expr]:
    return {
        name: trimmed(pl.col(column).str.slice(first - 1, last - first + 1))
        for name, (first, last) in positions.items()
    }
