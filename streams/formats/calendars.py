"""The words in a written time: months, weekdays, the halves of a day, and time zones."""

from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from typing import Any
from zoneinfo import ZoneInfo, available_timezones

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# In these, any three letters or more that start just one month's name stand for it.
_WESTERN = ("de", "de-AT", "fr", "es", "it", "pt", "nl")
# Not Croatian, whose October is the Polish and Czech November; nor languages with another calendar's years.
_LANGUAGES = (
    *_WESTERN,
    *("ar", "bg", "bn", "ca", "cs", "da", "el", "et", "fi", "he", "hi", "hu", "id", "ja", "ko", "lt", "lv"),
    *("ms", "nb", "pl", "ro", "ru", "sk", "sl", "sr", "sv", "tr", "uk", "vi", "zh", "zh-Hant"),
)

# Hours east of UTC: the names of RFC 5322, European ones, and some that Java prints and tzdata has dropped.
_ZONES = {"z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"mez": 1, "mesz": 2, "sgt": 8, "myt": 8, "pht": 8, "ict": 7, "trt": 3, "brt": -3, "art": -3}
# India, Ireland or Israel; the Atlantic or Arabia; Samoa or Singapore.
_IN_DOUBT = ("ist", "ast", "sst")
# With the Chinese parts of a day, which browsers print and dateparser's tables lack.
_HALVES = dict.fromkeys(("am", "凌晨", "清晨", "早上"), False) | dict.fromkeys(
    ("pm", "中午", "傍晚", "晚上"), True
)


@cache
def _words(languages: tuple[str, ...], meanings: tuple[str, ...]) -> dict[str, int]:
    """Each word that has just one of the meanings in all these languages, and the index of that meaning."""
    from dateparser.languages.loader import default_loader

    found: dict[str, set[int]] = {}
    for language in languages:
        info: dict[str, Any] = default_loader.get_locale(language).info
        for index, meaning in enumerate(meanings):
            for word in info.get(meaning, ()):
                found.setdefault(word.lower().replace(".", ""), set()).add(index)
    return {word: indexes.pop() for word, indexes in found.items() if len(indexes) == 1}


@lru_cache(maxsize=1024)
def month(word: str) -> int | None:
    """From 1.

    >>> month("mar"), month("märz"), month("марта"), month("ju")
    (3, 3, 3, None)
    """
    if len(word) < 3:
        return None
    months = {index for index, name in enumerate(_MONTHS) if name.startswith(word)}
    if not months and word in _words(_LANGUAGES, _MONTHS):
        months = {_words(_LANGUAGES, _MONTHS)[word]}
    months = months or {index for name, index in _words(_WESTERN, _MONTHS).items() if name.startswith(word)}
    return months.pop() + 1 if len(months) == 1 else None


def is_english_filler(word: str) -> bool:
    return word in ("at", "of", "st", "nd", "rd", "th") or any(word.startswith(day[:3]) for day in _WEEKDAYS)


@lru_cache(maxsize=1024)
def is_filler(word: str) -> bool:
    """Whether the word adds nothing to a date in some other language: a weekday, "at", or "year"."""
    if word in ("de", "à", "às", "a", "las", "alle", "om", "kl", "klo", "um", "uhr", "feira"):
        return True
    return word not in _IN_DOUBT and any(
        word in _words((language,), (*_WEEKDAYS, "skip", "year")) for language in _LANGUAGES
    )


@lru_cache(maxsize=1024)
def is_afternoon(word: str) -> bool | None:
    """None for a word that is neither AM nor PM."""
    if word in _HALVES:
        return _HALVES[word]
    half = _words(_LANGUAGES, ("am", "pm")).get(word)
    return None if half is None else bool(half)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def named_zone(name: str) -> tzinfo:
    """Such as europe/paris, in any case. Raises `ValueError`."""
    if name.lower() not in _zone_names():
        raise ValueError(name)
    return ZoneInfo(_zone_names()[name.lower()])


def abbreviated_zone(word: str, year: int) -> tzinfo | None:
    """None unless the abbreviation had one meaning in that year: JST, but not IST."""
    if word in _ZONES:
        return timezone(timedelta(hours=_ZONES[word]))
    offsets = _offsets(year).get(word, ()) if word not in _IN_DOUBT else ()
    return timezone(next(iter(offsets))) if len(offsets) == 1 else None


@cache
def _all_zones() -> list[ZoneInfo]:
    return [ZoneInfo(name) for name in _zone_names().values() if "/" in name]


@lru_cache(maxsize=256)
def _offsets(year: int) -> dict[str, set[timedelta]]:
    found: dict[str, set[timedelta]] = {}
    for zone in _all_zones():
        for number in (1, 7, 12):
            moment = datetime(year, number, 15, tzinfo=zone)
            found.setdefault(str(moment.tzname()).lower(), set()).add(moment.utcoffset() or timedelta())
    return found
