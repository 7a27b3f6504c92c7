from functools import partial

import pytest

from tests.models import tasks
from yearclass import FitError, SettingsError
from yearclass.models.executor import Processes, make_executor


@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_order(workers):
    assert list(Processes(workers).map(tasks.square, range(5))) == [0, 1, 4, 9, 16]
    assert list(Processes(workers).map(tasks.square, [])) == []


@pytest.mark.parametrize("workers", [1, 2])
def test_a_failed_task_loses_no_others(workers):
    first, failed, last = Processes(workers).map(tasks.reciprocal, [2, 0, 4], failed=str)
    assert (first, last) == (0.5, 0.25)
    assert "ZeroDivisionError" in failed
    with pytest.raises(FitError, match="ZeroDivisionError"):
        list(Processes(workers).map(tasks.reciprocal, [2, 0, 4]))


def test_the_task_of_a_lost_worker_is_run_again(tmp_path):
    results = Processes(2).map(partial(tasks.die_once, tmp_path), range(6))
    assert list(results) == [0, 1, 4, 9, 16, 25]
    assert (tmp_path / "died").exists()


def test_a_task_that_always_kills_its_worker_fails_alone():
    results = list(Processes(2).map(tasks.die_always, range(6), failed=str))
    assert "worker died" in results.pop(2)
    assert results == [0, 1, 9, 16, 25]


def test_impossible_choices_of_workers_are_refused():
    with pytest.raises(SettingsError, match="not both"):
        make_executor(2, "tcp://127.0.0.1:8786")
    with pytest.raises(SettingsError, match="1 or more"):
        make_executor(0, None)
