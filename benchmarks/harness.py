"""What a speed benchmark consists of. `python -m benchmarks.speed` runs all `speed_*` modules."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """One row of the table. A `speed_*` module lists its rows in `CASES`.

    `setup` builds the data and returns the call to time. `baseline`, if given, does the same for
    the peer or plain version called `baseline_name`. Each is called once beforehand to warm up,
    unless `warm_up` names a cheaper call that compiles the same kernels.
    """

    name: str
    setup: Callable[[], Callable[[], object]]
    baseline_name: str = ""
    baseline: Callable[[], Callable[[], object]] | None = None
    warm_up: Callable[[], object] | None = None
