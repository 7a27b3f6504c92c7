"""Runs many independent fits. A task is a picklable function of picklable arguments."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from traceback import format_exc
from typing import Any, Protocol, TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

from yearclass.errors import FitError, SettingsError, YearclassError

Item = TypeVar("Item")
Result = TypeVar("Result")
Calls: TypeAlias = Mapping[int, Callable[[], Any]]
#: Each call's number with its result or its Failure, as they finish.
Finished: TypeAlias = Generator[tuple[int, Any], None, None]

#: CasADi builds its graphs without locks, and a Dask worker may have several threads.
_ONE_AT_A_TIME = threading.RLock()


@dataclass(frozen=True)
class Failure:
    """A task that raised an error, or that its worker did not survive."""

    reason: str
    #: The traceback, if the error was not one that a user can put right.
    details: str = ""


LOST = Failure(
    "Its worker died each time that it was tried, perhaps for lack of memory. Use fewer workers."
)


class Executor(ABC):
    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many tasks run at once."""

    @abstractmethod
    def run(self, calls: Calls) -> Finished: ...

    def map(
        self,
        task: Callable[[Item], Result],
        items: Sequence[Item],
        *,
        failed: Callable[[str], Result] | None = None,
    ) -> Iterator[Result]:
        """The task's result for each item, in order.

        `failed` makes a result from the reason that a task gave none. Without it, the first
        failure is raised, once the other tasks have had their turn.
        """
        calls = {index: partial(_guarded, task, item) for index, item in enumerate(items)}
        early: dict[int, Any] = {}
        with closing(self.run(calls)) as finished:
            for index in calls:
                while index not in early:
                    early.update([next(finished)])
                outcome = early.pop(index)
                if not isinstance(outcome, Failure):
                    yield outcome
                elif failed:
                    yield failed(outcome.reason)
                else:
                    early.update(finished)
                    error = FitError(outcome.reason)
                    error.add_note(outcome.details)
                    raise error


@dataclass(frozen=True)
class Processes(Executor):
    """Local processes, started afresh as on Windows. One worker means this process."""

    workers: int = field(default_factory=lambda: _cores())

    @property
    def capacity(self) -> int:
        return self.workers

    def run(self, calls: Calls) -> Finished:
        if min(self.workers, len(calls)) <= 1:
            yield from ((index, call()) for index, call in calls.items())
            return
        waiting = dict(calls)
        while waiting:
            yield from self._until_a_worker_dies(waiting, list(waiting))
            # A death stops the whole pool. Its cause is among the oldest calls, so each runs alone.
            for suspect in list(waiting)[: self.workers]:
                yield from self._until_a_worker_dies(waiting, [suspect])
                if waiting.pop(suspect, None):
                    yield suspect, LOST

    def _until_a_worker_dies(
        self, waiting: dict[int, Callable[[], Any]], chosen: Sequence[int]
    ) -> Finished:
        """Runs some calls, and takes those that finish out of `waiting`."""
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import get_reusable_executor

        pool, futures = get_reusable_executor(self.workers), {}
        try:
            with suppress(BrokenExecutor):
                for index in chosen:
                    futures[pool.submit(waiting[index])] = index
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenExecutor):
                    del waiting[futures[future]]
                    yield futures[future], future.result()
        finally:
            if not all(future.done() for future in futures):
                pool.shutdown(kill_workers=True)


class Journal(Protocol):
    """Keeps results beyond the life of this process."""

    def load(self, batch: int, index: int) -> Any:
        """What was saved, or None."""

    def save(self, batch: int, index: int, result: Any) -> None: ...


class Resuming(Executor):
    """Saves each result as it arrives, and does not compute again what the journal has.

    Results are known by their place, so a journal must serve only one repeatable piece of work.
    """

    def __init__(self, executor: Executor, journal: Journal) -> None:
        self._executor, self._journal = executor, journal
        self._n_batches = 0
        #: Tasks that gave no result. Another try may do better.
        self.n_failed = 0

    @property
    def capacity(self) -> int:
        return self._executor.capacity

    def run(self, calls: Calls) -> Finished:
        self._n_batches += 1
        # A batch that follows a failure may have been chosen differently for it, so is not kept.
        batch, repeatable = self._n_batches, not self.n_failed
        saved = {index: self._journal.load(batch, index) if repeatable else None for index in calls}
        yield from ((index, result) for index, result in saved.items() if result is not None)
        due = {index: call for index, call in calls.items() if saved[index] is None}
        with closing(self._executor.run(due)) as finished:
            for index, outcome in finished:
                if isinstance(outcome, Failure):
                    self.n_failed += 1
                elif repeatable:
                    self._journal.save(batch, index, outcome)
                yield index, outcome


def make_executor(workers: int | None, scheduler: str | None) -> Executor:
    if scheduler is None:
        if workers is not None and workers < 1:
            raise SettingsError(f"workers must be 1 or more, not {workers}.")
        return Processes(workers) if workers else Processes()
    if workers is not None:
        raise SettingsError(
            "A cluster has its own workers. Give --workers or --scheduler, not both."
        )
    from yearclass.models.cluster import Cluster

    return Cluster(scheduler)


def _cores() -> int:
    """Those that this process may use, which on a shared server are fewer than it has."""
    from loky import cpu_count

    return int(cpu_count())


def _guarded(task: Callable[[Item], Result], item: Item) -> Result | Failure:
    try:
        # The matrices are small, so BLAS threads only slow them and change their last digits.
        with _ONE_AT_A_TIME, threadpool_limits(1):
            return task(item)
    except YearclassError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"It stopped on {type(error).__name__}: {error}", format_exc())
