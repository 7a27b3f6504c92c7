"""NAFO's catch statistics, in tonnes: STATLANT 21A by year, and 21B by month and gear."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from yearclass.ingest.cells import HEADER, LINE, Cells, squashed
from yearclass.ingest.formats import code_lists as codes
from yearclass.ingest.texts import read_code
from yearclass.ingest.vocabulary import MONTHS
from yearclass.ingest.wide import unpivoted

SIGNATURE_21A = (("year",), ("division",), ("speciesname",), ("metrictonnes",))
#: The header that the extractions of 2019 and earlier lack.
BARE_21A = ("Year", "Division", "Species Name", "Species", "Metric Tonnes")

_COLUMNS_21B = {
    "country_code": ("country", "countrycode"),
    "gear_code": ("gearcode", "gear"),
    "division_code": ("divcode", "areacode"),
    "species_code": ("code", "specieseffort"),
}
_UNKNOWN_MONTH = ("monthnk", "catches")
SIGNATURE_21B = (("year",), *_COLUMNS_21B.values(), _UNKNOWN_MONTH, ("jan",), ("dec",))
#: Hours fished, days fished and days on ground share the column of species.
_EFFORT = [1.0, 2.0, 3.0]
_CODED_NAME = r"^(.*?)\s+[-–—]\s+(\S+)$"


def bare_21a_start(rows: Sequence[tuple[int, list[str]]], *, stated: bool) -> int | None:
    """The first line of data, if only an extraction's details stand above it."""
    for line, row in rows:
        first = row[0].strip() if row else ""
        if first[:1].isdigit():
            return line if stated else None
        if squashed(first) == "year":
            return None
        stated = stated or squashed(first).startswith(("countries", "divisions"))
    return None


def convert_21a(cells: Cells) -> Cells:
    header = {squashed(name): name for name in cells.headers}
    label = cells.frame[header["speciesname"]]
    code = label.str.extract(_CODED_NAME, 2)
    columns = {
        "species": cells.frame[header["species"]] if "species" in header else code,
        "species_name": label.str.extract(_CODED_NAME, 1).fill_null(label),
    }
    columns = {name: read_code(text) for name, text in columns.items()}
    known = {"year": header["year"], "area": header["division"], "weight_t": header["metrictonnes"]}
    if "country" in header:
        country = cells.frame[header["country"]]
        columns["fleet"] = country.str.extract(_CODED_NAME, 2).fill_null(country)
        known["fleet"] = "fleet"
    frame = cells.frame.drop(header["speciesname"], header.get("species", ""), strict=False)
    # The label as the file has it, for `where` alone.
    frame = frame.with_columns(**columns, **{HEADER: label})
    aliases = dict.fromkeys(("species", "speciesname"), ("species", "species_name", HEADER))
    return replace(cells, frame=frame, known=known, aliases=aliases)


def convert_21b(cells: Cells) -> Cells:
    header = {squashed(name): name for name in cells.headers}
    renamed = {
        next(header[word] for word in words if word in header): name
        for name, words in _COLUMNS_21B.items()
    }
    frame = cells.frame.drop(*_COLUMNS_21B.keys() - renamed.keys(), strict=False).rename(renamed)
    effort = codes.number(frame["species_code"]).is_in(_EFFORT).fill_null(False)
    frame = frame.filter(~effort)
    lists = {
        "fleet": ("country_code", codes.NAFO_COUNTRIES),
        "gear": ("gear_code", codes.NAFO_GEARS),
        "area": ("division_code", codes.NAFO_DIVISIONS),
    }
    notes = [x for name, (by, to) in lists.items() for x in codes.unlisted(frame[by], to, name)]
    frame = frame.with_columns(
        **{name: codes.lettered(frame[by], to) for name, (by, to) in lists.items()},
        species=codes.lettered(frame["species_code"], codes.NAFO_SPECIES),
    )
    aliases: dict[str, tuple[str, ...]] = {
        word: (name,) for name, words in _COLUMNS_21B.items() for word in words
    }
    aliases |= {"species": ("species_code", "species"), "country": ("country_code", "fleet")}
    return replace(
        cells.noting(*notes),
        frame=_by_month(replace(cells, frame=frame), header),
        known={name: name for name in (*lists, "month", "weight_t")} | {"year": header["year"]},
        aliases=aliases,
        n_filtered=int(effort.sum()),
    )


def _by_month(cells: Cells, header: dict[str, str]) -> pl.DataFrame:
    """A row for each month with a catch. A line of zeros keeps one row, so that it is not lost."""
    months = {header[word]: "NA" for word in _UNKNOWN_MONTH if word in header}
    months |= {header[word]: str(month) for word, month in MONTHS.items() if word in header}
    zero = pl.col("weight_t").cast(pl.Float64, strict=False).eq_missing(0)
    only = zero.all().over(LINE) & pl.col(LINE).is_first_distinct()
    return unpivoted(cells, months, "month", "weight_t").filter(~zero | only)
