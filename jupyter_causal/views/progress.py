"""Progress bars: a widget in a notebook, a text bar on a terminal."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from jupyter_causal.engine.runtime.progress import Callback, Progress

# Most analyses are over before anyone would look at a bar.
_DELAY = 0.3


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def default_bar(wanted: bool | None) -> Iterator[Callback | None]:
    """The bar for this front end. Where output is redirected there is none, unless `wanted`."""
    notebook = in_notebook()
    if not (notebook or wanted or (sys.stderr and sys.stderr.isatty())):
        yield None
        return
    start = time.monotonic()
    bar: Any = None

    def update(progress: Progress) -> None:
        nonlocal bar
        if bar is None and (wanted or time.monotonic() > start + _DELAY):
            bar = _notebook_bar() if notebook else TextBar()
        if bar is not None:
            bar.update(progress)

    try:
        yield update
    finally:
        if bar is not None:
            bar.close()


def _notebook_bar() -> Any:
    from jupyter_causal.views.render.progress_bar import CellBar

    return CellBar()


class TextBar:
    def __init__(self) -> None:
        from tqdm import tqdm

        # The monitor thread would outlive the bar.
        quiet = type("Bar", (tqdm,), {"monitor_interval": 0})
        self._bar = quiet(leave=False, miniters=0)
        self._stage: tuple[str, int | None] | None = None

    def update(self, progress: Progress) -> None:
        if self._stage != (progress.stage, progress.total):
            self._stage = (progress.stage, progress.total)
            self._bar.set_description_str(progress.stage, refresh=False)
            self._bar.total = progress.total
            self._bar.reset()
        self._bar.set_postfix_str(progress.note, refresh=False)
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        self._bar.close()
