"""What the XML of an xlsx workbook shows, and its reader does not.

The reader gives an error such as #DIV/0! as an empty cell, and asks for memory for the whole
rectangle that a sheet's cells span. So each sheet is looked through before it is loaded.
"""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html import unescape
from zipfile import ZipFile

from yearclass.ingest import limits

_CHUNK_BYTES = 8 * 1024**2
_CELL = rb"<(?:\w+:)?c\s"
_PLACE = rb"""(?=[^>]*?\br=["']([A-Z]+)(\d+))"""
_FILLED = re.compile(_CELL + _PLACE + rb"[^>]*(?<!/)>(?!</)")
_SHARED = re.compile(rb"""\bt=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d+)""")
_ERROR = re.compile(
    _CELL + _PLACE + rb"""[^>]*\bt=["']e["'][^>]*(?<!/)>(?:\s*<[^v>]*f[^>]*>[^<]*)*"""
    rb"\s*<(?:\w+:)?v>([^<]*)"
)
_UNCALCULATED = re.compile(
    _CELL + _PLACE + rb"""(?![^>]*\bt=["']str)[^>]*><f[^>]*>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>"""
)
_MERGED_DOWN = re.compile(rb"""mergeCell ref=["']([A-Z]+(\d+):[A-Z]+(\d+))""")


@dataclass
class SheetSurvey:
    #: The text of cells that hold an error or a formula with no result, by column and row from 1.
    unreadable: dict[tuple[int, int], str] = field(default_factory=dict)
    #: Merged ranges of more than one row, each with its last row.
    merged: dict[str, int] = field(default_factory=dict)


class Parts:
    def __init__(self, archive: ZipFile, file: str) -> None:
        self.archive, self.file = archive, file
        size = sum(entry.file_size for entry in archive.infolist())
        limits.enforce(file, size, limits.MAX_WORKBOOK_BYTES, "bytes unpacked", "Save it as CSV.")
        targets = {x.get("Id"): x["Target"] for x in self._tags("xl/_rels/workbook.xml.rels")}
        self.sheets = {
            tag["name"]: posixpath.join("/xl", targets[tag["id"]]).lstrip("/")
            for tag in self._tags("xl/workbook.xml", "sheet")
        }
        names = [name for name in archive.namelist() if name.lower() == "xl/sharedstrings.xml"]
        self.text_lengths = [
            len(text)
            for name in names
            for chunk in self._chunks(name, b"si>")
            for text in re.split(rb"<(?:\w+:)?si\b", chunk)[1:]
        ]

    def survey(self, sheet: str) -> SheetSurvey:
        found, place = SheetSurvey(), f"{self.file}, sheet '{sheet}',"
        n_rows = n_columns = text_bytes = 0
        for chunk in self._chunks(self.sheets[sheet], b"row>"):
            cells = _FILLED.findall(chunk)
            n_columns = max([n_columns, *map(_position, {column for column, _ in cells})])
            n_rows = max([n_rows, *map(int, {row for _, row in cells})])
            limits.enforce_shape(place, n_rows, n_columns, limits.MAX_SHEET_CELLS)
            text_bytes += sum(self.text_lengths[int(index)] for index in _SHARED.findall(chunk))
            limits.enforce(place, text_bytes, limits.MAX_WORKBOOK_BYTES, "bytes of text")
            for column, row, text in _ERROR.findall(chunk) if b"#" in chunk else ():
                found.unreadable[_position(column), int(row)] = text.decode()
            for column, row, text in _UNCALCULATED.findall(chunk) if b"</f>" in chunk else ():
                found.unreadable[_position(column), int(row)] = f"={unescape(text.decode())}"
            for cells_merged, first, last in _MERGED_DOWN.findall(chunk):
                if first != last:
                    found.merged[cells_merged.decode()] = int(last)
        return found

    def _tags(self, name: str, tag: str = "Relationship") -> Iterator[dict[str, str]]:
        for text in re.findall(rf"<(?:\w+:)?{tag}\s[^>]*>", self.archive.read(name).decode()):
            pairs = re.findall(r"""(\w+)=(["'])(.*?)\2""", text)
            yield {key: unescape(value) for key, _, value in pairs}

    def _chunks(self, name: str, tag_end: bytes) -> Iterator[bytes]:
        """A part in pieces, each of which ends with a whole element."""
        rest = b""
        with self.archive.open(name) as stream:
            while chunk := stream.read(_CHUNK_BYTES):
                text = rest + chunk
                closing = max(text.rfind(b"</" + tag_end), text.rfind(b"</x:" + tag_end), 0)
                yield text[:closing]
                rest = text[closing:]
                limits.enforce(self.file, len(rest), 8 * _CHUNK_BYTES, "bytes in one row")
        yield rest


def _position(letters: bytes) -> int:
    """A column's number.

    >>> _position(b"AB")
    28
    """
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters[:5])))
