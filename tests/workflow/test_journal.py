import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from yearclass.models.diagnostics.refits import Refit
from yearclass.models.executor import Processes
from yearclass.models.laplace.search import Attempt
from yearclass.workflow.journal import FOLDER, resuming


@pytest.fixture
def run(tmp_path):
    """Maps over items, and gives the results and the items that were really computed."""
    workspace = SimpleNamespace(directory=tmp_path, executor=Processes(1))

    def run(items, identity="same", stop_at=None, error=KeyboardInterrupt):
        computed = []

        def task(item):
            if item == stop_at:
                raise error
            computed.append(item)
            frames = Refit(rows=pl.DataFrame({"x": [item]})), Refit("no rows")
            return Attempt(np.array([item / 3]), np.float64(item)), *frames

        with resuming(workspace, "work", identity) as executor:
            return list(executor.map(task, items, failed=str)), computed

    return run


def test_an_interrupted_batch_resumes(run, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(range(4), stop_at=2)
    results, computed = run(range(4))
    assert computed == [2, 3]
    assert [each[0].values.item() for each in results] == [0, 1 / 3, 2 / 3, 1]
    assert [each[1].rows.item() for each in results] == [0, 1, 2, 3]
    assert not (tmp_path / FOLDER).exists()


def test_only_the_failed_task_is_repeated(run):
    run(range(4), stop_at=1, error=MemoryError)
    assert run(range(4))[1] == [1]


def test_other_work_reuses_nothing(run):
    run(range(4), stop_at=3, error=MemoryError)
    assert run(range(4), identity="changed")[1] == [0, 1, 2, 3]


def test_named_items_are_found_in_another_batch(run):
    run([1, 2, 3], identity=["a", "b", "c"], stop_at=2, error=MemoryError)
    results, computed = run([2, 3], identity=["b", "c"])
    assert computed == [2]
    assert [each[0].neg_log_lik for each in results] == [2, 3]


def test_a_file_that_is_cut_short_or_is_not_a_result_is_computed_again(run, tmp_path):
    run(range(4), stop_at=3, error=MemoryError)
    first, second, _ = sorted((tmp_path / FOLDER).glob("*/*"))
    first.write_bytes(first.read_bytes()[:50])
    second.write_bytes(pickle.dumps(Path("not a result")))
    assert run(range(4))[1] == [0, 1, 3]
