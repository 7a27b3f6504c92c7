"""The report's words and numbers, in English or French. The words are in `text/*.toml`."""

import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

LANGUAGES = ("en", "fr")
MISSING = "–"
NO_BREAK = "\N{NO-BREAK SPACE}"
#: A name's suffix, and its units in steps of a thousand.
_UNITS = {"_t": ("t", "kt", "mt"), "_thousands": ("thousands", "millions", "billions")}
_ENGLISH_DIGITS = str.maketrans({"-": "−"})
_FRENCH_DIGITS = str.maketrans({"-": "−", ",": NO_BREAK, ".": ",", "%": f"{NO_BREAK}%"})
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Words(Formatter):
    """Call it with a key of the text files, and the values of that text's fields.

    Beside Python's own formats there are `sig`, three significant digits; `exact`, the same but
    never coarser than whole numbers; `prob`, a probability that never rounds to certainty; `ratio`,
    a percentage that never rounds to 100; `p_value`; and `stored`, a message from the database.

    >>> Words("fr").format("{:,.1f} t, {:sig}, {:prob}", 1234.56, 0.012345, 0.998).split(NO_BREAK)
    ['1', '234,6 t, 0,0123, >', '99', '%']
    """

    def __init__(self, lang: str) -> None:
        self.lang = lang
        self._texts = catalogue(lang)

    def __call__(self, key: str, /, **values: Any) -> str:
        return self.vformat(self._texts[key], (), values)

    def name(self, group: str, name: str) -> str:
        """The translation of one of the program's own names. A user's name stays as it is."""
        return self._texts.get(f"{group}.{name}", name)

    def label(self, name: str, thousands: int = 0) -> str:
        """What a column is called, with its unit, for values divided by 1000 ** `thousands`."""
        text = self(f"label.{name}")
        for suffix, units in _UNITS.items():
            if name.endswith(suffix) and thousands < len(units):
                return f"{text} ({self(f'unit.{units[thousands]}')})"
            if name.endswith(suffix):
                return f"{text} ({_power(3 * thousands)} {self(f'unit.{units[0]}')})"
        return f"{text}, ×{_power(3 * thousands)}" if thousands else text

    def stored(self, message: str) -> str:
        """A message that the database holds in English, translated if its wording is known."""
        if self.lang == "en":
            return message
        # A list is translated item by item, and only if every item is known.
        for separator in ("; ", ", "):
            items = [self._known(item) for item in message.split(separator)]
            if len(items) > 1 and None not in items:
                return separator.join(filter(None, items))
        return self._known(message) or message

    def format_field(self, value: Any, format_spec: str) -> str:
        if value is None or (isinstance(value, float) and not math.isfinite(value)):
            return MISSING
        if isinstance(value, bool):
            return self("word.yes" if value else "word.no")
        if isinstance(value, datetime):
            return f"{value:%Y-%m-%d %H:%M}"
        if isinstance(value, str):
            return self.stored(value) if format_spec == "stored" else value
        return self.digits(_number(value, format_spec))

    def digits(self, number: str) -> str:
        return number.translate(_FRENCH_DIGITS if self.lang == "fr" else _ENGLISH_DIGITS)

    def _known(self, message: str) -> str | None:
        for pattern, key in _stored_patterns():
            if found := pattern.fullmatch(message):
                parts = found.groupdict().items()
                return self(key, **{name: self._stored_part(name, x) for name, x in parts})
        return None

    def _stored_part(self, field: str, text: str) -> str:
        if field.startswith("number"):
            return self.digits(text)
        return self.stored(text) if field.startswith("message") else text


@cache
def catalogue(lang: str) -> Mapping[str, str]:
    texts: dict[str, str] = {}
    for file in sorted((files(__package__) / "text").iterdir(), key=lambda file: file.name):
        texts |= _entries(tomllib.loads(file.read_text("utf-8")), lang)
    return texts


def _entries(groups: Mapping[str, Any], lang: str) -> Iterator[tuple[str, str]]:
    """Each entry is a list in the order of `LANGUAGES`."""
    for group, entries in groups.items():
        for key, texts in entries.items():
            text = " ".join(texts[LANGUAGES.index(lang)].split())
            text = re.sub(r"(?<=}) (?=(t|mm)\b)", NO_BREAK, text)
            yield f"{group}.{key}", _unbroken(text) if lang == "fr" else text


def _unbroken(french: str) -> str:
    return re.sub(r" (?=[:;%»])|(?<=«) ", NO_BREAK, french).replace("'", "’")


@cache
def _stored_patterns() -> list[tuple[re.Pattern[str], str]]:
    def pattern(text: str) -> str:
        return "".join(
            re.escape(literal) + (f"(?P<{field}>.+?)" if field else "")
            for literal, field, _, _ in Formatter().parse(text)
        )

    texts = catalogue("en").items()
    return [(re.compile(pattern(text)), key) for key, text in texts if key.startswith("stored.")]


def _number(value: float, spec: str) -> str:
    if spec == "prob" and not 0.005 < value < 0.995:
        return f"<{NO_BREAK}1%" if value < 0.5 else f">{NO_BREAK}99%"
    if spec == "ratio" and value != 1 and round(value, 2) == 1:
        return f"{min(value, 0.999) if value < 1 else max(value, 1.001):.1%}"
    if spec in ("prob", "ratio"):
        return f"{value:,.0%}"
    if spec == "p_value":
        return f"<{NO_BREAK}0.001" if value < 0.001 else f"{value:.3f}"
    if spec == "exact" and 1e3 <= abs(value) < 1e12:
        return f"{value:,.0f}"
    if spec in ("sig", "exact"):
        return _significant(value)
    text = format(value, spec)
    return text if text.strip("+-0.%") else text.lstrip("+-")


def _significant(value: float) -> str:
    if not value:
        return "0"
    mantissa, _, exponent = f"{value:.2e}".partition("e")
    if not -5 < int(exponent) < 9:
        return f"{mantissa}×{_power(int(exponent))}"
    return f"{float(f'{value:.2e}'):,.{max(0, 2 - int(exponent))}f}"


def _power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)
