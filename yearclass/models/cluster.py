"""Runs fits on a Dask cluster, which itself gives a lost worker's tasks to the others."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from yearclass.errors import FitError, SettingsError
from yearclass.models.executor import LOST, Calls, Executor, Failure, Finished

_RESUME = "Finished fits are kept: give the same command again to go on."


@dataclass(frozen=True)
class Cluster(Executor):
    address: str
    #: How long to wait for the scheduler to answer, or for a cluster without workers to get one.
    patience_seconds: float = 30.0

    @property
    def capacity(self) -> int:
        with self._client() as client:
            return len(client.nthreads())

    def run(self, calls: Calls) -> Finished:
        if not calls:
            return
        with self._client() as client:
            futures = {
                client.submit(partial(_on_worker, _version(), call), pure=False): index
                for index, call in calls.items()
            }
            while futures:
                for future in self._next_finished(client, list(futures)):
                    yield futures.pop(future), self._outcome(future)

    @contextmanager
    def _client(self) -> Iterator[Any]:
        try:
            from distributed import Client
        except ImportError as error:
            raise SettingsError(
                '--scheduler needs Dask. Install it with: pip install "yearclass[dask]"'
            ) from error
        try:
            client = Client(self.address, timeout=self.patience_seconds, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SettingsError(
                f"No Dask scheduler answers at '{self.address}' ({error}). Give the address that "
                "`dask scheduler` printed, or leave out --scheduler."
            ) from error
        with client:
            try:
                yield client
            except OSError as error:
                raise self._scheduler_lost() from error

    def _next_finished(self, client: Any, futures: list[Any]) -> list[Any]:
        staffed = time.monotonic()
        for turn in range(1, sys.maxsize):
            if done := [future for future in futures if future.done()]:
                break
            time.sleep(0.02)
            if turn % 25 == 0 and client.nthreads():
                staffed = time.monotonic()
            if time.monotonic() - staffed > self.patience_seconds:
                raise FitError(
                    f"The cluster at {self.address} has no workers. Start some with "
                    f"`dask worker {self.address}`. {_RESUME}"
                )
        return done

    def _outcome(self, future: Any) -> Any:
        from distributed import KilledWorker

        if future.cancelled():
            raise self._scheduler_lost()
        try:
            return future.result()
        except KilledWorker:
            return LOST
        except Exception as error:
            return Failure(
                f"A worker could not run it ({error}). Install yearclass {_version()} on every "
                "worker and on the scheduler."
            )

    def _scheduler_lost(self) -> FitError:
        return FitError(f"The Dask scheduler at {self.address} stopped answering. {_RESUME}")


def _version() -> str:
    return str(sys.modules["yearclass"].__version__)


def _on_worker(version: str, call: Callable[[], Any]) -> Any:
    """Another version might give other numbers, and nothing would show it."""
    if _version() != version:
        raise RuntimeError(f"it has yearclass {_version()}")
    return call()
