import threading
import time

import pytest

from seisalign.kernels.runtime import threads


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")


def test_work_comes_back_in_order_and_a_failure_in_any_thread_is_raised():
    nested = threads.each(lambda k: threads.each(abs, [k, -k]), range(50))
    assert nested == [[k, k] for k in range(50)]
    for bad in (0, 1, 49):
        with pytest.raises(ZeroDivisionError):
            threads.each(lambda k, bad=bad: threads.each(lambda x: 1 / x, [1, k - bad]), range(50))


@pytest.mark.parametrize("stage", [0, 1])
def test_a_stage_gets_the_threads_that_the_one_beside_it_has_left(stage):
    """Three items meet at a barrier, which they can do only if each has a thread."""
    barrier, stages = threading.Barrier(3), [int, int]
    stages[stage] = lambda: threads.each(lambda _: barrier.wait(60), range(3))
    assert sorted(threads.each(lambda run: run(), stages)[stage]) == [0, 1, 2]


@pytest.mark.parametrize(("setting", "count"), [("1", 1), ("5", 5), ("3,2", 3)])
def test_omp_num_threads_is_respected(setting, count, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    shares = []
    threads.spread(lambda *ends: shares.append(ends), 100, 10**6)
    assert len(shares) == count
    working = set()
    threads.spread(lambda *_: (working.add(threading.get_ident()), time.sleep(0.002)), 100, 10**9)
    assert len(working) <= count
