"""Closing widgets whole."""

from __future__ import annotations

import ipywidgets


def dispose(widget: ipywidgets.Widget) -> None:
    """Close a widget with its children, layout and style, which `close` alone leaves open."""
    children = getattr(widget, "children", ())
    parts = [getattr(widget, name, None) for name in ("layout", "style")]
    widget.close()
    for part in [*children, *parts]:
        if isinstance(part, ipywidgets.Widget):
            dispose(part)
