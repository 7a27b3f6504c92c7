"""Runs many independent fits. A task is a picklable function of picklable arguments."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Result = TypeVar("Result")


class Executor(Protocol):
    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """The task's result for each item, in order."""


@dataclass(frozen=True)
class Processes:
    """Local processes, started afresh as on Windows. One worker means this process."""

    workers: int = field(default_factory=lambda: os.cpu_count() or 1)

    def map(self, task: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        alone = partial(_on_one_thread, task)
        if min(self.workers, len(items)) <= 1:
            return map(alone, items)
        # Unlike multiprocessing, loky does not run the user's script again in each worker.
        from loky import get_reusable_executor

        results: Iterator[Result] = get_reusable_executor(self.workers).map(alone, items)
        return results


def make_executor(workers: int | None, scheduler: str | None) -> Executor:
    return Processes(workers) if workers else Processes()


def _on_one_thread(task: Callable[[Item], Result], item: Item) -> Result:
    """The matrices are small, so BLAS threads only slow them and change their last digits."""
    with threadpool_limits(1):
        return task(item)
