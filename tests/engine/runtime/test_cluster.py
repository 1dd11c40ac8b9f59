import os
import signal

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import jupyter_causal as jc
from jupyter_causal.engine.runtime import Cancelled, Job

pytestmark = pytest.mark.filterwarnings("ignore::jupyter_causal.CausalWarning")

NETWORK = jc.simulate.peeling(70, n=200).data
SKEWED = jc.simulate.orderings(5, n=300).data
CURVED = jc.simulate.additive(5, n=100).data
NAMES = list(SKEWED.columns)


@pytest.fixture(scope="module")
def client():
    settings = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **settings,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client


def tasks_run(client):
    def count(dask_scheduler):
        return {n: p.state_counts["memory"] for n, p in dask_scheduler.task_prefixes.items()}

    counts = client.run_on_scheduler(count)
    return [sum(c for name, c in counts.items() if word in name) for word in ("run_sent", "data")]


@pytest.mark.parametrize(
    "analysis",
    [
        lambda **run: jc.peel(NETWORK, "X*", **run),
        lambda **run: jc.peel_glm(jc.simulate.peeling_glm(5).data, "X*", **run),
        lambda **run: jc.edge_table(jc.peel(NETWORK, "X*", n_jobs=1), n_resamples=150, **run),
        lambda **run: jc.pc(NETWORK, **run),
        lambda **run: jc.pc(CURVED, test="additive", alpha=0.05, **run),
        lambda **run: jc.effect_screen(SKEWED, NAMES[0], size=2, **run),
        lambda **run: jc.regression_test(SKEWED, NAMES[0], NAMES[1:], n_resamples=500, **run),
        lambda **run: jc.ordering_set(SKEWED, n_resamples=500, **run),
    ],
    ids=["peel", "glm", "edges", "pc", "additive", "screen", "regression", "orderings"],
)
def test_the_cluster_gives_the_numbers_of_one_worker(client, analysis):
    before, seen = tasks_run(client)[0], []
    with joblib.parallel_config(backend="dask"):
        result = analysis(progress=seen.append)
    assert tasks_run(client)[0] > before
    assert seen
    assert_frame_equal(result.to_frame(), analysis(n_jobs=1).to_frame(), check_exact=True)


def test_an_array_is_sent_once_for_all_the_maps_of_a_job(client):
    data, before = np.arange(10_000.0), tasks_run(client)[1]
    with joblib.parallel_config(backend="dask"), Job(-1, False) as job:
        for shift in range(3):
            outputs = job.map(lambda shared, i: shared[0][i] + shared[1], (data, shift), range(20))
            assert list(outputs) == [i + shift for i in range(20)]
    # The array, and one small description of the work for each map.
    assert tasks_run(client)[1] - before == 1 + 3


@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_large_array_arrives_whole_with_no_warning(client):
    data = np.arange(2_000_000.0)
    with joblib.parallel_config(backend="dask"), Job(-1, False) as job:
        assert list(job.map(np.take, data, [0, -1])) == [0, 1_999_999]


def test_a_job_inside_a_dask_task_does_not_wait_for_the_cluster(client):
    def study(base):
        with joblib.parallel_config(backend="dask"), Job(-1, False) as job:
            return sum(job.map(pow, base, range(3)))

    assert [task.result(timeout=120) for task in client.map(study, range(4))] == [1, 3, 7, 13]
    with joblib.parallel_config(backend="dask"):
        sums = joblib.Parallel(-1, timeout=120)(map(joblib.delayed(study), range(4)))
    assert sums == [1, 3, 7, 13]


def test_cancelling_leaves_the_other_tasks_unrun(client):
    def cancel(progress):
        if progress.done:
            raise Cancelled

    fit, before = jc.peel(NETWORK, "X*"), tasks_run(client)[0]
    with joblib.parallel_config(backend="dask"), pytest.raises(Cancelled):
        jc.edge_table(fit, n_resamples=100_000, progress=cancel)
    assert tasks_run(client)[0] - before < 20


def test_killing_the_workers_midway_changes_no_number(client):
    fit, alive = jc.peel(NETWORK, "X*"), list(client.run(os.getpid).values())

    def kill(progress):
        if alive and progress.done >= 300 * (3 - len(alive)):
            os.kill(alive.pop(), signal.SIGKILL)

    with joblib.parallel_config(backend="dask"):
        result = jc.edge_test(fit, [("Y1", "Y70")], n_resamples=1500, progress=kill)
    assert not alive
    assert (
        result.null == jc.edge_test(fit, [("Y1", "Y70")], n_resamples=1500, n_jobs=1).null
    ).all()
