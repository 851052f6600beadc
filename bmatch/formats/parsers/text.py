"""From a path to its bytes, and from bytes to text."""

import codecs
import io
import re
import sys
from pathlib import Path

from bmatch.formats.cells.numbers import quote
from bmatch.formats.limits import MAX_BYTES
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError

STANDARD_INPUT = "-"

_MARKS = [
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it begins with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_GZIP = b"\x1f\x8b"
_SAMPLE = 2**16
_CHUNK = 2**24
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")


def name_of(path: Path) -> str:
    return "standard input" if str(path) == STANDARD_INPUT else str(path)


def read_bytes(path: Path) -> bytes:
    """`-` is standard input. A gzipped file gives what it unpacks to."""
    name, piped = name_of(path), str(path) == STANDARD_INPUT
    try:
        if not piped and path.stat().st_size > MAX_BYTES:
            raise _too_large(f"{name}: larger")
        with open(sys.stdin.fileno(), "rb", closefd=False) if piped else path.open("rb") as stream:
            content = _read_all(stream, f"{name}: larger")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    if not content.startswith(_GZIP):
        return content
    import gzip
    import zlib

    try:
        return _read_all(gzip.GzipFile(fileobj=io.BytesIO(content)), f"{name}: it unpacks to more")
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short: {error}") from None


def _read_all(stream: io.BufferedIOBase, complaint: str) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        chunks.append(chunk)
        if (size := size + len(chunk)) > MAX_BYTES:
            raise _too_large(complaint)
    return b"".join(chunks)


def _too_large(complaint: str) -> InputError:
    return InputError(f"{complaint} than the limit of {MAX_BYTES // 2**30} GiB")


def decode(content: bytes, reading: Reading) -> str:
    encoding = reading.encoding or _declared(content)
    try:
        try:
            text = content.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or _is_mostly_utf8(content):
                raise
            text = _from_code_page(content, reading)
    except UnicodeDecodeError as error:
        before = error.object[: error.start].decode(encoding or "latin-1", "replace")
        place = "line " + str(before.count("\n") + 1)
        raise reading.error(
            f"not valid {encoding or error.encoding} text; name its encoding with --encoding", place
        ) from None
    except (LookupError, UnicodeError):
        raise InputError(f"--encoding: {encoding!r} is not a text encoding; try utf-8, utf-16 or cp1252") from None
    if "\0" in text or _CONTROL.search(text, 0, _SAMPLE):
        raise _binary(reading)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # Old Windows tools end a file with Ctrl-Z.
    if not text or text.isspace():
        raise reading.error("the file is empty")
    if encoding in ("utf-16", "utf-32", "utf-16-le", "utf-16-be"):
        reading.remarks.append(encoding.upper())
    return text


def _binary(reading: Reading) -> InputError:
    return reading.error("this is binary data; bmatch reads CSV, TSV, XLSX, JSON, YAML and .npy")


def _declared(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # In UTF-16 every digit and delimiter has a zero byte, always on the same side.
    even, odd = content[:_SAMPLE:2], content[1:_SAMPLE:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 4 + 2 * others.count(0):
            return encoding
    return None


def _is_mostly_utf8(content: bytes) -> bool:
    """Then one stray byte must not garble every other id."""
    text = content[: 16 * _SAMPLE].decode("utf-8", "replace")
    return len(re.findall("[^\0-\x7f\ufffd]", text)) > 2 * text.count("\ufffd")


def _from_code_page(content: bytes, reading: Reading) -> str:
    """Nothing in a file names its code page, so the guess is shown. It can change only how ids are spelt."""
    if _CONTROL.search(content[:_SAMPLE].decode("latin-1")):
        raise _binary(reading)
    first = re.search(rb"[\x80-\xff]", content)
    start = max(0, first.start() - 100) if first else 0
    words = [word for word in re.findall(rb"[@-\xff]+", content[start : start + _SAMPLE]) if not word.isascii()]
    sample = b" ".join(words)
    encoding = _code_page(sample)
    text = content.decode(encoding)
    example = quote(max(words[:20], key=len, default=b"").decode(encoding, "replace"))
    reading.warnings.append(f"not UTF-8, so read as {encoding}, which gives {example}; --encoding names another")
    return text


def _code_page(sample: bytes) -> str:
    western = sample.decode("cp1252", "replace")
    accented = sum(char.isalpha() and not char.isascii() for char in western)
    if "\ufffd" not in western and accented <= 1 + sum(char.isascii() and char.isalpha() for char in western):
        # Central European letters come out as signs in the middle of a word.
        return "cp1250" if re.search("[a-z][³¹¿¾¥£¯]|[³¹¿¾£¯][a-z]", western) else "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_OTHER_SCRIPTS, "cp1250", "cp1252"]).best()
    return best.encoding if best else "cp1252"
