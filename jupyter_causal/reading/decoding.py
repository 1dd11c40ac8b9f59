"""Bytes to text, whatever program saved them."""

from __future__ import annotations

import codecs
import contextlib
import re
from collections.abc import Callable

from jupyter_causal.basics.errors import InputError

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
    *("mac_roman", "cp850", "koi8_r", "cp932", "gb2312", "big5", "euc_kr", "euc_jp"),
]
_WESTERN = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüœßÀÁÂÃÄÅÆÇÈÉÊÍÎÑÓÔÖØÚÜµ°±²³×·€£§©®‰–—‘’“”«»ºª…\xa0")
_NOT_WESTERN = re.compile(r"[^\W\d_a-zA-Zµ²³]{3}|[²³£][a-zó]|[a-z]{2}[“”–—…‘][a-z]")
_STRAY = re.compile(r"[\udc80-\udcff]")
_CONTROLS = re.compile(r"[\x00-\x08\x0e-\x19]")
_FOREIGN_WORD = re.compile(rb"[^\x00-\x20,;]{0,30}[\x80-\xff][^\x00-\x20,;]{0,30}")


def unicode_form(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if encoding is None and abs(even - odd) > min(len(content), 4096) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return encoding


def is_utf8(content: bytes) -> bool:
    """Whether the bytes are UTF-8, but for a character that may be cut at their end."""
    try:
        codecs.utf_8_decode(content, "strict", False)
    except UnicodeError:
        return False
    return True


def decoded(content: bytes, encoding: str | None, guessed: Callable[[str, str], None]) -> str:
    """Text whose lines end in a line feed.

    A legacy code page is not marked in a file, so `guessed` is told the choice and a word that
    depends on it.
    """
    if encoding is None:
        encoding = unicode_form(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(
                f"It is damaged, or is not {encoding} text ({error}). Save it again as UTF-8."
            ) from None
        _refuse_binary(content[:4096].decode("latin-1"))
        encoding, text = _mixed_utf8(content) or _in_code_page(content)
        guessed(encoding, _foreign_word(text))
    except LookupError:
        raise InputError(
            f"encoding={encoding!r} is unknown. Examples are 'utf-8', 'cp1252' and 'shift_jis'."
        ) from None
    _refuse_binary(text[:4096])
    if "\0" in text:
        raise InputError("It holds zero bytes, so it is damaged. Copy or save it again.")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def starting_encoding(head: bytes, guessed: Callable[[str, str], None]) -> str:
    """The encoding of a file that is too large to decode at once, by its start."""
    if (form := unicode_form(head)) or is_utf8(head):
        return form or "utf-8"
    encoding, text = _in_code_page(head.rpartition(b"\n")[0] or head)
    guessed(encoding, _foreign_word(text))
    return encoding


def _foreign_word(text: str) -> str:
    word = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    return word[0] if word else ""


def _refuse_binary(head: str) -> None:
    if _CONTROLS.search(head):
        raise InputError("It is not text, nor a binary format that is known here. Save it as text.")


def _mixed_utf8(content: bytes) -> tuple[str, str] | None:
    """UTF-8 into which a few characters were pasted from Windows."""
    text = content.decode("utf-8", "surrogateescape")
    foreign = re.findall(r"[^\x00-\x7f]", text[:1_000_000])
    strays = [character for character in foreign if _STRAY.match(character)]
    if len(foreign) <= 3 * len(strays) or not foreign:
        return None

    def western(stray: re.Match[str]) -> str:
        return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")

    return "UTF-8 mixed with cp1252", _STRAY.sub(western, text)


def _in_code_page(content: bytes) -> tuple[str, str]:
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
    for choice in [*choices, "cp1252", "gb18030"]:
        with contextlib.suppress(UnicodeError):
            return choice, content.decode(choice)
    return "latin-1", content.decode("latin-1")
