"""Steps of a costly test that a search needs again and again, kept within a bound on memory."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

_BYTES = 2**26


class Memo(Generic[Value]):
    """The results last used, each of about `entry_bytes`. Threads share it; it pickles empty."""

    def __init__(self, entry_bytes: int) -> None:
        self._entry_bytes, self._most = entry_bytes, max(_BYTES // entry_bytes, 2)
        self._kept: OrderedDict[Hashable, Value] = OrderedDict()
        self._lock = threading.Lock()

    def __call__(self, compute: Callable[..., Value], *key: Hashable) -> Value:
        """``compute(*key)``, which must be the same whenever `key` is."""
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key]
        value = compute(*key)
        with self._lock:
            self._kept[key] = value
            if len(self._kept) > self._most:
                self._kept.popitem(last=False)
        return value

    def __reduce__(self) -> tuple[Any, ...]:
        return Memo, (self._entry_bytes,)
