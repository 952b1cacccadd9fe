import os
import threading
import time

import loky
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


def test_no_more_items_are_under_way_than_asked_and_the_other_threads_help_within_them():
    under_way, counts, barrier = [], [], threading.Barrier(3)

    def work(item):
        under_way.append(item)
        counts.append(len(under_way))
        if item == 0:  # its three parts need the thread that may take no item of its own
            threads.each(lambda _: barrier.wait(60), range(3))
        under_way.remove(item)

    threads.each(work, range(8), at_once=2)
    assert len(counts) == 8 and max(counts) <= 2


def test_a_failure_ends_the_items_beside_it_at_their_next_step():
    started, deadline = threading.Event(), time.monotonic() + 60

    def work(item):
        if item:
            started.wait(60)
            raise ValueError("bad input")
        started.set()
        while time.monotonic() < deadline:
            threads.spread(lambda *_: None, 1, 1)

    with pytest.raises(ValueError, match="bad input"):
        threads.each(work, range(2))
    assert time.monotonic() < deadline


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="threads are not pinned here")
def test_a_pinned_thread_still_counts_all_the_cores(monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS")
    counts = [threads.thread_count()]

    def pinned():
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        counts.append(threads.thread_count())

    thread = threading.Thread(target=pinned)
    thread.start()
    thread.join()
    assert counts == [loky.cpu_count()] * 2
