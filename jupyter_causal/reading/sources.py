"""Where bytes enter: size limits, compression and damage."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from jupyter_causal.basics.errors import InputError, listed, nearest
from jupyter_causal.basics.limits import (
    NoMemoryError,
    enforce,
    ran_out_of_memory,
    require_memory,
)
from jupyter_causal.reading.decoding import starting_encoding, unicode_form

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
# A bgzip file is a series of gzip members, so one that is cut between two of them unpacks without
# an error. Section 4.1.2 of the SAM specification has it end in an empty member.
_BGZF_START = re.compile(rb"\x1f\x8b\x08\x04.{8}BC\x02\0", re.DOTALL)
_BGZF_END = re.compile(_BGZF_START.pattern + rb"..(\x03\0|\x01\0\0\xff\xff)\0{8}\Z", re.DOTALL)
_CHUNK = 2**24
_KEPT_UNCHECKED = 2**28
_HEAD = 2**16
_LONGEST_LINE = 2**28


@contextlib.contextmanager
def about(path: Path, remedies: bool = False) -> Iterator[None]:
    """Put the file's name in front of any InputError raised inside.

    Parsers catch errors of every class and call the file damaged. If what they caught was a lack
    of memory, that is reported here in its place. A remedy is a reading option, so it is kept only
    if the caller takes such `remedies`.
    """
    cannot = f"Cannot read {path.name or str(path)!r}."
    handling = sys.exception()  # A caller may be reading because memory ran out earlier.
    try:
        yield
    except Exception as error:
        if ran_out_of_memory(error, since=handling):
            raise NoMemoryError(
                f"{cannot} There is not enough memory. Free some, or read a smaller file."
            ) from None
        if isinstance(error, InputError):
            raise InputError(
                f"{cannot} {error}", remedy=error.remedy if remedies else None
            ) from None
        raise


class Source:
    """A file with gzip, bzip2, xz or Zstandard undone, which can be read more than once."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            if not path.exists():
                near = os.listdir(path.parent) if path.parent.is_dir() else []
                hint = nearest(path.name, near)
                raise InputError(f"There is no such file in {str(path.parent.absolute())!r}.{hint}")
            if not path.is_file():
                raise InputError("It is a folder or a device. Give the path of a file.")
            self.size = path.stat().st_size
            with path.open("rb") as stream:
                start = stream.read(16)
                stream.seek(max(self.size - 64, 0))
                end = stream.read()
        except (OSError, UnicodeError) as error:
            raise InputError(f"{getattr(error, 'strerror', None) or error}.") from None
        if _BGZF_START.match(start) and not _BGZF_END.search(end):
            raise InputError(
                "It lacks the empty block that ends every bgzip file, so it is truncated. Copy or "
                "make it again. If you know it to be whole, unpack it with gunzip."
            )
        opener: Any = open
        if start.startswith(b"\x1f\x8b"):
            opener = gzip.open
        elif start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
            opener = bz2.open
        elif start.startswith(b"\xfd7zXZ\0"):
            opener = lzma.open
        elif start.startswith(b"\x28\xb5\x2f\xfd"):
            opener = _open_zstd
        self.packed = opener is not open
        self._open: Callable[[], Any] = lambda: opener(path, "rb")

    @contextlib.contextmanager
    def open(self) -> Iterator[Any]:
        with _reading_errors(), self._open() as stream:
            yield stream

    @cached_property
    def head(self) -> bytes:
        with self.open() as stream:
            return stream.read(_HEAD)

    @cached_property
    def opening(self) -> str:
        """The start as text, good enough to know a format by."""
        text = self.head.decode(unicode_form(self.head) or "utf-8", "replace")
        return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")

    def enter(self, archive: zipfile.ZipFile) -> None:
        """From now on stand for the only file in `archive`, which this file is."""
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if len(names) != 1:
            raise InputError(f"It is an archive of {listed(names) or 'nothing'}. Unpack it first.")
        self._open, self.packed = lambda: archive.open(names[0]), True
        for known in ("head", "opening"):
            self.__dict__.pop(known, None)

    def enforce_size(self, expanded: int = 0) -> None:
        """Hold the file, and what it has been seen to expand to, to the limits."""
        enforce("max_file_bytes", self.size, "bytes")
        if self.packed:
            enforce("max_decompressed_bytes", expanded, "or more decompressed bytes")

    def content(self) -> bytes:
        """All of it. No stream declares its size, so a large one is measured before it is kept."""
        self.enforce_size()
        chunks, size = [], 0 if self.packed else self.size
        with self.open() as stream:
            while self.packed and (chunk := stream.read(_CHUNK)):
                size += len(chunk)
                self.enforce_size(size)
                if size <= _KEPT_UNCHECKED:
                    chunks.append(chunk)
        if self.packed and size <= _KEPT_UNCHECKED:
            return b"".join(chunks)
        chunks.clear()
        require_memory(size, "its content", "Free some memory, or make the file smaller")
        with self.open() as stream:
            return stream.read(size + 1)

    def lines(
        self, limited: bool, guessed: Callable[[str, str], None], keep_tabs: bool = False
    ) -> Iterator[tuple[int, str]]:
        """Each line that is not blank, with its number, and with no more than it in memory.

        Lines are stripped. `keep_tabs` leaves the tabs at their ends, which mark empty cells.
        """
        encoding, size = starting_encoding(self.head, guessed), 0
        with self.open() as stream, io.TextIOWrapper(stream, encoding, "replace") as text:
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                size += len(line)
                if limited:
                    self.enforce_size(size)
                if len(line) == _LONGEST_LINE:
                    raise InputError(f"Line {number} has over {_LONGEST_LINE:,} characters.")
                if line := line.lstrip("\ufeff").lstrip().rstrip(" \n" if keep_tabs else None):
                    yield number, line


def _open_zstd(path: Path, mode: str) -> io.BufferedReader:
    import pyarrow as pa

    return io.BufferedReader(pa.input_stream(path.open(mode), compression="zstd"))


def read_bytes(path: Path) -> bytes:
    """The content of a file within the limits, decompressed."""
    return Source(path).content()


def open_zip(content: bytes) -> zipfile.ZipFile:
    """An archive whose members fit the limit; `zipfile` never reads past a declared size."""
    with _reading_errors():
        archive = zipfile.ZipFile(io.BytesIO(content))
    size = sum(member.file_size for member in archive.infolist())
    enforce("max_decompressed_bytes", size, "decompressed bytes")
    return archive


def zip_member(archive: zipfile.ZipFile, name: str) -> bytes:
    with _reading_errors(), archive.open(name) as stream:
        # Asking for the declared size bounds the memory even where that size is false.
        return stream.read(archive.getinfo(name).file_size + 1)


@contextlib.contextmanager
def _reading_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"It is packed in a way that Python cannot undo ({error}). Unpack it first."
        ) from None
    except DAMAGE as error:
        if isinstance(error, OSError) and error.errno:  # The disk or the network, not the file.
            raise InputError(f"{error.strerror}.") from None
        if isinstance(error, RuntimeError) and "encrypted" in str(error):
            raise InputError("It is a password-protected archive. Unpack it first.") from None
        raise InputError(
            f"It is truncated or damaged ({str(error)[:100]}). Copy or save it again."
        ) from None
