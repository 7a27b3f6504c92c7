"""A project as one command sees it: its folder, its settings and its database."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from yearclass.models.executor import Executor
from yearclass.schema.connection import DATABASE_FILE, fetch, reading
from yearclass.workflow.settings import Settings


@dataclass(frozen=True)
class Workspace:
    directory: Path
    settings: Settings
    progress: Callable[[str], None]
    executor: Executor

    @property
    def database(self) -> Path:
        return self.directory / DATABASE_FILE

    def sql(self, query: str, *parameters: Any) -> pl.DataFrame:
        with reading(self.database) as connection:
            return fetch(connection, query, parameters)


def fingerprint(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:16]
