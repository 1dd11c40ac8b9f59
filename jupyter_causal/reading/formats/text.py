"""Text with a separator: streamed if it is large and regular, and otherwise split whole."""

from __future__ import annotations

import pandas as pd

from jupyter_causal.reading import delimited
from jupyter_causal.reading.decoding import decoded
from jupyter_causal.reading.layout import find_table
from jupyter_causal.reading.regular import regular_grid
from jupyter_causal.reading.request import TEXT_OPTIONS, Request
from jupyter_causal.reading.sources import Source
from jupyter_causal.reading.values import typed_frame


def read(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a text file", *TEXT_OPTIONS)
    source.enforce_size()
    if streamed := regular_grid(source, request):
        return typed_frame(*streamed, request)
    content = source.content()
    request.make_room(3 * len(content))
    text = decoded(content, request.encoding, request.guessed_encoding)
    del content
    rows, separator = delimited.text_rows(text, request)
    grid = find_table(rows, separator, request, text.count("\n") - text.count("\n\n"))
    del text, rows
    return typed_frame(grid, separator, request)
