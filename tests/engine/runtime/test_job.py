import threading
import time

import joblib
import pytest
from threadpoolctl import threadpool_info

import jupyter_causal as jc
from jupyter_causal.engine.runtime import Cancelled, Job, checkpoint


def workers():
    return [t for t in threading.enumerate() if t.name.startswith("jupyter_causal")]


def forever(started, task):
    started.append(task)
    while True:
        checkpoint()
        time.sleep(0.001)


def test_outputs_keep_the_order_of_the_tasks():
    def slower_first(_, task):
        time.sleep(0.002 * (10 - task))
        return task

    seen = []
    with Job(4, seen.append) as job:
        assert list(job.map(slower_first, None, range(10), stage="Work")) == list(range(10))
    assert (seen[-1].stage, seen[-1].done, seen[-1].total) == ("Work", 10, 10)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, Cancelled])
def test_stopping_ends_running_tasks_and_drops_queued_ones(stop):
    started, before = [], workers()

    def callback(progress):
        if started:
            raise stop

    with pytest.raises(stop), Job(2, callback) as job:
        list(job.map(forever, started, range(100)))
    assert len(started) <= 2
    assert set(workers()) <= set(before)


def test_an_error_in_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), Job(2, False) as job:
        list(job.map(divmod, 1, [1, 0, 2]))


def test_blas_has_one_thread_inside_and_its_own_number_after():
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with Job(1, False):
        pass
    before = counts()
    with Job(1, False):
        with Job(1, False):
            pass
        assert set(counts()) == {1}
    assert counts() == before


def test_a_compilation_is_announced():
    import numba

    from jupyter_causal.engine.runtime import compiled  # noqa: F401

    seen = []
    with Job(1, seen.append):
        assert numba.njit(lambda x: x + 1)(1) == 2
    assert "Compiling" in seen[0].note


def test_a_test_reports_its_running_pvalue_and_processes_give_the_same():
    fit, seen = jc.peel(jc.simulate.peeling(4, graph="hub").data, "X*"), []
    result = jc.edge_test(fit, [("Y2", "Y3")], n_resamples=120, progress=seen.append)
    assert (seen[-1].done, seen[-1].total, seen[-1].note) == (120, 120, f"p = {result.pvalue:.3g}")
    with joblib.parallel_config(backend="loky"):
        assert (jc.edge_test(fit, [("Y2", "Y3")], n_resamples=120).null == result.null).all()


def test_the_text_bar_shows_only_when_asked_for_outside_a_terminal(capsys):
    for progress in (None, True):
        with Job(1, progress) as job:
            job.report("Counting", 1, 2)
        assert ("Counting" in capsys.readouterr().err) == bool(progress)
