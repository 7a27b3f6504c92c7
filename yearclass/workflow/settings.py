"""Reads and checks `yearclass.toml`."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from yearclass.advice.settings import AdviceSettings
from yearclass.errors import SettingsError, did_you_mean
from yearclass.ingest.decoding import decode
from yearclass.ingest.source import Source
from yearclass.models.assessment import ModelSettings
from yearclass.models.data import IndexSettings
from yearclass.models.diagnostics.settings import CheckSettings
from yearclass.models.families import FAMILIES
from yearclass.sections import Section, Stock
from yearclass.workflow.input_rules import Inputs
from yearclass.workflow.step import toolkit_steps
from yearclass.workflow.validation import SETTINGS_FILE, validated

Tables = dict[str, dict[str, Any]]
_NOT_INHERITED = ("on_request", "description")


class File(Section):
    """The top level of `yearclass.toml`."""

    stock: Stock
    source: tuple[Source, ...] = ()
    inputs: Inputs = Field(default_factory=Inputs)
    index: dict[str, IndexSettings] = Field(default_factory=dict)
    derive: Tables = Field(default_factory=dict)
    model: Tables = Field(default_factory=dict)
    check: CheckSettings = Field(default_factory=CheckSettings)
    advice: AdviceSettings = Field(default_factory=AdviceSettings)


@dataclass(frozen=True)
class Settings:
    file: File
    steps: Mapping[str, Section]
    models: Mapping[str, ModelSettings]

    @property
    def stock(self) -> Stock:
        return self.file.stock

    def model(self, name: str) -> ModelSettings:
        if name not in self.models:
            raise SettingsError(
                f"{SETTINGS_FILE} has no [model.{name}]. {did_you_mean(name, self.models)}"
            )
        return self.models[name]


def load_settings(directory: Path) -> Settings:
    path = directory / SETTINGS_FILE
    if not path.is_file():
        raise SettingsError(
            f"There is no {SETTINGS_FILE} in {directory}. Name the project's folder with -C, or "
            "start one with `yearclass init`."
        )
    try:
        values = tomllib.loads(decode(path.read_bytes(), SETTINGS_FILE))
    except tomllib.TOMLDecodeError as error:
        raise SettingsError(
            f"{SETTINGS_FILE} is not valid TOML: {error}. In a path, write / for \\."
        ) from error
    file = validated(File, values, "")
    steps = {name: _step(name, keys) for name, keys in file.derive.items()}
    return Settings(file, steps, {name: _model(name, file.model) for name in file.model})


def _step(name: str, keys: dict[str, Any]) -> Section:
    steps = toolkit_steps()
    if name not in steps:
        raise SettingsError(
            f"{SETTINGS_FILE}, derive.{name}: there is no such step. {did_you_mean(name, steps)}"
        )
    section: Section = validated(steps[name].settings, keys, f"derive.{name}")
    return section


def _model(name: str, models: Tables) -> ModelSettings:
    keys = _inherited(name, models, ())
    family = str(keys.get("family", ""))
    if family not in FAMILIES:
        raise SettingsError(
            f"{SETTINGS_FILE}, model.{name}: give it a known family, or a model that it "
            f"extends. {did_you_mean(family, FAMILIES)}"
        )
    return validated(FAMILIES[family], keys, f"model.{name}")


def _inherited(name: str, models: Tables, children: tuple[str, ...]) -> dict[str, Any]:
    keys = dict(models[name])
    parent = keys.pop("extends", None)
    if parent is None:
        return keys
    place = f"{SETTINGS_FILE}, model.{name}.extends"
    if not isinstance(parent, str) or parent not in models:
        raise SettingsError(
            f"{place}: no model is named {parent!r}. {did_you_mean(str(parent), models)}"
        )
    if parent in (name, *children):
        raise SettingsError(f"{place}: '{parent}' leads back to '{name}'. Break the circle.")
    base = _inherited(parent, models, (*children, name))
    return _merged({key: base[key] for key in base if key not in _NOT_INHERITED}, keys)


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Tables merge key by key. `false` in place of a table removes it."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(base.get(key), dict) and value is False:
            del merged[key]
        elif isinstance(base.get(key), dict) and isinstance(value, dict):
            merged[key] = _merged(base[key], value)
        else:
            merged[key] = value
    return merged
