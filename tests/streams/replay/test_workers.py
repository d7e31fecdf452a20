import multiprocessing
import os

import pytest

from streams.errors import RunError
from streams.replay.workers import Workers


def test_each_task_keeps_the_order_of_its_items():
    tasks = ["abc", "", "defg", "h", "ij"]
    with Workers(list, 2) as workers:
        items = list(workers.items(tasks))
    assert ["".join(item for item in items if item in task) for task in tasks] == tasks
    assert not multiprocessing.active_children()


def test_an_error_is_raised_in_the_parent_and_ends_the_other_tasks():
    with pytest.raises(TypeError, match="cannot be interpreted as an integer") as raised, Workers(range, 2) as workers:
        sum(workers.items([10**15, "three"]))
    assert "Traceback" in raised.value.__notes__[0]
    assert not multiprocessing.active_children()


def test_a_worker_that_dies_is_reported():
    with pytest.raises(RunError, match="fewer --jobs"), Workers(os._exit, 1) as workers:
        list(workers.items([9]))
