"""What the user calls an object, so that labels and suggested lines can use her word."""

from __future__ import annotations

import sys

from jupyter_causal.basics.errors import outside_caller


def variable_name(value: object) -> str | None:
    """A variable that holds `value` in the calling code or in the notebook."""
    frame, _ = outside_caller()
    scopes = [getattr(sys.modules.get("__main__"), "__dict__", {})]
    # Under a magic the caller is IPython, whose own variables mean nothing to the user.
    if not str(frame.f_globals.get("__name__")).startswith("IPython."):
        scopes = [frame.f_locals, frame.f_globals, *scopes]
    for scope in scopes:
        for name, held in list(scope.items()):
            if held is value and name.isidentifier() and not name.startswith("_"):
                return name
    return None
