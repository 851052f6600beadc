"""From a path to its text."""

from pathlib import Path

from bmatch_matching.errors import InputError


def read_text(path: Path) -> str:
    """Decode a UTF-8 file, with or without a byte-order mark."""
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    try:
        text = content.decode("utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8 CSV or JSON") from None
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return text
