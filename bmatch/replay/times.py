"""The `at` column of a log, when it holds dates and times of day in place of seconds."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta

from bmatch_matching.errors import InputError
from bmatch_runtime.wording import quote

_DAY = 86_400
_MOMENT = re.compile(
    r"(?P<date>.*?)[\sT,]*(?:(?<![0-9:])(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-5][0-9](?:[.,][0-9]+)?))?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|(?P<sign>[-+])(?P<hours>[0-9]{2}):?(?P<minutes>[0-9]{2})?)?)?",
    re.IGNORECASE | re.DOTALL,
)
# Once its separators are spaces. Two-digit years come last, as spreadsheets write them.
_DATES = ["%Y %m %d", "%Y%m%d", *(f"{way} {year}" for year in ("%Y", "%y") for way in ("%d %m", "%m %d"))]
_DATES += [f"{way} {year}" for year in ("%Y", "%y") for way in ("%d %b", "%b %d", "%d %B", "%B %d")]
_LONGEST = 100
_FORMS = "seconds, or a time such as 2025-03-14 08:30:00"


def read_times(texts: list[str], blame: Callable[[int, str], InputError], warnings: list[str]) -> list[float]:
    """Seconds from the first day's midnight. One way of writing a date must fit them all."""
    found = []
    for k, text in enumerate(texts):
        moment = _MOMENT.fullmatch(text) if len(text) <= _LONGEST else None
        if not moment or int(moment["hour"] or 0) > (12 if moment["half"] else 24 if moment["date"] else 99):
            raise blame(k, f"{quote(text)} is not a time; expected {_FORMS}")
        found.append(moment)
    days = _days([moment["date"] for moment in found], texts, blame)
    zoned = [bool(moment["zone"]) for moment in found if moment["hour"]]
    if any(zoned) and not all(zoned):
        k = next(k for k, moment in enumerate(found) if moment["hour"] and not moment["zone"])
        raise blame(k, f"{quote(texts[k])} has no time zone, and other times have one")
    seconds = [days[moment["date"]] * _DAY + _clock(moment) for moment in found]
    if "" in days and not any(moment["second"] for moment in found):
        warnings.append(f"{quote(texts[0])} was read as hours and minutes")
    if "" in days and any(seconds[k] < seconds[k - 1] - _DAY / 2 for k in range(1, len(seconds))):
        warnings.append("the times have no dates, so they were all taken to be of one day")
    return seconds


def _clock(moment: re.Match[str]) -> float:
    hour = int(moment["hour"] or 0)
    if moment["half"]:
        hour = hour % 12 + 12 * (moment["half"].upper() == "PM")
    zone = timedelta(hours=int(moment["hours"] or 0), minutes=int(moment["minutes"] or 0)).total_seconds()
    seconds = 3600 * hour + 60 * int(moment["minute"] or 0) + float((moment["second"] or "0").replace(",", "."))
    return seconds + (zone if moment["sign"] == "-" else -zone)


def _days(dates: list[str], texts: list[str], blame: Callable[[int, str], InputError]) -> dict[str, int]:
    """Each date, as days after the first."""
    if not any(dates):
        return {"": 0}
    ways: dict[str, dict[str, date]] = {form: {} for form in _DATES}
    for text in dict.fromkeys(dates):
        spaced = " ".join(re.split(r"[-/.,\s]+", text)).strip()
        for form in list(ways):
            try:
                ways[form][text] = datetime.strptime(spaced, form).date()
            except ValueError:
                del ways[form]
        if not ways:
            k = dates.index(text)
            like = f"a time like {quote(texts[0])} above it" if k else _FORMS
            raise blame(k, f"{quote(texts[k])} is not a time; expected {like}")
    if all("." in text for text in dates):  # Nobody who writes dots puts the month first.
        ways = {form: way for form, way in ways.items() if not form.startswith("%m")} or ways
    first, *others = [{text: (day - way[dates[0]]).days for text, day in way.items()} for way in ways.values()]
    for k, text in enumerate(dates):
        if any(other[text] != first[text] for other in others):
            raise blame(k, f"in {quote(texts[k])} the day or the month could come first; write dates as 2025-03-14")
    return first
