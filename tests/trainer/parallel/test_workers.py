import threading

import pytest

from polehop_runtime.errors import InputError
from polehop_trainer.parallel import Workers


def divide(job, item):
    return job / item


@pytest.mark.parametrize("count", [1, 2, 5])
def test_results_come_in_order_for_any_number_of_workers(count):
    with Workers(count).start(float, "12") as pool:
        assert pool.map(divide, range(1, 200)) == [12 / item for item in range(1, 200)]
        assert pool.map(divide, []) == []
        assert sorted(pool.completed(divide, [4, 6])) == [(0, 3), (1, 2)]


def test_workers_really_work_at_the_same_time():
    with Workers(3).start(threading.Barrier, 3) as pool:
        assert sorted(pool.map(lambda barrier, _: barrier.wait(60), range(3))) == [0, 1, 2]


@pytest.mark.parametrize("count", [1, 2])
def test_an_error_in_an_item_reaches_the_caller(count):
    with pytest.raises(ZeroDivisionError), Workers(count).start(float, 1) as pool:
        pool.map(divide, [1, 0, 2])


def test_no_workers_is_refused():
    with pytest.raises(InputError, match="--workers is 0"):
        Workers(0)
