"""An alert and its evidence, as they are published."""

from datetime import UTC, datetime
from hashlib import blake2b

from msgspec import Struct, json

from detectors.event import AlertKind

LINK_KINDS: frozenset[AlertKind] = frozenset({"sockpuppet", "ban_evasion"})


class Evidence(Struct, frozen=True):
    """One reason, in a sentence. `weight` is the log odds it adds; 0 means it is shown but not counted."""

    signal: str
    weight: float
    summary: str


class Alert(Struct, frozen=True, omit_defaults=True):
    """An alert or a lead. In a link, `accounts` is the newer account and then the older."""

    id: str
    case: str
    kind: AlertKind
    domain: str
    time: str
    accounts: tuple[str, ...]
    probability: float
    evidence: tuple[Evidence, ...]
    case_url: str | None = None  # its page in the console, if `console.url` is set


def stable_id(*parts: str) -> str:
    """An id that depends on its parts alone, so that a repeat gets the same one."""
    return blake2b(json.encode(parts), digest_size=8).hexdigest()


def rfc3339(time: float) -> str:
    """Epoch seconds as UTC text, to the second."""
    return datetime.fromtimestamp(time // 1, UTC).isoformat().replace("+00:00", "Z")
