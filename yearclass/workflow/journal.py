"""The finished fits of unfinished work, kept as files so that it can resume."""

import dataclasses
import io
import pickle
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from yearclass.models.executor import Resuming
from yearclass.workflow.workspace import Workspace, fingerprint

FOLDER = ".unfinished"


@contextmanager
def resuming(workspace: Workspace, work: str, identity: str | Sequence[str]) -> Iterator[Resuming]:
    """An executor for one piece of work, whose files go once the work has all its results.

    `identity` must change with anything that changes a result. Given one for each item of a
    single batch, an item is found again whatever the other items are.
    """
    folder = workspace.directory / FOLDER / fingerprint(work)
    executor = Resuming(workspace.executor, _Files(folder, identity))
    yield executor
    if not executor.n_failed:
        shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):
            folder.parent.rmdir()


@dataclasses.dataclass(frozen=True)
class _Files:
    folder: Path
    identity: str | Sequence[str]

    def load(self, batch: int, index: int) -> Any:
        # Whatever is wrong with a file, such as being cut short, computing it again is right.
        with suppress(Exception), self._path(batch, index).open("rb") as file:
            return _Reader(file).load()
        return None

    def save(self, batch: int, index: int, result: Any) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        with self._path(batch, index).open("wb") as file:
            _Writer(file).dump(result)

    def _path(self, batch: int, index: int) -> Path:
        if isinstance(self.identity, str):
            return self.folder / f"{fingerprint(self.identity)}-{batch}-{index}"
        return self.folder / fingerprint(self.identity[index])


class _Writer(pickle.Pickler):
    def persistent_id(self, value: Any) -> tuple[str, Any] | None:
        if isinstance(value, pl.DataFrame):
            return "frame", value.write_ipc(None).getvalue() if value.width else b""
        if isinstance(value, np.ndarray | np.generic):
            np.save(buffer := io.BytesIO(), value, allow_pickle=False)
            return "array", buffer.getvalue()
        return None


class _Reader(pickle.Unpickler):
    """Projects are passed around, so their files may hold only data, never code to run."""

    def persistent_load(self, stored: tuple[str, bytes]) -> Any:
        kind, content = stored
        if kind == "frame":
            return pl.read_ipc(content) if content else pl.DataFrame()
        return np.load(io.BytesIO(content), allow_pickle=False)[()]

    def find_class(self, module: str, name: str) -> Any:
        found = getattr(sys.modules.get(module), name, None)
        if dataclasses.is_dataclass(found) and found.__module__.startswith("yearclass.models."):
            return found
        raise pickle.UnpicklingError(f"{module}.{name} is not a result")
