"""Takes raw identifiers out of a reject, whether or not its record can be parsed."""

import json
import re
from collections.abc import Callable
from typing import Any

from msgspec import structs

from detectors.event import Event
from streams.formats.errors import BadEvent
from streams.formats.identifier_values import kind_of, read_identifiers
from streams.formats.json_values import decode_json
from streams.formats.settings import InputSettings
from streams.messages import Reject
from streams.profile.identifiers import Hasher, address, mailbox

WITHHELD = "[withheld: may hold identifiers]"

# The path to a value from each object around it: an envelope may wrap the record that `--map` describes.
Paths = tuple[str, ...]

_KEY = "identifiers"
# These are stored as they are in any case, and a record cannot be mended without them.
_PLAIN = frozenset(Event.__struct_fields__) - {_KEY} | {"acct"}
_NAMED = re.compile(r"identifiers?\W{0,4}[:=>.{]", re.IGNORECASE)
# What is left of a JSON object that has lost its start, and with it perhaps the key that marks identifiers.
_OBJECT_END = re.compile(r'(?:[^{]*+\{[^{}]*+\}[^{}]*+(?=\})|[^{]*"[\s\]]*)\}')
_RECORD_START = re.compile(r'\s*\{[^{}]*"(?:account|time)"')
_ADDRESS_OR_EMAIL = re.compile(
    r"(?<![\w.+-])[\w.+-]{1,64}@[\w-]++(?:\.[\w-]++)++"
    r"|(?<![\w.])\d{1,3}(?:\.\d{1,3}){3}(?!\d)"
    r"|(?<![\w:])(?:[0-9A-Fa-f]{0,4}:){2,7}[0-9A-Fa-f]{1,4}(?![\w:.])"
)


class RejectHasher:
    """`hasher` is called only for a reject that has something to hash."""

    def __init__(self, hasher: Callable[[], Hasher], settings: InputSettings) -> None:
        self._hasher = hasher
        self._kinds: dict[str, str] = {}  # by column; "" for one that holds a whole object of identifiers
        self._plain = set(_PLAIN)
        for mapped in (*(preset.map for preset in settings.presets.values()), settings.map):
            for key, columns in mapped.items():
                outer, _, kind = key.partition(".")
                for column in filter(None, map(_loose, {columns, *re.split("[+|]", columns)})):
                    if outer == _KEY:
                        self._kinds[column] = kind_of(kind)
                    else:
                        self._plain.add(column)

    def __call__(self, reject: Reject) -> Reject:
        """The reject as it may be stored and shown. One with no identifiers is unchanged."""
        try:
            record = decode_json(reject.record.encode(errors="replace"))
        except BadEvent:
            record = None
        if isinstance(record, dict):
            hashed = self._object(record, ())
            shown = reject.record if hashed == record else json.dumps(hashed, ensure_ascii=False)
        else:
            shown = self._unparsed(reject.record)
        return structs.replace(reject, message=self._text(reject.message), record=shown)

    def _object(self, record: dict[str, Any], paths: Paths) -> dict[str, Any]:
        return {name: self._value(value, name, _below(paths, name)) for name, value in record.items()}

    def _value(self, value: Any, name: str, paths: Paths) -> Any:
        kind = next((self._kinds[path] for path in paths if path in self._kinds), None)
        if _loose(name) == _KEY or kind == "":
            return self._identifiers(value)
        if kind:
            return self._hashed(kind, value)
        if name.lower().startswith(f"{_KEY}."):  # the column of a flattened export
            return self._hashed(kind_of(name.partition(".")[2]), value)
        if isinstance(value, dict):
            return self._object(value, paths)
        if isinstance(value, list):
            places = (_below(paths, str(at)) for at in range(len(value)))
            return [
                self._value(part, name, place if self._leads_on(place) else paths)
                for part, place in zip(value, places, strict=True)
            ]
        if not isinstance(value, str) or name in _PLAIN or not self._plain.isdisjoint(paths):
            return value
        if value.lstrip().startswith("{") and (self._kinds or _NAMED.search(value)):
            return self._unparsed(value)  # a record inside a string, as envelopes carry them
        return self._text(value)

    def _leads_on(self, paths: Paths) -> bool:
        return any(column.startswith(paths) for column in self._kinds)

    def _identifiers(self, value: Any) -> Any:
        try:
            given = read_identifiers(value) if value else None
        except BadEvent:
            return WITHHELD
        return self._hasher().identifiers(given) if given else value

    def _hashed(self, kind: str, value: Any) -> Any:
        if isinstance(value, list):
            return [self._hashed(kind, part) for part in value]
        if isinstance(value, dict):
            return WITHHELD
        return value if value in (None, "") else self._hasher().value(kind, str(value).strip())

    def _unparsed(self, record: str) -> str:
        """Where a value starts and ends is unknown here, so all that may be one is left out."""
        if self._kinds and record:
            return WITHHELD
        if "\0" in record and _NAMED.search(record.replace("\0", "")):  # UTF-16
            return WITHHELD
        if named := _NAMED.search(record):
            record = record[: named.end()] + WITHHELD
        if not _RECORD_START.match(record) and (end := _OBJECT_END.match(record)):
            record = WITHHELD + record[end.end() :]
        return self._text(record)

    def _text(self, text: str) -> str:
        return _ADDRESS_OR_EMAIL.sub(self._replacement, text)

    def _replacement(self, found: re.Match[str]) -> str:
        kind = "ip" if address(found[0]) else "email" if mailbox(found[0]) else None
        return self._hasher().value(kind, found[0]) if kind else found[0]


def _below(paths: Paths, name: str) -> Paths:
    step = _loose(name)
    return tuple(path + step for path in (*paths, ""))


def _loose(name: str) -> str:
    """A column or a path as `--map` may spell it: in any case, and with any punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())
