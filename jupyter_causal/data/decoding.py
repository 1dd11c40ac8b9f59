"""Bytes to text, whatever program saved them."""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable

from jupyter_causal.errors import InputError

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("mac_roman", "cp850", "koi8_r", "cp932", "gb18030", "big5", "cp949", "euc_jp"),
]
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüœßÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÖØÚÜµ°±²³×·€£§©®‰–—‘’“”«»ºª…\xa0")
_NOT_WESTERN = re.compile(r"[^\W\d_a-zA-Zµ²³]{3}|[²³£][a-zó]|[a-z]{2}[“”–—…‘][a-z]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[^\x00-\x20,;]{0,30}[\x80-\xff][^\x00-\x20,;]{0,30}")


def decoded(content: bytes, encoding: str | None, guessed: Callable[[str, str], None]) -> str:
    """Text whose lines end in a line feed.

    A legacy code page is not marked in a file, so `guessed` is told the choice and a word that
    depends on it.
    """
    if encoding is None:
        encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and (head := content[:4096]).count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(
                f"It is damaged, or is not {encoding} text ({error}). Save it again as UTF-8."
            ) from None
        _refuse_binary(content[:4096].decode("latin-1"))
        encoding = _code_page(content)
        text = content.decode(encoding)
        word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        guessed(encoding, word[0] if word else "")
    except LookupError:
        raise InputError(
            f"encoding={encoding!r} is unknown. Examples are 'utf-8', 'cp1252' and 'shift_jis'."
        ) from None
    _refuse_binary(text[:4096])
    if "\0" in text:
        raise InputError("It holds zero bytes, so it is damaged. Copy or save it again.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _refuse_binary(head: str) -> None:
    if _CONTROLS.search(head):
        raise InputError("It is not text, nor a binary format that is known here. Save it as text.")


def _code_page(content: bytes) -> str:
    import charset_normalizer

    # A table is mostly digits, which would drown the few words that tell code pages apart.
    lines = [line for line in content.splitlines() if not line.isascii()][:200]
    words = b" ".join(dict.fromkeys(_FOREIGN_WORD.findall(b"\n".join(lines)[:100_000])))
    western = words.decode("cp1252", "replace")
    choices = []
    # Detectors do badly on a word or two, and Western Windows is by far the likeliest source.
    if all(c.isascii() or c in _WESTERN for c in western) and not _NOT_WESTERN.search(western):
        choices.append("cp1252")
    else:
        matches = charset_normalizer.from_bytes(words, cp_isolation=_CODE_PAGES)
        choices += [match.encoding for match in matches]
    for choice in [*choices, "cp1252"]:
        try:
            content.decode(choice)
        except UnicodeError:
            continue
        return choice
    return "latin-1"
