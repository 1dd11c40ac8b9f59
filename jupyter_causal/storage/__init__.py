"""Results to files and back: a zip archive of one JSON document and raw arrays."""

from __future__ import annotations

import json
import os
import zipfile
from typing import Any

from jupyter_causal import __version__
from jupyter_causal.basics.errors import InputError
from jupyter_causal.basics.files import as_path, replacing
from jupyter_causal.engine.result import Result
from jupyter_causal.reading.sources import ZIP, about, open_zip, read_bytes, zip_member
from jupyter_causal.storage.values import Decoder, Encoder, UnknownError

__all__ = ["load", "save"]

_FORMAT = "jupyter_causal"
_VERSION = 1
_DOCUMENT = "jupyter_causal.json"
_FOREIGN = (
    "It is not a result that jupyter_causal saved. Tables are opened with read_table and graphs "
    "with CausalGraph.read."
)


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write `result` to exactly `path`. If writing fails, a file already there is kept."""
    target = as_path(path)
    encoder = Encoder()
    document = {
        "format": _FORMAT,
        "format_version": _VERSION,
        "written_by": __version__,
        "result": encoder.encode(result),
    }
    text = json.dumps(document, allow_nan=False, separators=(",", ":"))
    with replacing(target) as stream, zipfile.ZipFile(stream, "w") as archive:
        for name, content in {_DOCUMENT: text.encode(), **encoder.members}.items():
            # With no time or system in it, the same result is always the same file.
            member = zipfile.ZipInfo(name)
            member.create_system, member.external_attr = 3, 0o644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED, compresslevel=1)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a result written by its ``save`` method, in this or any earlier release.

    The file holds only numbers and text, so opening one runs no code from it.

    Parameters
    ----------
    path : str or path
        The file.

    Returns
    -------
    Result
        As it was saved, with its options, seed, warnings and the version that computed it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import jupyter_causal as jc
    >>> cells = jc.datasets.sachs(log=True).data
    >>> result = jc.independence_test(cells, "praf", "PIP3")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     result.save(pathlib.Path(folder, "test.causal"))
    ...     jc.load(pathlib.Path(folder, "test.causal")).pvalue == result.pvalue
    True
    """
    source = as_path(path)
    with about(source):
        content = read_bytes(source)
        if ZIP.startswith(content):
            raise InputError("It is empty or truncated. Copy or save it again.")
        if not content.startswith(ZIP):
            raise InputError(_FOREIGN)
        archive = open_zip(content)
        if _DOCUMENT not in archive.namelist():
            raise InputError(_FOREIGN)
        text = zip_member(archive, _DOCUMENT)
        try:
            return _result(json.loads(text), archive)
        except InputError:
            raise
        except (
            ArithmeticError,
            AttributeError,
            LookupError,
            RuntimeError,
            TypeError,
            ValueError,
        ) as error:
            raise InputError(
                f"It is damaged ({type(error).__name__}: {str(error)[:100]}). "
                "Copy or save it again."
            ) from None


def _result(document: Any, archive: zipfile.ZipFile) -> Result:
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(_FOREIGN)
    version, release = document["format_version"], str(document.get("written_by"))[:20]
    upgrade = (
        f"It was written by jupyter_causal {release} and this is {__version__}: "
        "upgrade to a newer release to open it."
    )
    if type(version) is not int or version < 1:
        raise ValueError(f"the format version is {version!r}")
    if version > _VERSION:
        raise InputError(f"Its format is version {version}, newer than {_VERSION}. {upgrade}")
    try:
        result = Decoder(archive).decode(document["result"])
    except UnknownError as error:
        raise InputError(f"It holds {error}, which is unknown here. {upgrade}") from None
    if not isinstance(result, Result):
        raise ValueError("it holds no result")
    if not isinstance(result.options, dict) or not isinstance(result.version, str):
        raise ValueError("its options or version are malformed")
    return result
