"""An event's text-like values, made safe for every later stage: valid Unicode, composed, and capped."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b
from typing import Any, TypeVar
from unicodedata import normalize

import msgspec

from detectors.event import Profile
from streams.formats import limits
from streams.formats.errors import BadEvent, quoted
from streams.formats.json_values import decode_json
from streams.formats.numbers import BLANKS

T = TypeVar("T")

_SURROGATES = re.compile("[\ud800-\udfff]")
# Spaces, direction marks and characters of no width, which copying leaves around a name.
_AROUND = "\t\n \u061c\ufeff" + "".join(
    map(chr, (*range(0x2000, 0x2010), *range(0x2028, 0x2030), *range(0x205F, 0x206A)))
)
_WHOLE_FLOAT = re.compile(r"-?(?:0|[1-9]\d{0,14})\.0")
_LISTED = re.compile(r"""'([^']*)'|"([^"]*)"|([^\s,'"][^,]*)""")
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero"), True)
_TRUTH |= dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0", "falsch", "nein", "faux", "non", "falso"), False
)


def text(value: object) -> str:
    """Text with one kind of line end, composed accents, no NULs and no outer spaces."""
    if not isinstance(value, str):
        if not isinstance(value, int | float):
            raise BadEvent("value", f"{quoted(value)} is not text")
        return "" if value != value else str(value)
    if "\0" in value:
        value = value.replace("\0", "")
    if not value.isascii():
        try:
            value.encode()
        except UnicodeEncodeError:
            value = _SURROGATES.sub("\ufffd", value)
        value = normalize("NFC", value)
    if "\r" in value:
        value = value.replace("\r\n", "\n").replace("\r", "\n")
    return value.strip()


def name(value: object) -> str:
    """Text that names something, or a number as its digits."""
    if type(value) is str and value.isascii() and value.isprintable():
        return value.strip()
    if type(value) is int:
        return str(value)
    if isinstance(value, dict) and value.keys() == {"$oid"}:  # as MongoDB exports it
        value = value["$oid"]
    if isinstance(value, bool):
        raise BadEvent("value", f"{quoted(value)} is neither text nor a number")
    if isinstance(value, float) and not math.isnan(value):
        if abs(value) > 2**53:
            raise BadEvent("value", f"{quoted(value)} has lost digits: write long ids as text")
        if value.is_integer():
            value = int(value)
    whole = text(value)
    if whole.isascii():
        return whole
    return text(whole.replace("\xa0", " ").strip(_AROUND)) or whole  # some names are nothing else


def written_as_floats(cells: Iterable[object]) -> bool:
    """Whether a whole column of ids reads 12.0, as pandas writes whole numbers once one is missing."""
    filled = [cell for cell in cells if cell]
    return bool(filled) and all(isinstance(cell, str) and _WHOLE_FLOAT.fullmatch(cell) for cell in filled)


def identifier(value: object) -> str | None:
    """An id is never cut, as that could merge two accounts."""
    whole = name(value)
    if len(whole) > limits.ID_CHARACTERS:
        raise BadEvent("too_large", f"{quoted(whole)} is longer than {limits.ID_CHARACTERS} characters")
    return whole or None


def label(value: object, size: int = limits.LABEL_BYTES) -> str | None:
    """A long label is cut, and ends in a digest of the whole so that it stays distinct."""
    whole = name(value)
    if 4 * len(whole) <= size or len(encoded := whole.encode()) <= size:
        return whole or None
    digest = "…" + blake2b(encoded, digest_size=4).hexdigest()
    return encoded[: size - len(digest.encode())].decode(errors="ignore") + digest


def reason(value: object) -> str | None:
    return text(value)[: limits.REASON_CHARACTERS].rstrip() or None


def flag(value: object) -> bool | None:
    word = text(value).lower()
    if word not in _TRUTH and word not in BLANKS:
        raise BadEvent("value", f"{quoted(value)} is neither true nor false")
    return _TRUTH.get(word)


def choice(words: tuple[T, ...]) -> Callable[[object], T | None]:
    known = {str(word): word for word in words}

    def read(value: object) -> T | None:
        word = text(value).lower().replace(" ", "_")
        if word and word not in known:
            raise BadEvent("value", f"{quoted(value)} is not one of {', '.join(known)}")
        return known.get(word)

    return read


def split(cell: str, separators: str = "|;,") -> list[str]:
    """A list in one cell: as JSON, Python or PostgreSQL print one, or cut at the first separator it has."""
    if cell[:1] + cell[-1:] in ("[]", "{}"):
        try:
            return list(msgspec.json.decode(cell, type=list[str]))
        except (msgspec.DecodeError, UnicodeError):
            return ["".join(groups) for groups in _LISTED.findall(cell[1:-1])]
    return next((cell.split(separator) for separator in separators if separator in cell), [cell])


def _labels(values: object, most: int) -> tuple[str, ...]:
    listed = values if isinstance(values, list | tuple) else [values]
    labels = (label(value, limits.TAG_BYTES) for value in listed[:most] if value is not None)
    return tuple(filter(None, labels))


def tags(value: object) -> tuple[str, ...]:
    return _labels(split(value.strip()) if isinstance(value, str) else value, limits.TAGS)


def _object(value: object) -> Mapping[str, Any]:
    if isinstance(value, str):
        value = decode_json(text(value).encode() or b"{}")
    if not isinstance(value, dict):
        raise BadEvent("value", f"{quoted(value)} is not an object")
    return value


def attributes(value: object) -> dict[str, tuple[str, ...]] | None:
    found: dict[str, tuple[str, ...]] = {}
    room = limits.ATTRIBUTE_VALUES
    for key, values in sorted(_object(value).items())[: limits.ATTRIBUTES]:
        attribute = label(key, limits.TAG_BYTES)
        labels = _labels(str(values).lower() if isinstance(values, bool) else values, room)
        if attribute and labels:
            found[attribute] = labels
            room -= len(labels)
    return found or None


def _element(value: object) -> Any:
    if isinstance(value, dict):
        return {text(key)[: limits.TAG_BYTES].rstrip(): _element(value[key]) for key in sorted(value)}
    if isinstance(value, list | tuple):
        return [_element(part) for part in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return text(value)[: limits.ELEMENT_CHARACTERS].rstrip()


def profile(value: object) -> Profile:
    parts = _object(value)
    elements = _element(_object(parts.get("elements") or {}))
    if len(msgspec.json.encode(elements)) > limits.PROFILE_BYTES:
        raise BadEvent("too_large", f"its elements take more than {limits.PROFILE_BYTES // 1024} KiB")
    site, context = (label(parts.get(key) or "") or "" for key in ("site", "context"))
    return Profile(site, context, elements)
