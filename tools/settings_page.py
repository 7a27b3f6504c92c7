"""`docs/settings.md`, from the settings' classes and their attribute docstrings."""

import inspect
import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from tools.markdown import link, table
from yearclass.models.assessment import ModelSettings
from yearclass.models.families import FAMILIES
from yearclass.workflow.settings import File
from yearclass.workflow.step import toolkit_steps

_INTRODUCTION = """\
# Settings

Every key of `yearclass.toml`. A key that is not listed here is an error, which names the nearest
valid one. `NAME` is a name that you choose. `[first, last]` includes both ends. Groups of ages are
written like `["1", "2,9", "3-8", "10+"]`."""
_HEADER = ("Key", "Takes", "Default", "Meaning")
_WORDS = {bool: "true or false", int: "integer", float: "number", str: "text"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}
_MODEL = "[model.NAME]"
#: Read before a family's class sees the keys.
_MODEL_KEYS = [
    (
        "`family`",
        " or ".join(f'`"{name}"`' for name in FAMILIES),
        "required",
        "The family of model.",
    ),
    (
        "`extends`",
        "text",
        "",
        "A model whose keys this one inherits, `family` too. Tables merge key by key, and `false` "
        "in place of a table removes it.",
    ),
]


@dataclass
class _Page:
    """Each class of settings is described once, under the first key that takes it."""

    headings: dict[type[BaseModel], str] = field(default_factory=dict)
    sections: dict[str, list[str]] = field(default_factory=dict)

    def add(self, settings: type[BaseModel], path: str, heading: str) -> None:
        self.headings.setdefault(settings, heading)
        blocks = self.sections[heading] = _preamble(settings)
        rows = [self._row(path, name, info) for name, info in _own_fields(settings).items()]
        rows = _MODEL_KEYS + rows if heading == _MODEL else rows
        blocks.append(table(_HEADER, rows) if rows else "It has no keys.")

    def _row(self, path: str, name: str, info: FieldInfo) -> tuple[str, str, str, str]:
        key = info.alias or name
        takes = self.takes(info.annotation, f"{path}.{key}", info.metadata)
        return f"`{key}`", takes, _default(info), info.description or ""

    def takes(self, type_: Any, path: str, metadata: Iterable[Any] = ()) -> str:
        """A type in the words of TOML. Sections within it are added to the page."""
        origin, arguments = get_origin(type_), get_args(type_)
        if origin is Annotated:
            return self.takes(arguments[0], path, [*metadata, *arguments[1:]])
        if origin in (Union, UnionType):
            if {bool, float, str} <= set(arguments):
                return "value or list" if any(map(get_origin, arguments)) else "value"
            options = (self.takes(x, path, metadata) for x in arguments if x is not NoneType)
            return " or ".join(dict.fromkeys(options))
        if origin is Literal:
            return " or ".join(f"`{_toml(value)}`" for value in arguments)
        if origin is dict:
            return f"{{ NAME = {self.takes(arguments[1], f'{path}.NAME')} }}"
        if origin in (tuple, list):
            listed = self._list(arguments, path, origin is list or ... in arguments)
            # Such a validator lets one item stand for a list of one.
            if ... in arguments and any(_wraps_one(item) for item in metadata):
                return f"{self.takes(arguments[0], path)}, or a list"
            return listed
        if inspect.isclass(type_) and issubclass(type_, BaseModel):
            if type_ not in self.headings:
                bare = path.replace("[]", "")
                self.add(type_, bare, f"[[{bare}]]" if path.endswith("[]") else f"[{bare}]")
            return link("keys", self.headings[type_])
        bounds = _bounds(metadata) if type_ in (int, float) else ""
        return f"{_WORDS.get(type_) or type_.__name__.lower()} {bounds}".strip()

    def _list(self, arguments: tuple[Any, ...], path: str, any_length: bool) -> str:
        if any_length:
            return f"[{self.takes(arguments[0], f'{path}[]')}, ...]"
        if arguments == (int, int):
            return "[first, last]"
        return f"[{', '.join(self.takes(item, path) for item in arguments)}]"


def settings_page() -> Iterator[str]:
    page = _Page()
    for name, info in File.model_fields.items():
        if name == "derive":
            for step in sorted(toolkit_steps().values(), key=lambda step: step.name):
                page.add(step.settings, f"derive.{step.name}", f"[derive.{step.name}]")
        elif name == "model":
            page.add(ModelSettings, "model.NAME", _MODEL)
            for family, settings in FAMILIES.items():
                page.add(settings, "model.NAME", f'{_MODEL} with family = "{family}"')
        else:
            page.takes(info.annotation, name)
    yield _INTRODUCTION
    yield " · ".join(link(f"`{heading}`", heading) for heading in page.sections)
    for heading, blocks in page.sections.items():
        yield f"## `{heading}`"
        yield from blocks


def _own_fields(settings: type[BaseModel]) -> dict[str, FieldInfo]:
    """A family lists only the keys that it adds, or gives another default."""
    settings.model_rebuild()
    fields = dict(settings.model_fields)
    if issubclass(settings, ModelSettings) and settings is not ModelSettings:
        shared = {name: _default(info) for name, info in ModelSettings.model_fields.items()}
        fields = {name: x for name, x in fields.items() if shared.get(name) != _default(x)}
        fields.pop("family", None)
    return fields


def _preamble(settings: type[BaseModel]) -> list[str]:
    """The class's docstring, less an opening that only repeats the heading."""
    text = re.sub(
        r"^`\[[^`]*\]`( with `.*?`)?([.:]\s*|$)", "", inspect.cleandoc(settings.__doc__ or "")
    )
    return [text[0].upper() + text[1:]] if text else []


def _wraps_one(rule: Any) -> bool:
    return isinstance(rule, BeforeValidator) and rule.func.__name__.endswith("listed")


def _bounds(metadata: Iterable[Any]) -> str:
    rules = [rule for item in metadata for rule in getattr(item, "metadata", [item])]
    bounds = ((sign, getattr(rule, key, None)) for key, sign in _BOUNDS.items() for rule in rules)
    return " and ".join(f"{sign} {bound:.10g}" for sign, bound in bounds if bound is not None)


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return "required"
    text = _toml(info.get_default(call_default_factory=True))
    return "" if text in ("null", '""', "[]", "{}") else f"`{text}`"


def _toml(value: Any) -> str:
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_defaults=True, by_alias=True)
    if isinstance(value, dict) and value:
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_toml, value))}]"
    return json.dumps(value, ensure_ascii=False, default=str)
