"""Where bytes enter: size limits, compression and damage."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import LimitError, NoMemoryError, enforce, ran_out_of_memory

# What the standard library raises on a damaged or encrypted archive.
DAMAGE = (
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)
ZIP = b"PK\x03\x04"
_CHUNK = 2**24
_KEPT_UNCHECKED = 2**28


@contextlib.contextmanager
def about(path: Path) -> Iterator[None]:
    """Put the file's name in front of any InputError raised inside.

    Parsers catch errors of every class and call the file damaged. If what they caught was a lack
    of memory, that is reported here in its place.
    """
    cannot = f"Cannot read {path.name or str(path)!r}."
    handling = sys.exception()  # A caller may be reading because memory ran out earlier.
    try:
        yield
    except LimitError as error:
        raise type(error)(f"{cannot} {error}") from None
    except Exception as error:
        if ran_out_of_memory(error, since=handling):
            raise NoMemoryError(
                f"{cannot} There is not enough memory. Free some, or read a smaller file."
            ) from None
        if isinstance(error, InputError):
            raise InputError(f"{cannot} {error}") from None
        raise


def read_bytes(path: Path) -> bytes:
    """The content of a file within the limits, with gzip, bzip2 or xz undone."""
    try:
        if not path.exists():
            near = os.listdir(path.parent) if path.parent.is_dir() else []
            hint = nearest(path.name, near)
            raise InputError(f"There is no such file in {str(path.parent.absolute())!r}.{hint}")
        if not path.is_file():
            raise InputError("It is a folder or a device. Give the path of a file.")
        enforce("max_file_bytes", path.stat().st_size, "bytes")
        content = path.read_bytes()
    except (OSError, UnicodeError) as error:
        raise InputError(f"{getattr(error, 'strerror', None) or error}.") from None
    if content.startswith(b"\x1f\x8b"):
        return _expanded(lambda: gzip.open(io.BytesIO(content)))
    if content.startswith(b"BZh") and content[4:10] == b"1AY&SY":
        return _expanded(lambda: bz2.open(io.BytesIO(content)))
    if content.startswith(b"\xfd7zXZ\0"):
        return _expanded(lambda: lzma.open(io.BytesIO(content)))
    return content


def _expanded(opener: Callable[[], Any]) -> bytes:
    """These formats do not declare their size, so a large stream is measured before it is kept."""
    with _undamaged():
        chunks, size = [], 0
        with opener() as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                enforce("max_decompressed_bytes", size, "or more decompressed bytes")
                if size <= _KEPT_UNCHECKED:
                    chunks.append(chunk)
        if size <= _KEPT_UNCHECKED:
            return b"".join(chunks)
        chunks.clear()
        with opener() as stream:
            return stream.read()


def open_zip(content: bytes) -> zipfile.ZipFile:
    """An archive whose members fit the limit; `zipfile` never reads past a declared size."""
    with _undamaged():
        archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    enforce("max_decompressed_bytes", size, "decompressed bytes")
    return archive


def zip_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with _undamaged(), archive.open(name) as stream:
        # Asking for the declared size bounds the memory even where that size is false.
        return stream.read(archive.getinfo(name).file_size + 1)


def only_member(archive: zipfile.ZipFile) -> bytes:
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
    if len(names) != 1:
        raise InputError(f"It is an archive of {listed(names) or 'nothing'}. Unpack it first.")
    return zip_member(archive, names[0])


@contextlib.contextmanager
def _undamaged() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"It is truncated or damaged ({str(error)[:100]}). Copy or save it again."
        ) from None
