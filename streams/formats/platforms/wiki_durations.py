"""When a MediaWiki block ends. Its log holds what the administrator typed, which PHP's `strtotime` read."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from dateutil import parser
from dateutil.relativedelta import relativedelta

from detectors.event import DAY, HOUR
from streams.formats.errors import BadEvent, quoted
from streams.formats.times import Times

_FOREVER = ("", "infinite", "infinity", "indefinite", "never")
_LONGEST = 200  # characters
_LAST_SECOND = 10**11 - 1  # a larger number would be read as milliseconds

_SECONDS = {"sec": 1, "second": 1, "min": 60, "minute": 60, "hour": HOUR, "day": DAY, "week": 7 * DAY}
_SECONDS |= {"fortnight": 14 * DAY, "forthnight": 14 * DAY}
_MONTHS = {"month": 1, "year": 12, "decade": 120}
_ORDINALS = "this first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
_COUNTS = {word: count for count, word in enumerate(_ORDINALS.split())} | {"next": 1, "last": -1}
_SPAN = re.compile(
    rf"((?:[+-] ?)?\d{{1,12}}(?:\.\d{{1,6}})?|\b(?:{'|'.join(_COUNTS)}))"
    rf" ?({'|'.join([*_SECONDS, *_MONTHS, 'weekday'])})s?(?![a-z])"
)
_DAYS_AHEAD = {"yesterday": -1, "today": 0, "midnight": 0, "tomorrow": 1, "next": 1}  # as in "next friday"
_DAY_WORD = re.compile(rf"\b({'|'.join(_DAYS_AHEAD)})\b")
_FILLER = re.compile(r"\b(?:now|and|ago|this)\b|[,()]")


def block_end(start: object, duration: str) -> float | None:
    """In epoch seconds, or None for never.

    >>> [block_end(0, duration) for duration in ("1 hour 30 min", "tomorrow", "indefinite")]
    [5400.0, 86400.0, None]
    """
    text = " ".join(duration.lower().split())
    if text in _FOREVER:
        return None
    began = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=Times().read(start))
    if len(text) <= _LONGEST:
        try:
            return min(_end(began, text), _LAST_SECOND)
        except (ValueError, OverflowError):
            pass
    raise BadEvent("value", f"the block's duration {quoted(duration)} is not understood")


def _end(began: datetime, text: str) -> float:
    moment = _moment(began, _FILLER.sub(" ", _SPAN.sub(" ", text)).strip())
    months = seconds = 0.0
    for word, unit in _SPAN.findall(text):
        count = _COUNTS[word] if word in _COUNTS else float(word.replace(" ", ""))
        count *= -1 if text.endswith("ago") else 1
        months += count * _MONTHS.get(unit, 0)
        seconds += _weekdays(moment, int(count)) if unit == "weekday" else count * _SECONDS.get(unit, 0)
    if moment.year + months / 12 > datetime.max.year - 1:
        return _LAST_SECOND
    # In PHP, a month after 31 January is in March.
    moment = moment.replace(day=1) + relativedelta(months=int(months)) + timedelta(days=moment.day - 1)
    return moment.timestamp() + seconds + (months - int(months)) * 30 * DAY


def _moment(began: datetime, text: str) -> datetime:
    """The date and time that the text names, from which its spans count."""
    if not text:
        return began
    if not (text.isdecimal() and len(text) == len("20240305100000")):
        with suppress(BadEvent):
            return datetime.fromtimestamp(Times().read(text.upper()), UTC)
    day = began.replace(hour=0, minute=0, second=0, microsecond=0)
    day += timedelta(days=sum(_DAYS_AHEAD[word] for word in _DAY_WORD.findall(text)))
    rest = _DAY_WORD.sub(" ", text).replace("noon", "12:00").strip()
    return parser.parse(rest.upper(), default=day, tzinfos=lambda _, offset: offset or 0) if rest else day


def _weekdays(moment: datetime, count: int) -> float:
    """The seconds until that many days from Monday to Friday have come."""
    weeks, extra = divmod(count - 1, 5)
    ahead = [days for days in range(1, 8) if (moment.weekday() + days) % 7 < 5]
    return (7 * weeks + ahead[extra]) * DAY
