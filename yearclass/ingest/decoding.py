"""Bytes to text. Unicode is recognised, and so is the code page of English and French Windows."""

import codecs
import re

from yearclass.errors import DataError
from yearclass.ingest.cells import located

_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
#: Letters among which are bytes that are not UTF-8, as surrogateescape shows them.
_STRAY = re.compile("(?<![^\x00-\x7f])[^\x00-\x7f\udc80-\udcff]*[\udc80-\udcff][^\x00-\x7f]*")
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
#: What the letters of other code pages turn into when they are read as Windows-1252.
_FOREIGN = re.compile("[^\xa0-\xffŒœ€‘’“”…–—•™]|[¤¦¨¬¯¸ÐÞðþ]|[^\xa0«»’“”…–—°²³µ]{4}")


def decode(content: bytes, file: str) -> str:
    return as_utf8(content, file).decode()


def as_utf8(content: bytes, file: str, encoding: str | None = None) -> bytes:
    """The text in UTF-8, with no byte-order mark and with lines that end in a line feed."""
    encoding = _wide_encoding(content) or encoding
    if content.startswith(codecs.BOM_UTF8):
        content, encoding = content.removeprefix(codecs.BOM_UTF8), None
    if encoding:
        content = _decoded(content, file, encoding).encode()
    if b"\0" in content:
        content = _without_padding(content, file)
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content if content.isascii() else _mended(content, file)


def _wide_encoding(content: bytes) -> str | None:
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return encoding
    for half, encoding in ((content[1:200:2], "utf-16-le"), (content[:200:2], "utf-16-be")):
        if len(half) > 3 and half.count(0) > 0.8 * len(half) and content[:2] != b"\0\0":
            return encoding
    return None


def _decoded(content: bytes, file: str, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except UnicodeError as error:
        raise DataError(f"{file} is not {encoding} text. Save it as CSV UTF-8.") from error


def _without_padding(content: bytes, file: str) -> bytes:
    """Some exports pad a text with NULs. A disk block of them is lost data."""
    if b"\0" * 256 in content or re.search(rb"[\x01-\x08]", content[:4096]):
        raise DataError(
            f"{file} is damaged, or is not text, a workbook or Parquet. Save it again as CSV UTF-8."
        )
    return content.replace(b"\0", b" ")


def _mended(content: bytes, file: str) -> bytes:
    """Reads whatever is not UTF-8 as Windows-1252, since a file may have been edited in both."""
    try:
        content.decode()
    except UnicodeDecodeError:
        text = content.decode(errors="surrogateescape")
    else:
        return content

    def western(found: re.Match[str]) -> str:
        letters = found[0].translate(_WINDOWS)
        if _FOREIGN.search(letters):
            raise located(
                file,
                text.count("\n", 0, found.start()) + 1,
                "its encoding is neither UTF-8 nor Windows-1252. Save it as CSV UTF-8, or name "
                'the encoding in its source, such as encoding = "cp850" or "mac_roman".',
            )
        return letters

    return _STRAY.sub(western, text).encode()
