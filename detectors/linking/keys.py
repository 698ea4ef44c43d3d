"""The things by which one account leads to another: what it touched, pasted, linked to or was seen with."""

import re
import struct
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from detectors.event import Post
from detectors.lpa.baseline import Baseline
from detectors.snapshot import Snapshot
from detectors.text.writing import Writing

# Kinds of key. Each kind of identifier has a number of its own from IDENTIFIER up, and its network the next.
ITEM, SECTION, TAG, LINK, EDIT, NAME, PASSAGE, TERM, IDENTIFIER = range(9)
# An account keeps this many of each, the latest first. Identifiers are capped in the snapshot.
MAX_KEYS = {ITEM: 64, SECTION: 12, TAG: 24, LINK: 24, EDIT: 16, NAME: 24, PASSAGE: 16, TERM: 8}

# A key as it is packed: its hash, when it was first and last used, its share of the uses, and its kind.
KEY = np.dtype([("hash", "<i8"), ("first", "<f8"), ("last", "<f8"), ("share", "<f4"), ("kind", "<i4")])
PACKED = struct.Struct("<qddfi")

_NAME_GRAM = 4
_SIGNATURE_POSTS = 3
_URL = re.compile(r"(?:https?://(?:www\.)?|www\.)([\w.-]{3,100})([^\s<>\"'\]\[()|]{0,200})", re.IGNORECASE)
_NUMBER = re.compile(r"\d{3,}")
_NOT_LETTERS = re.compile(r"[\W\d_]")

Key = tuple[int, float, float, float, int]
# By name: the count of uses, the first and the last.
Uses = dict[str, tuple[int, float, float]]


@lru_cache(maxsize=1 << 16)
def key_hash(kind: int, name: str) -> int:
    return int.from_bytes(blake2b(name.encode(), digest_size=8, salt=bytes([kind])).digest(), signed=True)


def pack(keys: Sequence[Key]) -> bytes:
    """The keys must be in the order of their hashes."""
    return b"".join([PACKED.pack(*key) for key in keys])


def uses(snapshot: Snapshot) -> dict[int, Uses]:
    """By kind, those of an account's keys that have a name that evidence can show."""
    found: dict[int, Uses] = {}
    for post in reversed(snapshot.posts):
        time = post.time
        for kind, name in _names(post):
            table = found.setdefault(kind, {})
            if known := table.get(name):
                table[name] = (known[0] + 1, time, known[2])
            elif len(table) < MAX_KEYS[kind]:
                table[name] = (1, time, time)
    return found


def account_keys(
    snapshot: Snapshot, writing: Writing | None, baseline: Baseline | None, identifier_kinds: Sequence[int]
) -> list[Key]:
    """In the order of their hashes. `identifier_kinds` numbers the kind of each of its identifiers."""
    posts, now = len(snapshot.posts), snapshot.last_active or 0.0
    keys: list[Key] = [
        (key_hash(kind, name), first, last, count / posts, kind)
        for kind, table in uses(snapshot).items()
        for name, (count, first, last) in table.items()
    ]
    if snapshot.name:
        keys += [(gram, now, now, 1.0, NAME) for gram in _name_hashes(snapshot.name)]
    if writing and len(writing.passages):
        starts = sorted(set(writing.bounds.tolist()))[:-1][-MAX_KEYS[PASSAGE] :]
        fingerprints = set(np.minimum.reduceat(writing.passages, starts).tolist())
        keys += [(fingerprint, now, now, 1.0, PASSAGE) for fingerprint in fingerprints]
    if writing and baseline and writing.posts >= _SIGNATURE_POSTS and len(snapshot.terms.keys):
        keys += [(~term, now, now, 1.0, TERM) for term in _overused(snapshot, baseline)]
    if snapshot.identifiers:
        most: dict[str, int] = {}
        for used in snapshot.identifiers:
            most[used.kind] = most.get(used.kind, 0) + used.count
        keys += [
            (used.digest, used.first, used.last, used.count / most[used.kind], kind)
            for used, kind in zip(snapshot.identifiers, identifier_kinds, strict=True)
        ]
    return sorted(keys)


def name_grams(name: str) -> list[str]:
    """Runs of four letters, the whole stem, and long numbers. An account's id is never read as its name.

    >>> name_grams("Zoë_B-1987")
    ['^zoeb$', '1987', '^zoe', 'zoeb', 'oeb$']
    """
    # Accents, case and separators are the cheapest things to change.
    letters = _NOT_LETTERS.sub("", unicodedata.normalize("NFKD", name).casefold())
    stem = f"^{letters}$"
    runs = (stem[at : at + _NAME_GRAM] for at in range(len(stem) - _NAME_GRAM + 1))
    return list(dict.fromkeys([stem, *_NUMBER.findall(name), *runs]))[: MAX_KEYS[NAME]] if letters else []


@lru_cache(maxsize=4096)
def _name_hashes(name: str) -> list[int]:
    return [key_hash(NAME, gram) for gram in name_grams(name)]


def _names(post: Post) -> list[tuple[int, str]]:
    names = [(TAG, tag) for tag in dict.fromkeys(post.tags)] if post.tags else []
    if post.item is not None:
        names.append((ITEM, post.item))
        if post.size_delta:
            names.append((EDIT, f"{post.size_delta:+} {post.item}"))
    if post.section is not None:
        names.append((SECTION, post.section))
    if "://" in post.text or "www." in post.text:
        for host, path in dict.fromkeys(_URL.findall(post.text)):
            site = host.rstrip(".").lower()
            page = site + path.partition("#")[0].rstrip("/.,;:!?")
            names += [(LINK, target) for target in dict.fromkeys((site, page))]
    return names


def _overused(snapshot: Snapshot, baseline: Baseline) -> list[int]:
    """Of the terms that the KLD-ε signature has above the domain, those that are rare enough to search by."""
    terms = snapshot.terms
    _, own, usual = baseline.align(terms)
    values = np.where((terms.counts > 1) & (usual < 1e-4), (own - usual) * np.log2(own / usual), 0)
    best = np.argsort(-values, kind="stable")[: MAX_KEYS[TERM]]
    found: list[int] = terms.keys[best[values[best] > 0]].tolist()
    return found
