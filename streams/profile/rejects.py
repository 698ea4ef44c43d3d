"""Takes raw identifiers out of a reject, whether or not its record can be parsed."""

import json
import re
from collections.abc import Callable, Mapping
from typing import Any

from msgspec import structs

from detectors.event import Event
from streams.formats.errors import BadEvent
from streams.formats.identifier_values import kind_of, read_identifiers
from streams.formats.json_values import decode_json
from streams.messages import Reject
from streams.profile.identifiers import Hasher, address, mailbox

WITHHELD = "[withheld: may hold identifiers]"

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
    """`mapped` is `input.map`. `hasher` is called only for a reject that has something to hash."""

    def __init__(self, hasher: Callable[[], Hasher], mapped: Mapping[str, str]) -> None:
        self._hasher = hasher
        self._kinds: dict[str, str] = {}  # by column; "" for one that holds a whole object of identifiers
        self._plain = set(_PLAIN)
        for key, columns in mapped.items():
            outer, _, kind = key.partition(".")
            for column in {columns, *columns.split("+")}:
                if outer == _KEY:
                    self._kinds[_loose(column)] = kind_of(kind)
                else:
                    self._plain.add(_loose(column))

    def __call__(self, reject: Reject) -> Reject:
        """The reject as it may be stored and shown. One with no identifiers is unchanged."""
        try:
            record = decode_json(reject.record.encode(errors="replace"))
        except BadEvent:
            record = None
        if isinstance(record, dict):
            hashed = self._object(record, "")
            shown = reject.record if hashed == record else json.dumps(hashed, ensure_ascii=False)
        else:
            shown = self._unparsed(reject.record)
        return structs.replace(reject, message=self._text(reject.message), record=shown)

    def _object(self, record: dict[str, Any], path: str) -> dict[str, Any]:
        return {name: self._value(value, name, path + _loose(name)) for name, value in record.items()}

    def _value(self, value: Any, name: str, path: str) -> Any:
        if _loose(name) == _KEY or self._kinds.get(path) == "":
            return self._identifiers(value)
        if path in self._kinds:
            return self._hashed(self._kinds[path], value)
        if name.lower().startswith(f"{_KEY}."):  # the column of a flattened export
            return self._hashed(kind_of(name.partition(".")[2]), value)
        if isinstance(value, dict):
            return self._object(value, path)
        if isinstance(value, list):
            return [
                self._value(part, name, path + str(at) if self._leads_on(path + str(at)) else path)
                for at, part in enumerate(value)
            ]
        if not isinstance(value, str) or name in self._plain or path in self._plain:
            return value
        if value.lstrip().startswith("{") and (self._leads_on(path) or _NAMED.search(value)):
            return self._unparsed(value)  # a record inside a string, as envelopes carry them
        return self._text(value)

    def _leads_on(self, path: str) -> bool:
        return any(column.startswith(path) for column in self._kinds)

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


def _loose(name: str) -> str:
    """A column or a path as `--map` may spell it: in any case, and with any punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())
