"""Turns pydantic's findings about a section into a message that names the key and the remedy."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from yearclass.errors import SettingsError, did_you_mean

SectionType = TypeVar("SectionType", bound=BaseModel)
SETTINGS_FILE = "yearclass.toml"


def validated(
    section: type[SectionType], values: Any, place: str, origin: str = SETTINGS_FILE
) -> SectionType:
    """`place` is where the values stand in their origin, such as "model.base"."""
    try:
        return section.model_validate(values)
    except ValidationError as error:
        # An unknown key is the likeliest cause of a missing one, so it is told first.
        found = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        raise SettingsError(f"{origin}, {_explained(section, found, place)}") from None


def _explained(section: type[BaseModel], found: Mapping[str, Any], place: str) -> str:
    location = found["loc"]
    keys = [place, *(f"#{key + 1}" if isinstance(key, int) else key for key in location)]
    # The location also names the members of unions, which the user never wrote.
    path = ".".join(key for key in keys if key and "[" not in key).replace(".#", " #")
    if found["type"] == "extra_forbidden":
        return f"{path}: there is no such key. {_remedy(section, location)}"
    if found["type"] == "missing":
        return f"{path}: this is required. Add it."
    if found["type"] == "value_error":
        return f"{path}: {str(found['ctx']['error']).rstrip('.')}.".replace("?.", "?")
    if found["type"] == "tuple_type":
        if isinstance(found["input"], dict):
            return f"{path}: there may be several, so head each with double brackets: [[{path}]]."
        return f"{path}: write a list in square brackets, not {found['input']!r}."
    if found["type"] in ("dict_type", "model_type"):
        return (
            f"{path}: this is a section, not {found['input']!r}. Give it a heading in square "
            "brackets, such as [model.base] or [derive.growth], with its keys below."
        )
    return f"{path}: {found['msg'][0].lower()}{found['msg'][1:]}, not {found['input']!r}."


def _remedy(section: type[BaseModel], location: tuple[Any, ...]) -> str:
    *parents, key = location
    holder = section
    for parent in parents:
        if parent in holder.model_fields:
            holder = next(_sections_in(holder.model_fields[parent].annotation), holder)
    if home := next((path for path, name in _keys(section) if name == key), None):
        return f"It belongs under [{home}]."
    return did_you_mean(key, [field.alias or name for name, field in holder.model_fields.items()])


def _keys(section: type[BaseModel], path: str = "") -> Iterator[tuple[str, str]]:
    for name, field in section.model_fields.items():
        yield path, name
        for inner in _sections_in(field.annotation):
            yield from _keys(inner, f"{path}.{name}".lstrip("."))


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)
