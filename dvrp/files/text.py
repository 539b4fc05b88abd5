"""The one place where a user's bytes become text."""

import codecs
import logging
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from dvrp.errors import InputError

MAX_FILE_BYTES = 800 * 2**20
"""Room for the full matrix of the largest case, at 8 bytes a value."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp932", "gbk", "cp949", "cp950"]
_SAMPLE = 2**16
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\0\u200b\u200e\u200f\ufeff]")


def read_text(path: str | Path, encoding: str | None = None, limit: int = MAX_FILE_BYTES) -> str:
    """A file's text with `\\n` line ends, whichever way it was saved."""
    return decode(read_bytes(path, limit), path, encoding)


def read_bytes(path: str | Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """Read a file of at most `limit` bytes. Any failure is an `InputError`."""
    try:
        with Path(path).open("rb") as file:
            size = Path(path).stat().st_size  # 0 for a pipe.
            content = b"" if size > limit else file.read(size or limit + 1)
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}", path) from error
    if max(size, len(content)) > limit:
        raise InputError(f"the file is larger than the limit of {limit // 2**20} MB", path)
    return content


def decode(content: bytes, path: str | Path, encoding: str | None = None) -> str:
    """Turn a file's bytes into text with Unix line ends.

    A byte-order mark decides the encoding, then `encoding`, then the content. The user is warned if
    a code page has to be guessed.
    """
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content) or "utf-8"
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; try utf-8 or cp1252", path) from None
    except UnicodeError as error:
        if encoding != "utf-8":
            before = content[: getattr(error, "start", 0)]
            raise InputError(f"not valid {encoding}", path, before.count(b"\n") + 1) from error
        _refuse_binary(content[:_SAMPLE].decode("latin-1"), path)
        text = _decode_legacy(content, path)
    _refuse_binary(text[:_SAMPLE], path)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n")
    return _without_fence(text.replace("\r\n", "\n").replace("\r", "\n"))


def tidy(text: str) -> str:
    """One cell or name without padding or invisible characters, and with accents composed."""
    if text.isascii() and text.isprintable():
        return text.strip()
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def folded(text: str) -> str:
    """A keyword as it is compared: without regard to letter case or full-width forms."""
    return unicodedata.normalize("NFKC", text).casefold()


def quoted(text: str) -> str:
    """A value for a message, cut short if it is long."""
    return f"'{text[:60]}...'" if len(text) > 60 else f"'{text}'"


def some(texts: Sequence[str], shown: int = 5) -> str:
    """The first few values for a message, and how many more there are."""
    more = f" and {len(texts) - shown} more" if len(texts) > shown else ""
    return ", ".join(map(quoted, texts[:shown])) + more


def warn(cause: str, path: str | Path | None = None, line: int | None = None) -> None:
    """Tell the user of a choice that was made in reading their file."""
    logging.getLogger("dvrp").warning("warning: %s", InputError(cause, path, line))


def _unmarked_utf16(content: bytes) -> str | None:
    head = content[:_SAMPLE]
    if head[1::2].count(0) > len(head) / 4 > 4 * head[::2].count(0):
        return "utf-16-le"
    if head[::2].count(0) > len(head) / 4 > 4 * head[1::2].count(0):
        return "utf-16-be"
    return None


def _refuse_binary(head: str, path: str | Path) -> None:
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > max(2, len(head) / 100):
        raise InputError("not a text file", path)


def _decode_legacy(content: bytes, path: str | Path) -> str:
    """Decode text that is not valid UTF-8, as UTF-8 with stray bytes or in a guessed code page."""
    escaped = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    first = next(stray.finditer(escaped)).start()
    sample = escaped[max(0, first - _SAMPLE) : first + _SAMPLE]
    if len(re.findall(r"[^\x00-\x7f]", sample)) >= 2 * len(stray.findall(sample)):
        page = "UTF-8 with some cp1252"
        text = stray.sub(lambda m: bytes([ord(m[0]) & 0xFF]).decode("cp1252", "replace"), escaped)
    else:
        page = _code_page(content)
        text = content.decode(page, "replace")
    cause = f"not UTF-8, so read as {page}. If names look wrong, give 'encoding' or save as UTF-8"
    warn(cause, path, escaped.count("\n", 0, first) + 1)
    return text


def _code_page(content: bytes) -> str:
    """Guess the code page of a text.

    Detection is unreliable for a few accents among Latin letters, so those count as Western.
    """
    words = re.findall(rb"[\x40-\x7e\x80-\xff]+", content[: 16 * _SAMPLE])
    sample = b" ".join(word for word in words if not word.isascii())
    if re.search(rb"(?:[\x81-\x9f][^ ]){2}", sample):
        with suppress(UnicodeError):
            sample.decode("cp932")
            return "cp932"
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _without_fence(text: str) -> str:
    """Blank the code fence around text that was copied from a page, keeping line numbers."""
    if text.startswith("```") and (body := text.rstrip()).endswith("\n```"):
        return body[body.index("\n") : -3]
    return text
