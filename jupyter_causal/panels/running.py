"""Work in a background thread, so that the kernel stays free to hear Cancel."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import ipywidgets
import traitlets

from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.notes import quiet
from jupyter_causal.engine.runtime.progress import Callback, Cancelled, Progress
from jupyter_causal.views.render import markup
from jupyter_causal.views.render.progress_bar import ProgressBar
from jupyter_causal.views.render.widgets import dispose

T = TypeVar("T")

THREAD = "jupyter_causal panel"
# Clicks and finished runs change widgets from different threads, one at a time.
WIDGETS = threading.RLock()
# Most runs are over before anyone would look at a bar.
_DELAY = 0.3


class Remedy(NamedTuple):
    """A button that applies some options and runs again."""

    label: str
    apply: Callable[[], object]


# The button for the options of a note or an error, if they can be applied where it is shown.
Mender = Callable[[Mapping[str, Any]], Remedy | None]


def no_remedy(options: Mapping[str, Any]) -> None:
    return None


def handler(action: Callable[[], object]) -> Callable[..., None]:
    """A widget callback that ignores its event and holds the lock."""

    def handle(*event: Any) -> None:
        with WIDGETS:
            action()

    return handle


_deferred: list[dict[Callable[[], None], None]] = []


@contextmanager
def _one_change() -> Iterator[None]:
    """Hold `WIDGETS`, and at the end do once each action that `after_change` was given."""
    with WIDGETS:
        _deferred.append({})
        try:
            yield
        finally:
            for action in _deferred.pop():
                action()


def after_change(action: Callable[[], None]) -> None:
    """Act now or, while a result is being put on show, when all that follows from it is done."""
    with WIDGETS:
        if _deferred:
            _deferred[-1][action] = None
        else:
            action()


def plain_words(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Try fewer variables."
    return (
        "This failed for a reason that jupyter_causal did not foresee, which is a fault in the "
        f"package: {type(error).__name__}: {error}"
    )


class Latest:
    """Runs one piece of work at a time. Starting another makes the last one stale."""

    def __init__(self) -> None:
        self._current: object | None = None

    def stop(self) -> None:
        self._current = None

    def start(
        self,
        work: Callable[[Callable[[], None]], T],
        done: Callable[[T], None],
        failed: Callable[[Exception], None],
    ) -> None:
        """`work` gets a function that raises once it is stale. Stale work is never delivered."""
        token = self._current = object()

        def check() -> None:
            if self._current is not token:
                raise Cancelled

        def run() -> None:
            try:
                with quiet():  # The panel shows a result's warnings itself.
                    value = work(check)
                with _one_change():
                    check()
                    done(value)
            except Cancelled:
                pass
            except Exception as error:
                with WIDGETS:
                    if self._current is token:
                        failed(error)

        threading.Thread(target=run, name=THREAD, daemon=True).start()


class Runner(ipywidgets.VBox):
    """A row of `controls` with Cancel, the progress of the run, and what went wrong.

    While `watching`, the progress shows the graph so far. `mender` gives the button for an error
    that has a remedy.
    """

    is_running = traitlets.Bool(False)

    def __init__(self, *controls: ipywidgets.Widget, watching: bool = True) -> None:
        self._latest, self._watching = Latest(), watching
        self.cancel = ipywidgets.Button(description="Cancel", icon="stop")
        self.cancel.on_click(handler(lambda: self.stop("Cancelled.")))
        self.status = ipywidgets.HTML()
        self.status.add_class("jc-status")
        self._bars = ipywidgets.Box()
        self._bar: ProgressBar | None = None
        self.error = ipywidgets.HTML()
        self.mender: Mender = no_remedy
        self._remedy: Remedy | None = None
        self._mend = ipywidgets.Button().add_class("jc-remedy")
        self._mend.on_click(handler(lambda: self._remedy and self._remedy.apply()))
        row = ipywidgets.HBox([*controls, self.cancel, self.status]).add_class("jc-row")
        super().__init__([row, self._bars, self.error, self._mend])
        self.stop()

    def start(self, what: str, work: Callable[[Callback], T], done: Callable[[T], None]) -> None:
        """Run ``work(progress)``, and hand its value to `done` unless it is stale by then."""
        self.stop(f"{what}…")
        self.cancel.layout.display, self.is_running = None, True
        began = time.monotonic()

        def watched(check: Callable[[], None]) -> T:
            def progress(state: Progress) -> None:
                with WIDGETS:
                    check()
                    if time.monotonic() > began + _DELAY:
                        self._show(state)

            return work(progress)

        def finished(value: T) -> None:
            self._idle()
            done(value)

        self._latest.start(watched, finished, self.fail)

    def stop(self, status: str = "") -> None:
        self._latest.stop()
        self._idle(status)

    def fail(self, problem: str | Exception) -> None:
        self.stop()
        message = problem if isinstance(problem, str) else plain_words(problem)
        if isinstance(problem, InputError) and problem.remedy:
            self._remedy = self.mender(problem.remedy)
        if self._remedy:
            self._mend.description = self._mend.tooltip = self._remedy.label
            self._mend.layout.display = None
        self.error.value = markup.block(
            f'<div role="alert">{markup.paragraphs([message], "error")}</div>'
        )

    def close(self) -> None:
        self._latest.stop()
        super().close()

    def _idle(self, status: str = "") -> None:
        self.cancel.layout.display, self.is_running = "none", False
        if self._bar is not None:
            self._bar.layout.display, self._bar = "none", None
        self.status.value = f'<span role="status">{markup.escaped(status)}</span>' * bool(status)
        self.error.value, self._remedy, self._mend.layout.display = "", None, "none"

    def _show(self, state: Progress) -> None:
        if self._bar is None:
            # An old bar is only closed now, since the page may still be building it when it ends.
            self._bar, old = ProgressBar(), self._bars.children
            self._bars.children = (self._bar,)
            for bar in old:
                dispose(bar)
        self._bar.update(state if self._watching else replace(state, graph=None))
