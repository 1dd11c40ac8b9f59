"""Paths as users give them, and writing a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from jupyter_causal.basics.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: object) -> Path:
    text = os.fspath(path) if isinstance(path, os.PathLike) else path
    if not isinstance(text, str) or not text or "\0" in text:
        raise InputError(f"path must be the name of a file, not {str(path)[:60]!r}.")
    if text.startswith(("http://", "https://", "ftp://")):
        raise InputError(f"{text!r} is a web address. Download the file and give its path.")
    return Path(os.path.expanduser(text))


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A stream that becomes `path` only once it is whole: a failure leaves the old file."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        if not target.parent.is_dir():
            raise InputError(f"Cannot write {str(path)!r}: its folder does not exist. Create it.")
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {str(path)!r}: it is a folder or a device.")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"Cannot write {str(path)!r}: it is read-only. Choose another name.")
        with open(draft, "xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {str(path)!r}: {error.strerror or error}.") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
