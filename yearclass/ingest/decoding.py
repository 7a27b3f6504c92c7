"""Bytes to text."""

import codecs

from yearclass.errors import DataError


def decode(content: bytes, file: str) -> str:
    """UTF-8 or UTF-16, else the code page of English and French Windows."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    for encoding in ("utf-16",) if is_wide else ("utf-8-sig", "cp1252"):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n")
    raise DataError(f"{file} is not text in a known encoding. Save it as CSV UTF-8.")
