"""Tables whose columns an agency fixes. They are known by their headers, in any container."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from yearclass.errors import DataError
from yearclass.ingest.cells import Cells, squashed
from yearclass.ingest.formats import dfo_exports, statlant
from yearclass.ingest.source import Source


@dataclass(frozen=True)
class Layout:
    name: str
    kinds: tuple[str, ...]
    #: The headers that it must have, each with its other spellings.
    signature: tuple[tuple[str, ...], ...]
    convert: Callable[[Cells], Cells]

    def fits(self, headers: Sequence[str], source: Source) -> bool:
        words = set(map(squashed, headers))
        allowed = source.kind in self.kinds and source.format in (None, self.name)
        return allowed and all(words.intersection(each) for each in self.signature)


_LAYOUTS = (
    Layout("statlant_21a", ("landings",), statlant.SIGNATURE_21A, statlant.convert_21a),
    Layout("statlant_21b", ("landings",), statlant.SIGNATURE_21B, statlant.convert_21b),
    Layout("ziff", ("landings",), dfo_exports.SIGNATURE_ZIFF, dfo_exports.convert_ziff),
    Layout(
        "dfodata",
        ("length_frequencies", "fish"),
        dfo_exports.SIGNATURE_DFODATA,
        dfo_exports.convert_dfodata,
    ),
)
LAYOUTS = {layout.name: layout for layout in _LAYOUTS}


def layout_of(cells: Cells, source: Source) -> Layout | None:
    found = next((layout for layout in _LAYOUTS if layout.fits(cells.headers, source)), None)
    if not found and (stated := LAYOUTS.get(source.format or "")):
        raise DataError(
            f"{cells.file} cannot be read as {stated.name}, which holds "
            f"{' or '.join(stated.kinds)} in the columns "
            f"{', '.join(each[0] for each in stated.signature)}. Correct `format` or `kind`."
        )
    return found
