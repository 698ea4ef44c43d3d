"""The event contract: the one place where values, from any format, are checked and become an `Event`."""

import math
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, get_args

import msgspec
from msgspec import Meta, Struct

from detectors.event import DAY, DEFAULT_DOMAIN, AlertKind, Decision, Event, Kind
from streams.formats import limits, values
from streams.formats.errors import BadEvent, quoted
from streams.formats.identifier_values import read_identifiers
from streams.formats.json_values import decode_object
from streams.formats.numbers import BLANKS, Numbers
from streams.formats.settings import InputSettings
from streams.formats.times import Times, time_zone

Fields = Mapping[str, Any]  # an event under the contract's keys, not yet checked

TIME_KEYS = ("time", "registered_at", "until")
_NO_END = BLANKS | {"infinity", "infinite", "indefinite", "never", "permanent", "forever"}
_UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

_Short = Annotated[str, Meta(max_length=limits.LABEL_BYTES)]
_Tags = Annotated[tuple[Annotated[str, Meta(max_length=limits.TAG_BYTES)], ...], Meta(max_length=limits.TAGS)]


class _Usual(Struct, forbid_unknown_fields=True, gc=False):
    """The shape of most events, which the JSON decoder can check by itself."""

    account: _Short
    time: Annotated[datetime, Meta(tz=True)] | int | float
    id: _Short = ""
    kind: Kind = "post"
    domain: _Short = ""
    text: str = ""
    item: _Short = ""
    section: _Short = ""
    reply_to: _Short = ""
    name: _Short = ""
    tags: _Tags = ()
    size_delta: Annotated[int, Meta(ge=-(2**31), le=2**31)] | None = None


_decode_usual = msgspec.json.Decoder(_Usual).decode


class Builder:
    """Makes the events of one file or topic."""

    def __init__(self, settings: InputSettings, domain: str = DEFAULT_DOMAIN, delimiter: str = "") -> None:
        self.times = Times(settings.date_order, time_zone(settings.timezone))
        self.numbers = Numbers(settings.decimal, delimiter)
        self.domain = values.identifier(settings.domain or "") or domain
        self._readers: dict[str, Callable[[Any], Any]] = {
            **dict.fromkeys(("account", "id", "domain", "other", "reviewer"), values.identifier),
            **dict.fromkeys(("alias", "ban_id"), values.identifier),
            **dict.fromkeys(("item", "section", "reply_to", "name"), values.label),
            **dict.fromkeys(("registered_at", "until"), self._optional_time),
            **dict.fromkeys(("rating", "votes"), self.numbers.read),
            "time": self.times.read,
            "kind": values.choice(get_args(Kind)),
            "text": values.text,
            "tags": values.tags,
            "size_delta": self._whole_number,
            "item_attributes": values.attributes,
            "bot": values.flag,
            "profile": values.profile,
            "reason": values.reason,
            "verdict": values.choice(get_args(Decision)),
            "alert_kind": values.choice(get_args(AlertKind)),
            "identifiers": read_identifiers,
            "also_in": values.tags,
        }

    def settle(self) -> None:
        """The file has ended, so conventions decide what its values left open."""
        self.times.settle()
        self.numbers.settle()

    def value(self, key: str, raw: object) -> Any:
        try:
            return self._readers[key](raw)
        except BadEvent as bad:
            bad.message = f"{key}: {bad.message}"
            bad.args = (bad.message,)
            raise

    def event(self, fields: Fields) -> Event:
        checked: dict[str, Any] = {"domain": self.domain}
        for key, raw in fields.items():
            if raw is not None and raw != "" and key in self._readers:
                value = self.value(key, raw)
                if value is not None:
                    checked[key] = value
        for key in (
            ("account", "time", "verdict") if checked.get("kind") == "verdict" else ("account", "time")
        ):
            if key not in checked:
                raise BadEvent("missing", f"the event has no {key}")
        return Event(**checked)

    def parse(self, data: bytes) -> Event:
        """One JSON object of the contract."""
        return self.usual_event(data) or self.event(decode_object(data))

    def usual_event(self, data: bytes) -> Event | None:
        """A short cut, at twice the speed, for events whose names need no cleaning."""
        if len(data) > limits.RECORD_BYTES:
            return None
        try:
            usual = _decode_usual(data)
        except (msgspec.DecodeError, UnicodeDecodeError):
            return None
        names = f"|{usual.account}|{usual.id}|{usual.domain}|{usual.item}|{usual.section}|{usual.reply_to}|"
        if usual.name or usual.tags:
            names += f"{usual.name}|{'|'.join(usual.tags)}|"
        clean = names.isascii() and names.isprintable() and "| " not in names and " |" not in names
        if not (clean and usual.account) or usual.kind == "verdict":
            return None
        time = usual.time.timestamp() if isinstance(usual.time, datetime) else self.value("time", usual.time)
        if not limits.EARLIEST <= time <= limits.LATEST:
            return None
        return Event(
            usual.account,
            time,
            usual.id or None,
            usual.kind,
            usual.domain or self.domain,
            values.text(usual.text),
            usual.item or None,
            usual.section or None,
            usual.reply_to or None,
            usual.tags and tuple(filter(None, usual.tags)),
            size_delta=usual.size_delta,
            name=usual.name or None,
        )

    def _optional_time(self, raw: object) -> float | None:
        if raw != raw or (isinstance(raw, str) and raw.strip().lower() in _NO_END):
            return None
        return self.times.read(raw)

    def _whole_number(self, raw: object) -> int | None:
        number = self.numbers.read(raw)
        if number is not None and not number.is_integer():
            raise BadEvent("value", f"{quoted(raw)} is not a whole number")
        return None if number is None else int(number)


def settled_builder(settings: InputSettings, domain: str = DEFAULT_DOMAIN) -> Builder:
    """A builder that learns nothing, so that no record's reading depends on those before it."""
    builder = Builder(settings, domain)
    builder.settle()
    return builder


_DEFAULT_BUILDER = settled_builder(InputSettings())


def parse_event(data: bytes) -> Event:
    """One JSON object of the contract, by the default settings. Raises `BadEvent`."""
    return _DEFAULT_BUILDER.parse(data)


class Horizon:
    """The latest time that an event may have.

    One event from the future would move the stream's clock on, and make every account look long gone.
    """

    def __init__(self, settings: InputSettings) -> None:
        self._days = settings.future_days
        self.time = -math.inf  # as last worked out; only events after it need `check`

    def check(self, event: Event) -> None:
        self.time = datetime.now(UTC).timestamp() + self._days * DAY
        if event.time > self.time:
            ahead = f"more than input.future_days ({self._days:g}) ahead of the clock"
            raise BadEvent("future", f"time: {_written(event.time)} is {ahead}")


def _written(time: float) -> str:
    return (_UNIX_EPOCH + timedelta(seconds=time)).isoformat().replace("+00:00", "Z")


def contract_fields(event: Event) -> dict[str, Any]:
    """An event as the contract's JSON object, without the keys that have their default."""
    fields: dict[str, Any] = msgspec.to_builtins(event)
    return fields | {key: _written(fields[key]) for key in TIME_KEYS if key in fields}


def encode_event(event: Event) -> bytes:
    return msgspec.json.encode(contract_fields(event))
