"""Users' files as bytes and as text."""

import codecs
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from planner.errors import InputError
from planner.inputs import ceilings

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# A site list has too few words for statistics, so the commonest code pages are tried by what their words look like.
_WORDS = {
    "cp1252": r"(?:[A-Za-z]|[^\x00-\x7f]{1,2}(?![^\x00-\x7f]))+",
    "cp1251": r"[«№]?(?:[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+|[№–—])»?",
    "euc_kr": r"[A-Za-z가-힣]+",
    "gb2312": r"[A-Za-z一-鿿、。（），]+",
    "cp932": r"[A-Za-z一-鿿\u3000-ヿ（）]+",
}
_SUPERSETS = {"euc_kr": "cp949", "gb2312": "gbk"}
_OTHER_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp874", "cp932", "cp949"]
_SAMPLE = 4096  # bytes from which UTF-16, or a file that is not text, is told


class Text(NamedTuple):
    """A file's text, and a warning if its encoding had to be guessed."""

    text: str
    warnings: tuple[str, ...] = ()


def read_bytes(path: Path, *, most: int = ceilings.FILE_BYTES) -> bytes:
    """The whole file, unless it is missing, unreadable or larger than `most` bytes."""
    try:
        size = path.stat().st_size
        if size > most:
            raise InputError(f"{path}: the file has {size:,} bytes; the most accepted is {most:,}")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None


def decode(data: bytes, *, name: str, encoding: str | None = None, way_out: str = "save the file as UTF-8") -> Text:
    """The text of a file, with accents composed, every line ended by "\\n", and no padding.

    A byte-order mark outranks `encoding`. With neither, a code page is guessed, and the warning ends in `way_out`.
    """
    marked = next((named for mark, named in _MARKS.items() if data.startswith(mark)), None)
    if data.startswith(codecs.BOM_UTF8):
        encoding = None
    encoding = marked or encoding or _unmarked_utf16(data[:_SAMPLE])
    warnings: tuple[str, ...] = ()
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            line = data[: getattr(error, "start", 0)].count(b"\n") + 1
            raise InputError(f"{name}: line {line} is not {encoding} text; {way_out}") from None
        text, guess = _guess(data, name, way_out)
        warnings = (f"{name}: not UTF-8; {guess}. If that is wrong, {way_out}",)
    for old, new in (("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\ufeff", "")):
        if old[0] in text:  # one character is found many times as fast as several
            text = text.replace(old, new)
    return Text(unicodedata.normalize("NFC", text.rstrip("\x1a")), warnings)


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) < max(len(head) / 8, 2) or min(even, odd) > max(even, odd) / 4:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _guess(data: bytes, name: str, way_out: str) -> tuple[str, str]:
    """The text of a file that is not UTF-8, and a clause that shows how it was read."""
    head = data[:_SAMPLE]
    if head.startswith(b"%PDF") or len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 50:
        raise InputError(f"{name}: not a text file")
    text = data.decode("utf-8", "surrogateescape")
    strays = len(text) - len(data.decode("utf-8", "ignore"))
    if len(text) - len(text.encode("ascii", "ignore")) > 2 * strays:
        first = _first(r"[\udc80-\udcff]", text)
        text = text.translate({0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)})
        return text, f"its stray bytes were read as cp1252, {_example(text, first)}"
    for page in _likely_pages(data):
        try:
            text = data.decode(page)
        except UnicodeError:
            continue
        return text, f"it was read as {page}, " + _example(text, _first(r"[^\x00-\x7f]", text))
    raise InputError(f"{name}: not UTF-8, and its code page is not clear; {way_out}")


def _likely_pages(data: bytes) -> list[str]:
    start = max(_first(r"[\x80-\xff]", data.decode("latin-1")) - 100, 0)
    words = re.findall(rb"[A-Za-z\x80-\xff](?:(?<=[\x80-\xff])[@-~]|[A-Za-z\x80-\xff])*", data[start : start + 10**6])
    words = list(dict.fromkeys(word for word in words if not word.isascii()))[:500]
    for page, pattern in _WORDS.items():
        fitting = [re.fullmatch(pattern, word.decode(page, "replace").replace("\ufffd", "\0")) for word in words]
        if sum(map(bool, fitting)) >= 0.9 * len(words):
            return [_SUPERSETS.get(page, page), "cp1252"]
    from charset_normalizer import from_bytes

    matches = from_bytes(b" ".join(words), cp_isolation=[*_OTHER_PAGES, "gbk", "cp950"])
    return [*(match.encoding for match in matches), "cp1252"]


def _first(pattern: str, text: str) -> int:
    found = re.search(pattern, text)
    return found.start() if found else 0


def _example(text: str, at: int) -> str:
    before, after = (re.split(r'[\r\n,;\t"]', part) for part in (text[max(at - 20, 0) : at], text[at : at + 20]))
    line = text.count("\n", 0, at) + 1
    return f"which gives {before[-1] + after[0]!r} on line {line}"
