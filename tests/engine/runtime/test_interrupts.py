"""An interrupt or a cancellation while a kernel compiles."""

import signal
import threading

import numba
import pytest
from numba.core import event

from jupyter_causal.engine.runtime import Cancelled, Job
from jupyter_causal.engine.runtime.compiled import kernel
from jupyter_causal.engine.runtime.interrupts import uninterrupted


class Stall(event.Listener):
    """Keeps the compiler busy until it is released, and calls `then` once it is."""

    def __init__(self, then=lambda: None):
        self.then, self.released, self.finished = then, threading.Event(), False

    def on_start(self, _):
        self.then()
        self.released.wait(60)

    def on_end(self, _):
        self.finished = True


@pytest.fixture
def twice():
    """A kernel with no file, and so no cache."""
    exec("def twice(x): return 2 * x", namespace := {})
    return kernel(namespace["twice"])


@pytest.fixture(autouse=True)
def usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_an_interrupt_ends_the_call_and_never_reaches_the_compiler(twice):
    stall = Stall(lambda: signal.raise_signal(signal.SIGINT))
    with event.install_listener("numba:compile", stall):
        with pytest.raises(KeyboardInterrupt):
            twice(1)
        assert not stall.finished
    stall.released.set()
    assert (twice(2), numba.njit(lambda x: x + 1)(1)) == (4, 2)


@pytest.mark.parametrize("in_worker", [False, True])
def test_a_callback_can_cancel_while_the_compiler_works(twice, in_worker):
    def cancel(progress):
        if "Compiling" in progress.note:
            raise Cancelled

    with event.install_listener("numba:compile", stall := Stall()):
        with pytest.raises(Cancelled), Job(2, cancel) as job:
            list(job.map(lambda _, x: twice(x), None, [1, 2], holds_gil=not in_worker))
        assert not stall.finished
    stall.released.set()
    assert twice(2) == 4


def test_an_error_of_the_compiler_reaches_the_caller(twice):
    with pytest.raises(numba.TypingError):
        twice(None)


def test_an_interrupt_that_is_held_back_comes_at_the_end():
    steps = []
    with pytest.raises(KeyboardInterrupt), uninterrupted():
        signal.raise_signal(signal.SIGINT)
        steps.append("finished")
    assert (steps, signal.getsignal(signal.SIGINT)) == (["finished"], signal.default_int_handler)
