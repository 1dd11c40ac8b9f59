"""Stata, SPSS and SAS files, through pyreadstat."""

from __future__ import annotations

import contextlib
import datetime
import io
import re
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.limits import enforce, limits
from jupyter_causal.reading.formats.labelled import Labels, with_labels
from jupyter_causal.reading.formats.libraries import damaged, ignoring_warnings, needing, parsing
from jupyter_causal.reading.ids import indexed
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.selection import distinct
from jupyter_causal.reading.sources import Source, about, read_bytes

_PROGRAMS = {"dta": "Stata", "sav": "SPSS", "por": "SPSS", "sas7bdat": "SAS", "xport": "SAS"}
_WIDTH = re.compile(r"\d*\.?\d*$")
_XPORT_HEADER = re.compile(
    rb"HEADER RECORD\*{7}(LIBRARY |LIBV8   |MEMBER  |MEMBV8  )HEADER RECORD!"
)
_DAY = 86_400
_TRIAL = (
    "import io, sys, pyreadstat\n"
    "pyreadstat.read_sav(io.BytesIO(sys.stdin.buffer.read()), row_limit=1, output_format='dict')"
)
# SIGABRT, SIGBUS on Linux and macOS, SIGSEGV, and Windows' access violation.
_CRASHES = (-6, -7, -10, -11, 0xC0000005)


def read(form: str, source: Source, request: Request) -> pd.DataFrame:
    program = _PROGRAMS[form]
    kind = f"{'an' if program == 'SPSS' else 'a'} {program} file"
    request.only_for(
        kind, "value_labels", *["encoding"] * (form != "por"), *["sheet"] * (form == "xport")
    )
    with needing("statistics", "pyreadstat", kind):
        import pyreadstat

    content = source.content()
    if form == "xport":
        content = _one_member(content, request)
    options = {"encoding": request.encoding} if request.encoding else {}

    def parsed(**more: Any) -> tuple[Any, Any]:
        try:
            return getattr(pyreadstat, f"read_{form}")(io.BytesIO(content), **options, **more)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if isinstance(error, UnicodeError) or "encoding" in str(error):
                raise InputError(
                    "Its text is damaged, or in another encoding than was expected. Pass "
                    "encoding=, such as 'cp1252', to read_table."
                ) from None
            raise

    with parsing(f"{program} file"), ignoring_warnings("pyreadstat"):
        if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-1000:]:
            raise damaged("Stata file", "its end is missing")
        if form == "sav":
            _parse_in_subprocess(content)
        _, metadata = parsed(metadataonly=True)
        _enforce_size(metadata, content, partial(parsed, output_format="dict"), request)
        frame, metadata = parsed()
        if metadata.number_rows not in (None, len(frame)):
            raise damaged(f"{program} file", "rows are missing")
        request.enforce_shape(len(frame), frame.shape[1] - 1)
        _unwrap_durations(frame, parsed, 1000 if form == "dta" else 1, request)
        sets, keys = metadata.value_labels, metadata.variable_to_label
        if form in ("sas7bdat", "xport") and request.value_labels is not False:
            sets = _catalogue(source, pyreadstat.read_sas7bcat)
            # A column may give the format a width, as in REGION8.
            sets = {_WIDTH.sub("", key).upper(): texts for key, texts in sets.items()}
            keys = {name: _WIDTH.sub("", key).upper() for name, key in keys.items()}
    labels = {
        name: Labels(sets[key], metadata.variable_measure.get(name) == "ordinal")
        for name, key in keys.items()
        if key in sets
    }
    for name in frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]:
        frame[name] = _typed(frame[name], metadata.readstat_variable_types[name] == "string")
    return indexed(with_labels(frame, labels, request), request)


def _one_member(content: bytes, request: Request) -> bytes:
    """A transport file with only the chosen data set. pyreadstat reads on into the next as rows.

    The file is a series of 80-byte records (SAS technical paper TS-140). Three describe the
    library, and a data set's third record has its name.
    """
    headers = [found for found in _XPORT_HEADER.finditer(content) if found.start() % 80 == 0]
    members: dict[str, slice] = {}
    for header, end in zip(headers, [*(h.start() for h in headers), None][1:], strict=True):
        if header[1].startswith(b"MEMB"):
            at, width = header.start() + 168, 32 if b"V8" in header[1] else 8
            name = content[at : at + width].decode("latin-1").strip()
            members[distinct([*members, name])[-1]] = slice(header.start(), end)
    if len(content) % 80 or not members:
        raise damaged("SAS file", "rows are missing")
    chosen = members[request.chosen(list(members), "data sets")]
    return content if len(headers) == 2 else content[:240] + content[chosen]


def _unwrap_durations(
    frame: pd.DataFrame, parsed: Callable[..., Any], ticks: int, request: Request
) -> None:
    """A time format may hold a duration, which pyreadstat wraps into a time of day.

    A column with a value outside one day becomes seconds. The file has `ticks` in a second.
    """
    objects = frame.columns[[dtype.kind == "O" for dtype in frame.dtypes]]
    times = [n for n in objects if any(isinstance(v, datetime.time) for v in frame[n].dropna()[:1])]
    if not times:
        return
    seconds = parsed(usecols=times, disable_datetime_conversion=True)[0].astype(float) / ticks
    if long := [name for name in times if ((seconds[name] < 0) | (seconds[name] >= _DAY)).any()]:
        frame[long] = seconds[long]
        request.note(
            "info",
            "durations",
            "Durations were read as seconds.",
            f"read the durations in {listed(long)} as seconds, since some are no time of day.",
            long,
        )


def _parse_in_subprocess(content: bytes) -> None:
    """A damaged SPSS header can crash pyreadstat, and with it the kernel and the user's work."""
    with contextlib.suppress(OSError):  # With no process to be had, read it all the same.
        trial = subprocess.run([sys.executable, "-Pc", _TRIAL], input=content, capture_output=True)
        if trial.returncode in _CRASHES:
            raise damaged("SPSS file", "its header cannot be parsed")


def _enforce_size(
    metadata: Any, content: bytes, parsed: Callable[..., Any], request: Request
) -> None:
    widths = [max(width, 8) for width in metadata.variable_storage_width.values()]
    # SAS transport and SPSS portable files do not state their rows, and are not compressed.
    rows = metadata.number_rows or 0
    request.enforce_shape(rows, len(widths) - 1)
    enforce("max_decompressed_bytes", size := rows * sum(widths), "decompressed bytes")
    request.make_room(24 * rows * len(widths) or 4 * len(content))
    # Stata stores a long text once, however many cells show it.
    start = content.rfind(b"</data><strls>")
    long_texts = content[start : content.rfind(b"</strls>")] if start > 0 else b""
    longest = max(map(len, long_texts.split(b"\0")))
    names = [name for name, kind in metadata.readstat_variable_types.items() if kind == "string"]
    if longest * rows * len(names) > limits.max_decompressed_bytes:
        step = max(1, min(limits.max_decompressed_bytes, 2**28) // (longest * len(names)))
        for offset in range(0, rows, step):
            columns, _ = parsed(usecols=names, row_offset=offset, row_limit=step)
            size += sum(len(text) for column in columns.values() for text in column)
            enforce("max_decompressed_bytes", size, "or more decompressed bytes")


def _catalogue(source: Source, reader: Callable[..., Any]) -> dict[str, dict[Any, str]]:
    """SAS keeps value labels in a file of their own, beside the data."""
    for stem in (source.path.name.partition(".")[0], "formats"):
        if (path := source.path.with_name(f"{stem}.sas7bcat")).is_file():
            with about(path), parsing("SAS catalogue"):
                return reader(io.BytesIO(read_bytes(path)))[1].value_labels
    return {}


def _typed(column: pd.Series, is_text: bool) -> pd.Series:
    """These programs have no missing text but the empty one."""
    if is_text:
        return column.mask(column == "", np.nan)
    written = column.dropna()
    if written.empty:
        return column.astype(float)
    if isinstance(written.iloc[0], datetime.date):
        return pd.Series(column.where(column.notna(), None).to_numpy().astype("datetime64[us]"))
    return column if isinstance(written.iloc[0], datetime.time) else column.astype(float)
