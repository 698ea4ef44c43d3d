"""Keyed hashes of identifiers, and the key. A raw value goes no further than this."""

import logging
import re
import secrets
from contextlib import suppress
from functools import lru_cache
from hashlib import blake2b
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

from msgspec import Struct, structs

from detectors.errors import SockwatchError
from detectors.event import Event
from detectors.identifiers import HASHED, written
from detectors.settings import IdentifierSettings
from state.codec import decode, encode
from state.store import Store, key
from streams.formats.identifier_values import NETWORK

_NETWORK_BITS = {4: 24, 6: 64}
_ADDRESS = re.compile(
    r"(\d{1,3}(?:\.\d{1,3}){3})(?::\d{1,5}|/32)?|\[([^\]]++)\](?::\d{1,5})?|([^/]++)(?:/128)?"
)
_OCTET = r"(?:25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_PLAIN_IPV4 = re.compile(rf"((?:{_OCTET}\.){{3}}){_OCTET}")  # already canonical, so it skips the slow parser
_EMAIL = re.compile(r"([^\s@]{1,64})@([^\s@.]++(?:\.[^\s@.]++)++)\.?")
_HEXADECIMAL = re.compile(r"[0-9A-Fa-f:-]+")  # a digest, a UUID or a MAC address, in which case means nothing
_LONGEST_STRUCTURED = 320  # an e-mail address; longer values are hashed as they are

_KEY = key("p.key")
_log = logging.getLogger(__name__)


def new_key() -> str:
    return secrets.token_urlsafe(32)


class Hasher:
    """Hashing what it has already hashed changes nothing."""

    def __init__(self, secret: str) -> None:
        self._key = blake2b(secret.encode(errors="surrogateescape")).digest()
        # Tells two keys apart, and is safe to store and show.
        self.fingerprint = blake2b(key=self._key, digest_size=8, person=b"fingerprint").hexdigest()

    def event(self, event: Event) -> Event:
        if not event.identifiers:
            return event
        return structs.replace(event, identifiers=self.identifiers(event.identifiers))

    def identifiers(self, given: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        """Each value hashed. A raw address adds its network, under the kind `<kind>_network`."""
        found: dict[str, dict[str, None]] = {}
        for kind, values in given.items():
            for value in values:
                hashed, network = self._hashes(kind, value)
                found.setdefault(kind, {})[hashed] = None
                if network:
                    found.setdefault(kind + NETWORK, {})[network] = None
        return {kind: tuple(found[kind]) for kind in sorted(found)}

    def value(self, kind: str, value: str) -> str:
        return self._hashes(kind, value)[0]

    def _hashes(self, kind: str, value: str) -> tuple[str, str | None]:
        """Of the value, and of its network."""
        if HASHED.fullmatch(value):
            return value, None
        form, network = _forms(value)
        return self._hash(kind, form), network and self._hash(kind + NETWORK, network)

    def _hash(self, kind: str, form: str) -> str:
        named = f"{kind}\0{form}".encode(errors="replace")
        return written(int.from_bytes(blake2b(named, key=self._key, digest_size=8).digest()) >> 1)


def address(value: str) -> IPv4Address | IPv6Address | None:
    """The IP address that a value is, without its port or zone."""
    found = _ADDRESS.fullmatch(value) if ":" in value or value[:1].isdigit() else None
    if found is None:
        return None
    bare = re.sub(r"\b0+(?=\d)", "", found[1]) if found[1] else (found[2] or found[3]).partition("%")[0]
    try:
        parsed = ip_address(bare)
    except ValueError:
        return None
    return getattr(parsed, "ipv4_mapped", None) or parsed


def mailbox(value: str) -> str | None:
    """The e-mail address that a value is, in one form for all the spellings that reach one mailbox.

    >>> mailbox("A.N.N+shop@GoogleMail.com"), mailbox("a.n.n+shop@example.org")
    ('ann@gmail.com', 'a.n.n@example.org')
    """
    found = _EMAIL.fullmatch(value.lower())
    if found is None:
        return None
    local, host = found[1].partition("+")[0] or found[1], found[2]
    with suppress(UnicodeError):
        host = host.encode("idna").decode()
    if host in ("gmail.com", "googlemail.com"):
        local, host = local.replace(".", ""), "gmail.com"
    return f"{local}@{host}"


def _forms(value: str) -> tuple[str, str | None]:
    """A value's canonical form, and its network if it is an address."""
    if plain := _PLAIN_IPV4.fullmatch(value):
        return value, f"{plain[1]}0/24"
    return _structured_forms(value) if len(value) <= _LONGEST_STRUCTURED else (value, None)


@lru_cache(maxsize=4096)
def _structured_forms(value: str) -> tuple[str, str | None]:
    if parsed := address(value):
        return str(parsed), str(ip_network((parsed, _NETWORK_BITS[parsed.version]), strict=False))
    return mailbox(value) or (value.lower() if _HEXADECIMAL.fullmatch(value) else value), None


class _StoredKey(Struct, frozen=True):
    fingerprint: str
    secret: str | None  # None when it came from the config, which keeps it apart from the hashes


def stored_hasher(store: Store, settings: IdentifierSettings) -> Hasher:
    """With the configured key, or else with the store's own, which is drawn when it is first needed."""
    record = store.get(_KEY)
    known = decode(record, _StoredKey) if record else None
    if known and not (known.secret or settings.key):
        raise SockwatchError(
            "this state's identifiers were hashed with identifiers.key, which is not set now: "
            "set it in the config, or as SOCKWATCH_IDENTIFIERS__KEY"
        )
    secret = settings.key or (known and known.secret) or new_key()
    hasher = Hasher(secret)
    if known is None or known.fingerprint != hasher.fingerprint:
        if known:
            _log.warning("identifiers.key has changed: new identifiers will not match the stored ones")
        store.put(_KEY, encode(_StoredKey(hasher.fingerprint, None if settings.key else secret)))
    return hasher
