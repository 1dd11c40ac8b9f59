import threading
import time
import warnings

import joblib
import pytest

import jupyter_causal as jc
from jupyter_causal.basics.notes import Notes, quiet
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


def test_a_job_inside_a_task_stops_with_the_outer_job():
    def inner(started, task):
        with Job(1, False) as job:
            list(job.map(forever, started, [task]))

    def callback(progress):
        if started:
            raise Cancelled

    started, before = [], workers()
    with pytest.raises(Cancelled), Job(2, callback) as job:
        list(job.map(inner, started, range(4)))
    assert set(workers()) <= set(before)


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading", "sequential"])
def test_each_back_end_of_joblib_gives_the_outputs_in_order(backend):
    with joblib.parallel_config(backend=backend), Job(2, False) as job:
        assert list(job.map(pow, 2, range(20))) == [2**power for power in range(20)]


def test_quiet_keeps_the_notes_of_a_job_and_its_tasks_and_no_other_thread():
    def note(_, message):
        (notes := Notes()).caution("test", message, message)
        return list(notes)

    with pytest.warns(jc.CausalWarning) as issued, quiet(), Job(2, False) as job:
        assert list(job.map(note, None, ["task"])) == [["task"]]
        (cell := threading.Thread(target=note, args=(None, "cell"))).start()
        cell.join()
    assert [str(warning.message) for warning in issued] == ["cell"]


def test_a_warning_shows_each_time_its_line_runs():
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("default")
        for _ in range(3):
            Notes().info("test", "A line was left out.", "Left out line 11.")
    assert [warning.filename for warning in issued] == [__file__] * 3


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
