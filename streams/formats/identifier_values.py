"""An event's `identifiers`, checked. No message here quotes a value, since messages are stored and logged."""

from streams.formats import limits, values
from streams.formats.errors import BadEvent
from streams.formats.json_values import decode_json
from streams.formats.numbers import BLANKS

# Values of one event; as many again leave room for the networks of a hashed event that is read once more.
MAX_VALUES = 32
NETWORK = "_network"

# What systems write when they do not know. Two accounts that share one of these share nothing.
_PLACEHOLDERS = BLANKS | {"unknown", "undefined", "0.0.0.0", "::", "00000000-0000-0000-0000-000000000000"}


def read_identifiers(raw: object) -> dict[str, tuple[str, ...]] | None:
    """Values by kind, with the kinds in lower case and in order.

    >>> read_identifiers({"IP": "192.0.2.7", "device": ["a", "a", 12], "email": "unknown"})
    {'device': ('a', '12'), 'ip': ('192.0.2.7',)}
    """
    try:
        given = decode_json(values.text(raw).encode() or b"{}") if isinstance(raw, str) else raw
    except BadEvent:
        given = None
    if not isinstance(given, dict):
        raise BadEvent("value", 'expected an object of kinds, such as {"ip": "192.0.2.7"}')
    found: dict[str, tuple[str, ...]] = {}
    room = {False: MAX_VALUES, True: MAX_VALUES}  # by whether the kind is a network
    for name in sorted(given, key=lambda name: (name.lower(), name)):
        kind = kind_of(name)
        networks = kind.endswith(NETWORK)
        known = found.get(kind, ())
        if kind and (new := [v for v in _values(given[name]) if v not in known][: room[networks]]):
            found[kind] = (*known, *new)
            room[networks] -= len(new)
    return found or None


def kind_of(name: str) -> str:
    lower = values.text(name).lower()
    stem = lower.removesuffix(NETWORK)
    return (values.label(stem, limits.TAG_BYTES) or "") + lower[len(stem) :]


def _values(given: object) -> list[str]:
    listed = given if isinstance(given, list | tuple) else [given]
    try:
        texts = [values.name(value) for value in listed if value is not None]
    except BadEvent:
        raise BadEvent("value", "each kind takes a text or a list of texts") from None
    return [text for text in dict.fromkeys(texts) if text.lower() not in _PLACEHOLDERS]
