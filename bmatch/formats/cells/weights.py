"""From the cells that hold weights to exact numbers. One notation must fit them all."""

import re
from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from bmatch.formats.cells.answers import Answer, as_weights, says_can
from bmatch.formats.cells.exact import Blame, to_exact
from bmatch.formats.cells.numbers import CURRENCY, is_number, is_numeral, quote, to_plain
from bmatch.formats.cells.sheet import Term
from bmatch.formats.reading import Reading
from bmatch_matching.errors import InputError

_MARKS = {"", "-", "--", "\u2013", "\u2014", "\u2212", "~", "n/a", "#n/a", "na", "nan", ".nan", "null", "none"}
_INFINITY = re.compile(r"([-+\u2212]?)(?:\.?inf|infinity|∞)")
_EITHER_WAY = re.compile(r"[^0-9.,]*[1-9][0-9]{0,2}([.,])[0-9]{3}[^0-9.,eE]*")
_ONLY_A_FRACTION = re.compile(r"[.,](?![0-9]{3}(?![0-9eE]))")
_LONG_SAMPLE = 10_000


def is_mark(text: str, reading: Reading) -> bool:
    """Whether it may stand for a forbidden pair, or is the answer in a can/cannot table."""
    if isinstance(text, Answer):
        return True
    folded = text.casefold()
    return folded in _MARKS or bool(_INFINITY.fullmatch(folded)) or folded in map(str.casefold, reading.forbidden)


def infinitely_good(text: str, reading: Reading) -> str:
    hint = "with --minimize only +inf" if reading.minimize else "for costs give --minimize; here only -inf"
    return f"the weight {quote(text)} is infinitely good; {hint} forbids a pair"


def read_weights(
    terms: Sequence[Term],
    codes: NDArray[np.int32],
    reading: Reading,
    place: Callable[[int], str],
    advise: Callable[[int], str] = lambda _: "",
) -> tuple[NDArray[np.bool_], NDArray[Any]]:
    """Which of the cells `terms[codes[k]]` allow a pair, and the weights of those.

    `place(k)` says where one is, and `advise(k)` what to do if it is no number.
    """
    present = np.zeros(len(terms), np.bool_)
    present[codes] = True
    used = np.flatnonzero(present)
    cells = list(compress(terms, present.tolist()))

    def cell_of(index: int) -> int:
        return int((codes == used[index]).argmax())

    def blame(index: int, message: str) -> InputError:
        return reading.error(message, place(cell_of(index)))

    def no_number(index: int) -> InputError:
        text = str(cells[index])
        advice = advise(cell_of(index))
        # Forbidding `7 min` or `yes` would silence the error and spoil the answer.
        if not advice and not says_can(text) and not re.match(r"[^#]*\d|=", text):
            advice = "if it forbids the pair, name it in --forbidden"
        return blame(index, f"the weight {quote(text)} is not a number{'; ' if advice else ''}{advice}")

    if (answers := as_weights(cells, _marks(reading))) is not None:
        can = next((str(cell) for cell, answer in zip(cells, answers, strict=True) if answer), None)
        reading.remarks.append(f"can/cannot: {quote(can)} weighs 1" if can else "can/cannot")
        cells = answers
    if (quick := _already_plain(cells, reading)) is not None:
        plain, floats = quick
    else:
        plain = _plain(cells, reading, blame, no_number)
        floats = np.array(plain, np.float64)
    values = to_exact(plain, floats, cells, reading, blame)
    lookup, allowed = np.zeros(len(terms), values.dtype), np.zeros(len(terms), np.bool_)
    lookup[used], allowed[used] = values, values == values
    allowed = allowed.take(codes)
    return allowed, lookup.take(codes[allowed])


def _marks(reading: Reading) -> set[str]:
    return _MARKS.union(mark.casefold() for mark in reading.forbidden)


def _plain(cells: list[Term], reading: Reading, blame: Blame, no_number: Callable[[int], InputError]) -> list[str]:
    """Each cell as a program would write it, and "nan" for a forbidden pair."""
    marks = _marks(reading)
    plain = [repr(cell) if isinstance(cell, float) else "nan" if cell.casefold() in marks else cell for cell in cells]
    written = [k for k, cell in enumerate(cells) if isinstance(cell, str) and plain[k] is cell and cell != "nan"]
    texts = [plain[k] for k in written]
    numerals = {}
    for k, text in zip(written, texts, strict=True):
        if len(text) < 10 and (infinity := _INFINITY.fullmatch(text.casefold())):
            if (infinity[1] in "+") != reading.minimize:
                raise blame(k, infinitely_good(text, reading))
            plain[k] = "nan"
        elif not (text.isdigit() and text.isascii()):
            numerals[k] = text
    decimal = reading.decimal or _decimal_mark(numerals, len(numerals) < len(texts), reading, blame)
    for k, text in numerals.items():
        if (number := to_plain(text, decimal)) is None:
            if is_numeral(text):
                raise blame(k, f"the weight {quote(text)} does not fit the decimal mark {decimal!r} (see --decimal)")
            raise no_number(k)
        plain[k] = number
    if len(signs := set(CURRENCY.findall("".join(numerals.values())))) > 1:
        k = next(k for k, text in numerals.items() if max(signs) in text)
        raise blame(k, f"the weight {quote(numerals[k])} is in another currency than those in {min(signs)}")
    if decimal == "," and not reading.decimal and any("," in text for text in numerals.values()):
        reading.remarks.append("decimal commas")
    return plain


def _already_plain(cells: list[Any], reading: Reading) -> tuple[list[str], NDArray[np.float64]] | None:
    """The quick way, for bare digits with one decimal mark: the same as `_plain` gives, and its floats."""
    if not all(map(is_number, reading.forbidden)):
        return None
    try:
        plain, short = cells.copy(), np.flatnonzero(np.fromiter(map(len, cells), np.int32, len(cells)) < 5)
        marks = [k for k in short.tolist() if cells[k].casefold() in _MARKS]
        for k in marks:
            plain[k] = "0"
        text = ";".join(plain)
        decimal = reading.decimal or ("," if "," in text else ".")
        usual = decimal == "." and reading.delimiter in (",", None)
        if not (reading.decimal or usual or _ONLY_A_FRACTION.search(text) or decimal not in text):
            return None
        if text.encode().translate(None, b"0123456789eE+-;" + decimal.encode()):
            return None
        if decimal == ",":
            text = text.replace(",", ".")
            plain = text.split(";")
        floats = _to_floats(text)
    except (TypeError, ValueError):
        return None
    if len(floats) != len(cells):
        return None
    for k in marks:
        plain[k], floats[k] = "nan", np.nan
    reading.remarks += ["decimal commas"] if decimal == "," and not reading.decimal else []
    return plain, floats


def _to_floats(text: str) -> NDArray[np.float64]:
    """msgspec reads long decimals several times faster than `float`, but takes only JSON's forms: not +1 or .5."""
    try:
        return np.array(msgspec.json.decode(f"[{text.replace(';', ',')}]", type=list[float]), np.float64)
    except msgspec.DecodeError:
        return np.fromiter(map(float, text.split(";")), np.float64)


def _decimal_mark(numerals: dict[int, str], has_integers: bool, reading: Reading, blame: Blame) -> str:
    """Cells that fit only one notation decide. `1,234` fits both, and then the rest of the file must."""
    votes = {".": 0, ",": 0}
    doubtful: dict[int, re.Match[str]] = {}
    for k, text in numerals.items():
        if found := _EITHER_WAY.fullmatch(text):
            doubtful[k] = found
        elif len(fitting := [mark for mark in votes if to_plain(text, mark)]) == 1:
            votes[fitting[0]] += 1
            if votes[fitting[0]] > _LONG_SAMPLE:
                break
    if any(votes.values()) or not doubtful:
        return max(votes, key=votes.__getitem__)

    k, found = next(iter(doubtful.items()))
    sign, other = found[1], "." if found[1] == "," else ","
    if sign == "." and reading.delimiter in (",", None):
        return "."
    # No format that writes 950 without decimals writes 1.2 as 1.200.
    grouped = has_integers and any(re.search("0[^0-9]*$", each[0]) for each in doubtful.values())
    if grouped or reading.delimiter == ",":
        decimal = other
    elif reading.delimiter is not None and (sign == ",") == (reading.delimiter == ";"):
        decimal = sign
    else:
        readings = " or ".join(f"{to_plain(found[0], mark)} (--decimal {mark})" for mark in votes)
        raise blame(k, f"the weight {quote(found[0])} could be {readings}; give one of the two")
    contrary = "." if decimal == "," else ","
    reading.warnings.append(
        f"{quote(found[0])} was read as {to_plain(found[0], decimal)}; --decimal {contrary} reads it the other way"
    )
    return decimal
