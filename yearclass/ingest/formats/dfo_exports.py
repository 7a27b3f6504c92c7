"""DFO's ZIFF landings, and the samples that its R package DFOdata exports."""

from dataclasses import replace

import polars as pl

from yearclass.ingest.cells import Cells, squashed
from yearclass.ingest.formats import code_lists as codes
from yearclass.ingest.texts import present
from yearclass.ingest.vocabulary import MISSING_TEXT

SIGNATURE_ZIFF = (("pdsvif",), ("datedeb",), ("datecap",), ("div",), ("engin",), ("codesp",))
SIGNATURE_DFODATA = (("sampleid",), ("nafo",), ("nafosub",), ("wcatch",))
_DATES = ("datecap", "datedeb")
_NO_DATE = r"^0[-0.]*$"


def convert_ziff(cells: Cells) -> Cells:
    header = {squashed(name): name for name in cells.headers}

    def column(word: str) -> pl.Series:
        return present(cells.frame[header[word]], MISSING_TEXT)

    captured, landed = (x.set(x.str.contains(_NO_DATE), None) for x in map(column, _DATES))
    columns = {
        "date": captured.fill_null(landed),
        "area": present(column("div"), ["xxx"]),
        "gear": codes.lettered(column("engin"), codes.ZIFF_GEARS),
        "species": codes.lettered(column("codesp"), codes.ZIFF_SPECIES),
    }
    if "region" in header:
        columns["fleet"] = column("region").str.to_uppercase().replace(codes.ZIFF_REGIONS)
    return replace(
        cells.noting(*codes.unlisted(column("engin"), codes.ZIFF_GEARS, "gear")),
        frame=cells.frame.with_columns(**columns),
        known={name: name for name in columns if name != "species"}
        | {"weight_t": header["pdsvif"]},
        units={header["pdsvif"]: "kg"},
        aliases={"species": (header["codesp"], "species")},
    )


def convert_dfodata(cells: Cells) -> Cells:
    """Its other headers are common ones. A fish's length is the fresh one, or else the frozen."""
    header = {squashed(name): name for name in cells.headers}
    lengths = [header[word] for word in ("lengthfresh", "lengthfrozen") if word in header]
    if "length" in header or not lengths:
        return cells
    measured = (pl.lit(present(cells.frame[name], MISSING_TEXT)) for name in lengths)
    return replace(cells, frame=cells.frame.with_columns(length=pl.coalesce(measured)))
