import threading

import pytest
from ipywidgets.widgets.widget import _instances

import jupyter_causal as jc
from jupyter_causal.engine.runtime.progress import Progress
from jupyter_causal.panels import running
from jupyter_causal.panels.fields import EFFECTS, SURE
from jupyter_causal.panels.running import Runner
from tests.panels.driving import (
    choose,
    click,
    find,
    genes,
    go,
    learn,
    move,
    press,
    set_field,
    settle,
    words,
)

pytestmark = pytest.mark.usefixtures("no_pictures")


@pytest.mark.parametrize("fails", [False, True])
def test_a_stale_run_never_overwrites_a_newer_one(fails):
    runner, shown, release, delivered = Runner(), [], threading.Event(), threading.Event()

    def slow(progress):
        release.wait()
        return 1 / 0 if fails else "old"

    runner.start("Old", slow, shown.append)
    runner.start(
        "New", lambda progress: "new", lambda value: (shown.append(value), delivered.set())
    )
    assert delivered.wait(60)
    release.set()
    settle()
    assert shown == ["new"]
    assert runner.error.value == ""


def test_cancel_stops_the_work_at_its_next_report():
    runner, steps, pressed = Runner(), [], threading.Event()

    def work(progress):
        pressed.wait()
        progress(Progress("Step"))
        steps.append("went on")

    runner.start("Working", work, steps.append)
    press(runner, "Cancel", wait=False)
    assert "Cancelled." in words(runner)
    pressed.set()
    settle()
    assert not steps


def test_cancel_ends_a_real_run_and_its_workers(opened, monkeypatch):
    monkeypatch.setattr(running, "_DELAY", 0)
    panel = opened(fit=jc.peel(genes(), "X*"))
    set_field(panel, "Perturbations", 1_000_000)
    asking, reported = panel._current.asking, threading.Event()
    asking.runner._bars.observe(lambda change: reported.set(), "children")
    asking.question.ask(["Y1", "Y2"])
    assert reported.wait(60), words(panel)
    press(panel, "Cancel")
    assert asking.view.answer is None
    assert find(panel, "Ask again")
    assert not [t for t in threading.enumerate() if t.name.startswith("jupyter_causal")]


@pytest.mark.parametrize(
    ("error", "expected"),
    [(MemoryError(), "ran out of memory"), (KeyError("<b>"), "KeyError: '<b>'")],
)
def test_an_unforeseen_error_is_told_without_a_traceback(error, expected):
    def work(progress):
        raise error

    runner = Runner()
    runner.start("Working", work, print)
    settle()
    assert expected in words(runner)
    assert runner.cancel.layout.display == "none"


def test_many_runs_leave_no_pile_of_models_and_closing_leaves_none(opened, monkeypatch):
    monkeypatch.setattr(running, "_DELAY", 0)
    before = set(_instances)
    panel = opened(df=genes())
    move(panel, "X*", "Instruments")
    counts = []
    for run in range(6):
        learn(panel, "Peeling", Seed=run % 2)
        go(panel, SURE)
        set_field(panel, "Perturbations", 20)
        click(panel, "Y1", "Y2")
        learn(panel, "PC", Alpha=0.01 + run % 2 / 2)
        go(panel, EFFECTS)
        choose(panel, "Y1", "Y2", "Y3")
        assert panel.result.interventions == ("Y1", "Y2")
        counts.append(len(_instances))
    assert counts[-2:] == counts[2:4]
    panel.close()
    assert [_instances[key] for key in set(_instances) - before] == []
