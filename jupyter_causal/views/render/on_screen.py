"""How each scene was last drawn live, so that a saved figure can be the one that the user made."""

from __future__ import annotations

import threading
from weakref import WeakKeyDictionary

from jupyter_causal.views.render.layout import Layout
from jupyter_causal.views.scene import Scene

_drawn: WeakKeyDictionary[object, tuple[Scene, Layout]] = WeakKeyDictionary()
_lock = threading.Lock()


def remember(graph: object, scene: Scene, layout: Layout) -> None:
    with _lock:
        _drawn.pop(graph, None)
        _drawn[graph] = scene, layout


def forget(graph: object) -> None:
    with _lock:
        _drawn.pop(graph, None)


def layout_of(scene: Scene) -> Layout | None:
    with _lock:
        drawn = list(_drawn.values())
    # As text, since a scene may hold NaN, which equals nothing.
    wanted = repr(scene)
    return next((layout for shown, layout in reversed(drawn) if repr(shown) == wanted), None)
