"""Times as machines and people write them, read as epoch seconds to the microsecond."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from unicodedata import normalize
from zoneinfo import ZoneInfo

from msgspec import ValidationError, convert

from detectors.event import DAY
from streams.formats import calendars, limits
from streams.formats.errors import Ambiguous, BadEvent, BadFile, quoted
from streams.formats.settings import DateOrder

# 10**11 seconds is the year 5138 and 10**11 milliseconds is 1973, so an epoch's size gives its unit.
_MICROSECONDS_PER_UNIT = ((10**11, 10**6), (10**14, 10**3), (10**17, 1))
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:")
_COMPACT = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)(?:T?(\d{4}(?:\d\d)?)(Z|[+-]\d{4})?)?")
# A spreadsheet rounds to 1.71E+09 and R to 1.710411e+09, but Java and Go leave out only zeros.
_EPOCH = re.compile(
    r"\d{1,20}(?:[.,]\d{1,12})?|\d\.\d{9,20}[eE]\+?\d\d?|\d\.\d{7,8}e\+\d\d|\d\.\d{1,8}[eE]\d\d?"
)
_DOTNET = re.compile(r"\\?/Date\((-?\d{1,15})(?:[+-]\d{4})?\)\\?/")
_UNSEEN = re.compile("[\u061c\u200b-\u200f\u202a-\u202e\u2066-\u2069\ufeff]| m=[+-][\\d.]+$")  # and Go's m=
_ZONE_NAME = re.compile(r"[\s\[(]+([a-z]+/[a-z][a-z\d_/+-]*)[\])]?$")
# Clocks without colons: Oracle's and Finland's after a whole date, and those of East Asia and France.
_OTHER_CLOCKS = (
    re.compile(r"(?<=[\w,.][ t])(?<!\d\. )(\d\d?)\.(\d\d)(?:\.(\d\d))?(?=(?:[.,]\d+)?(?:\s*[^\d\s.].*)?$)"),
    re.compile(r"(?<=\d{4}-\d\d-\d\d-)(\d\d)\.(\d\d)\.(\d\d)"),
    re.compile(r"(\d\d?)\s?[時时点點시h]\s?(\d\d?)(?:[分분]\s?(?:(\d\d?)[秒초])?)?"),
)
_COLON = re.compile(r"(?<![+\d-])\d+:\d")  # of a clock, and not of an offset
_CLOCK = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?"
    r"(?:\s*(?P<half>[ap])\.?\s?m\b\.?)?"
    r"(?:\s*(?P<zone>z|utc?|gmt)\b)?"
    r"(?P<year>\s+\d{4}\b)?"  # as git and ctime print it
    r"(?:\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)(?:\s*(?:\([^)]*\)|[a-z]{3,5}$|utc\b|[+-]\d+$))?)?"
)
_DOTTED_LETTERS = re.compile(r"(?<=\b[^\W\d_])\.(?=[^\W\d_]\b)")  # as in μ.μ.
_DATE_PARTS = re.compile(r"\d+|(?:[^\W\d_年月日년월일]|[\u064b\u0900-\u0963\u0980-\u09e3])+")
_ASIAN_WEEKDAY = re.compile(r"\(\w\)|\w曜日|\w요일|(?:星期|[周週])\w")
_OFFSET = re.compile(r"([+-])(\d\d?):?(\d\d)?")


def from_epoch(number: float) -> float:
    """Seconds, milliseconds, microseconds or nanoseconds since 1970, told apart by their size."""
    if not 0 <= number < 10**20:
        raise BadEvent("time", f"{quoted(number)} is not a time since 1970")
    for below, scale in _MICROSECONDS_PER_UNIT:
        if number < below:
            return round(number * scale) / 10**6
    return int(number) // 1000 / 10**6


def _seconds_and_nanoseconds(value: dict[str, object]) -> tuple[int, int] | None:
    """As Firestore and Protobuf write a time."""
    named = {key.lstrip("_"): part for key, part in value.items()}
    seconds, nanoseconds = named.pop("seconds", None), named.pop("nanoseconds", named.pop("nanos", 0))
    return (seconds, nanoseconds) if type(seconds) is int and type(nanoseconds) is int and not named else None


def time_zone(name: str) -> tzinfo:
    if name.upper() == "UTC":
        return UTC
    try:
        return _offset(name) if _OFFSET.fullmatch(name) else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise BadFile(f"unknown time zone {quoted(name)}: give one like Europe/Berlin or +01:00") from None


def _offset(text: str) -> tzinfo:
    sign, hours, minutes = _OFFSET.findall(text)[0]
    return timezone(int(sign + "1") * timedelta(hours=int(hours), minutes=int(minutes or 0)))


def _month(word: str) -> int:
    if (number := calendars.month(word)) is None:
        raise ValueError(word)
    return number


def _with_colons(text: str) -> str:
    for spelling in _OTHER_CLOCKS:
        found = spelling.search(text)
        if found and len(_DATE_PARTS.findall(text[: found.start()])) >= 3:
            clock = f"{found[1]}:{found[2]:0>2}" + (f":{found[3]:0>2}" if found[3] else "")
            return f"{text[: found.start()]} {clock}{text[found.end() :]}"
    return text


def _date_and_words(text: str) -> tuple[list[str], list[str]]:
    """The three parts of a date, and the other words. In "mar 12 mar 2024" the first is a weekday."""
    parts = _DATE_PARTS.findall(text)
    date = [at for at, part in enumerate(parts) if part.isdigit()]
    if len(date) == 2:
        months = [at for at, part in enumerate(parts) if not part.isdigit() and calendars.month(part)]
        date += [at for at in months if at < date[1]][-1:]
    if len(date) != 3:
        raise ValueError(text)
    return [parts[at] for at in sorted(date)], [part for at, part in enumerate(parts) if at not in date]


def _day(year: str, month: str | int, day: str) -> datetime:
    if len(year) not in (2, 4):
        raise ValueError(year)
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900  # as POSIX strptime does
    return datetime(century + int(year), int(month), int(day))


class Times:
    """Reads the times of one file, learning from them whether the day or the month comes first."""

    def __init__(self, order: DateOrder | None = None, zone: tzinfo = UTC) -> None:
        self.order = order
        self.spreadsheet_days = False
        self._zone = zone
        self._settled_by: str | None = None
        self._by_convention = False

    def settle(self) -> None:
        """No more evidence will come: from now on 03.04.2024, with points, is the 3rd of April."""
        self._by_convention = True

    def read(self, value: object) -> float:
        try:
            if type(value) is int and 10**6 <= value < 10**11:
                return float(value)
            if isinstance(value, str):
                moment = self._from_text(value.strip())
            elif isinstance(value, int | float) and not isinstance(value, bool):
                moment = self._from_number(value)
            elif isinstance(value, dict) and len(value) == 1 and value.keys() & {"$date", "$numberLong"}:
                return self.read(*value.values())  # as MongoDB exports it
            elif isinstance(value, dict) and (parts := _seconds_and_nanoseconds(value)):
                moment = from_epoch(round(parts[0] + parts[1] / 10**9, 6))
            else:
                raise ValueError(value)
            if isinstance(moment, datetime):
                moment = (moment if moment.tzinfo else moment.replace(tzinfo=self._zone)).timestamp()
        except (ValueError, OverflowError):
            raise BadEvent("time", f"{quoted(value)} is not a time like 2026-03-01T12:00:00Z") from None
        if moment < limits.EARLIEST:
            raise BadEvent("time", f"{quoted(value)} is before the year 1000")
        return min(moment, limits.LATEST)

    def _from_number(self, number: float) -> datetime | float:
        if self.spreadsheet_days and number < 10**6:
            return _SPREADSHEET_DAY_ZERO + timedelta(seconds=round(number * DAY))
        return from_epoch(number)

    def _from_text(self, text: str) -> datetime | float:
        if len(text) > 100:
            raise ValueError(text)
        if _ISO.match(text):
            with suppress(ValidationError):
                return convert(text, datetime)
        elif len(text) in (10, 13) and text.isascii() and text.isdigit():  # seconds, or milliseconds
            return from_epoch(int(text))
        elif compact := _COMPACT.fullmatch(text):
            return datetime.fromisoformat(f"{compact[1]}T{compact[2] or '00'}{compact[3] or ''}")
        elif _EPOCH.fullmatch(text):
            return self._from_number(int(text) if text.isdigit() else float(text.replace(",", ".")))
        elif dotnet := _DOTNET.fullmatch(text):
            return int(dotnet[1]) / 1000
        return self._from_words(_ASIAN_WEEKDAY.sub(" ", _UNSEEN.sub("", normalize("NFKC", text).lower())))

    def _from_words(self, text: str) -> datetime:
        """A word that is not understood may change the time, so it makes the whole unreadable."""
        zone = None
        if named := _ZONE_NAME.search(text):
            text, zone = text[: named.start()], calendars.named_zone(named[1])
        text = _DOTTED_LETTERS.sub("", text if _COLON.search(text) else _with_colons(text))
        clock = _CLOCK.search(text)
        beside: list[str] = []  # only here does a word mean AM or PM: "de" does in Hungarian
        if clock:
            before, after = text[: clock.start()], text[clock.end() :]
            beside = (
                [] if clock["half"] else _DATE_PARTS.findall(before)[-1:] + _DATE_PARTS.findall(after)[:1]
            )
            text = f"{before} {clock['year'] or ''} {after}"
        parts, words = _date_and_words(text)
        # Those who write AM and PM in Arabic or Greek letters put the day first, as do those who use points.
        day_first = any(not word.isascii() and calendars.is_afternoon(word) is not None for word in beside)
        day = self._date(text, day_first, *parts)
        afternoon = clock["half"] == "p" if clock and clock["half"] else None
        for word in words:
            if calendars.is_english_filler(word):
                continue
            if word in beside and (half := calendars.is_afternoon(word)) is not None:
                afternoon = half
            elif word.isascii() and (abbreviated := calendars.abbreviated_zone(word, day.year)):
                zone = zone or abbreviated
            elif not calendars.is_filler(word):
                raise ValueError(word)
        if clock is None:
            return day.replace(tzinfo=zone)
        hour = int(clock["hour"])
        return day.replace(
            hour=hour % 12 + 12 * afternoon if afternoon is not None and hour <= 12 else hour,
            minute=int(clock["minute"]),
            second=59 if clock["second"] == "60" else int(clock["second"] or 0),
            microsecond=int((clock["fraction"] or "").ljust(6, "0")[:6]),
            tzinfo=_offset(clock["offset"]) if clock["offset"] else UTC if clock["zone"] else zone,
        )

    def _date(self, text: str, day_first: bool, first: str, second: str, third: str) -> datetime:
        if not first.isdigit():
            return _day(third, _month(first), second)
        month = second if second.isdigit() else _month(second)
        if len(first) == 4:
            return _day(first, month, third)
        if not second.isdigit():
            return _day(third, month, first)
        if re.search("[年년]", text):
            return _day(first, second, third)
        written = re.search(rf"{first}\D+{second}\D+{third}", text)
        text = written[0] if written else text
        return self._in_order(text, day_first or "." in text, first, second, third)

    def _in_order(self, text: str, day_first: bool, first: str, second: str, third: str) -> datetime:
        parts: dict[DateOrder, tuple[str, str, str]] = {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
        }
        if len(third) <= 2 and ("-" in text or self.order == "ymd"):
            parts["ymd"] = (first, second, third)
        readings: dict[DateOrder, datetime] = {}
        for order, (year, month, day) in parts.items():
            try:
                readings[order] = _day(year, month, day)
            except ValueError:
                continue
        if self.order in readings:
            return readings[self.order]
        if not readings or (self.order and not self._settled_by):
            raise ValueError(text)
        if self.order:
            raise BadFile(
                f"the dates {quoted(self._settled_by)} and {quoted(text)} put day and month in different "
                "orders: say which is meant with --date-order"
            )
        if len(readings) == 1 and not self._by_convention:
            self.order, self._settled_by = next(iter(readings)), text
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if self._by_convention and day_first:
            return readings["dmy"]
        meanings = " or ".join(f"{day:%d %B %Y} (--date-order {order})" for order, day in readings.items())
        raise Ambiguous(f"{quoted(text)} could be {meanings}")
