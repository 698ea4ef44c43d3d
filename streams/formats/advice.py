"""What the user should know of how a file was read: signs of a misreading, and identifiers left unread."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from detectors.event import ACTIVITY, DAY, Event
from streams.formats.column_names import folded
from streams.formats.errors import quoted
from streams.formats.samples import Sample

WARNING = "WARNING: "
_NEARLY_ALL = 0.9
_FEWEST_EVENTS = 5  # fewer may well be one person's
_KEPT_EVENTS = 256
_PROSE = re.compile(r"(?:\w[\w'’,.!?]* +){3}\w|[\u0e00-\u0e7f\u3040-\u9fff]{8}")
# Columns that hold sentences, but not the post's.
_OTHER_PROSE = re.compile(
    r"title|subject|name|descri|bio|about|location|agent|reason|topic|thread|date|time|at$|url|source|signature"
    r"|quoted|retweeted|referenced|reply|parent|html|cooked|display|formatted|excerpt|client"
)
_IDENTIFIER_NAMES = {
    "ip": re.compile(
        r"(?:^|[\W_]|user|client|last|author|remote|poster)ip(?:[\W_]?addr(?:ess)?)?$|remote_?addr"
    ),
    "email": re.compile(r"e[-_]?mail(?:[\W_]?(?:address|hash))?$"),
    "device": re.compile(r"device(?:[\W_]?(?:id|hash))?$|fingerprint|cookie|visitor[\W_]?id"),
    "user_agent": re.compile(r"user[\W_]?agent|comment_agent"),
    "phone": re.compile(r"(?:phone|mobile)(?:[\W_]?number)?$"),
    "payment": re.compile(r"card[\W_]?(?:hash|number|fingerprint)|payment[\W_]?(?:id|hash|method)|iban"),
}
_IDENTIFIER_VALUES = {
    "ip": re.compile(r"\d{1,3}(?:\.\d{1,3}){3}|[0-9a-fA-F]{4}(?::[0-9a-fA-F]{0,4}){2,7}"),
    "email": re.compile(r"[^\s@:]{1,64}@[\w-]+(?:\.[\w-]+)+"),
}


def _is_mostly(pattern_holds: Sequence[object]) -> bool:
    return 2 * sum(map(bool, pattern_holds)) > len(pattern_holds)


def likely_identifiers(sample: Sample, unread: Sequence[str]) -> dict[str, str]:
    """The kind that each such column seems to hold, by its name or its values."""
    found = {}
    for path in unread:
        cells = [cell for cell in sample.cells(path)[:20] if not isinstance(cell, dict | bool)]
        kinds = [kind for kind, name in _IDENTIFIER_NAMES.items() if name.search(path.lower())][-1:]
        for kind, value in _IDENTIFIER_VALUES.items():
            kinds += [kind] * _is_mostly([value.fullmatch(str(cell)[:320]) for cell in cells])
        if kinds and cells:
            found[path] = kinds[0]
    return found


def unread_text(sample: Sample, unread: Sequence[str], text: Sequence[str]) -> str | None:
    """A warning if a column that is not read has sentences, and far more of them than the text's columns."""

    def characters(path: str) -> int:
        return sum(len(cell) for cell in sample.cells(path) if isinstance(cell, str))

    read = max(map(characters, text), default=0)
    prose = [
        path
        for path in unread
        if not _OTHER_PROSE.search(folded(path))
        or (not read and re.search("title|descri|subject|html", folded(path)))
        if characters(path) > 2 * read
        and 4 * sum(isinstance(c, str) and bool(_PROSE.search(c[:200])) for c in sample.cells(path))
        >= len(sample.rows)
    ]
    if not prose or any(isinstance(cell, list) for path in text for cell in sample.cells(path)):
        return None
    path = max(prose, key=characters)
    return f"{WARNING}{quoted(path)} looks like text, and is not read: --map text={path} reads it"


class EventSample:
    """Events from all through a file, for the faults that no one record shows."""

    def __init__(self) -> None:
        self.stride = 1  # offer every so many
        self._events: list[tuple[Event, bool]] = []

    def add(self, event: Event, account_is_guessed: bool) -> None:
        self._events.append((event, account_is_guessed))
        if len(self._events) == _KEPT_EVENTS:
            del self._events[1::2]
            self.stride *= 2

    def warnings(self) -> Iterator[str]:
        early = sum(0 <= event.time < 365 * DAY for event, _ in self._events)
        if early and early >= _NEARLY_ALL * len(self._events):
            yield f"{WARNING}nearly all times are in 1970. If they are wrong, give --map time=COLUMN"
        accounts = Counter(e.account for e, guessed in self._events if guessed and e.kind in ACTIVITY)
        for account, count in accounts.most_common(1):
            share = count / accounts.total()
            if count >= _FEWEST_EVENTS and (share >= _NEARLY_ALL or (account == "0" and share >= 1 / 3)):
                yield (
                    f"{WARNING}{share:.0%} of the events go to one account, {quoted(account)}. If several "
                    "people wrote them, name the column with --map account=COLUMN"
                )
