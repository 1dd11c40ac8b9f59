import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from jupyter_causal.engine.runtime import Job, blas


def counts():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture
def two_threads():
    with Job(1, False):  # This loads SciPy's library.
        pass
    with threadpool_limits(2, "blas"):
        yield


@contextmanager
def job_in_a_thread():
    entered, leave = threading.Event(), threading.Event()

    def run():
        with Job(1, False):
            entered.set()
            leave.wait()

    (thread := threading.Thread(target=run)).start()
    entered.wait()
    try:
        yield
    finally:
        leave.set()
        thread.join()


def test_the_last_of_overlapping_jobs_restores_the_limit(two_threads):
    panel = job_in_a_thread()
    with Job(1, False):
        panel.__enter__()
    during = counts()
    panel.__exit__(None, None, None)
    assert (during, counts()) == ({1}, {2})


def test_a_job_in_any_thread_sets_the_limit_and_keeps_one_chosen_meanwhile(two_threads):
    with job_in_a_thread():
        assert counts() == {1}
        threadpool_limits(3, "blas")
    assert counts() == {3}


class Mkl(threading.local):
    """MKL's rule: a thread's own limit holds, unless it is 0."""

    internal_api, own = "mkl", 0

    @property
    def dynlib(self):
        return SimpleNamespace(MKL_Set_Num_Threads_Local=self.set_own)

    @property
    def num_threads(self):
        return self.own or 8

    def set_own(self, limit):
        before, self.own = self.own, limit
        return before


def test_a_limit_for_each_thread_is_set_in_each_and_restored(monkeypatch):
    mkl = Mkl()
    monkeypatch.setattr(blas, "_libraries", lambda: [mkl])
    with job_in_a_thread():
        with Job(2, False) as job:
            assert mkl.num_threads == 1
            assert set(job.map(lambda _, task: mkl.num_threads, None, range(4))) == {1}
        assert mkl.own == 0
