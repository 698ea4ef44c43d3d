"""A domain's accounts in memory, with an inverted index of their keys.

Everything is ordered by when an account was last listed, so an index that is built again from the stored
entries is the same index.
"""

import struct
from collections import OrderedDict
from collections.abc import Iterable, Iterator
from itertools import islice
from math import inf

import numpy as np
from msgspec import Struct

from detectors.linking.keys import IDENTIFIER, NAME, PACKED, SECTION, TERM, Key

# Accounts whose text is searched, each tier the latest of its kind. The watchlist is banned accounts and
# those in a case.
WATCHLIST, ESTABLISHED, RECENT = TIERS = (0, 1, 2)
TIER_SIZES = (2048, 8192, 256)
ESTABLISHED_EVENTS = 8

# Of a key's holders, this many of the latest become candidates, and as many of the latest banned ones.
_HOLDERS, _IDENTIFIER_HOLDERS = 3, 8
# A part of a name or a term that more accounts hold leads nowhere.
_MOST_HOLDERS = {NAME: 24, TERM: 8, SECTION: 64}
_KEYS_SEARCHED = 24
_LATEST_ACCOUNTS, _LATEST_BANS = 4, 3

ROW = np.dtype(
    [(name, "<f8") for name in ("first", "last", "ban_start", "ban_end", "written")]
    + [(name, "<i4") for name in ("events", "case_size", "named", "keys")]
    + [("visits", "<u2", 24)]
)
_ROW = struct.Struct("<5d4i48s")
VISITS = struct.Struct("<24H")


class Entry(Struct, array_like=True, gc=False):
    """What the search knows of one account."""

    account: str
    order: int  # grows with each listing in the domain
    events: int
    written: float  # the size of its writing
    first: float  # its first post, edit or sign-up
    last: float
    ban_start: float  # of the ban that ends last; infinity if it has had none
    ban_end: float
    case_size: int
    named: bool
    visits: bytes  # as `VISITS` packs them
    keys: bytes
    turns: tuple[int, ...] = (-1,) * len(TIERS)  # its place in the order of entry to each tier
    credit: float = 0.0  # what it has added to the domain's base rates

    @property
    def banned(self) -> bool:
        return self.ban_start < inf

    def row(self) -> bytes:
        """A record of `ROW`."""
        return _ROW.pack(
            self.first,
            self.last,
            self.ban_start,
            self.ban_end,
            self.written,
            self.events,
            self.case_size,
            self.named,
            len(self.keys) // PACKED.size,
            self.visits,
        )

    def unpacked(self) -> list[Key]:
        return list(PACKED.iter_unpack(self.keys))

    def is_newer(self, other: "Entry") -> bool:
        return (self.first, self.account) > (other.first, other.account)


class Survey(Struct, frozen=True):
    """What the index holds for each of an account's keys, and the accounts that they lead to."""

    holders: list[int]  # other accounts
    gaps: list[float]  # seconds from the account's use to the nearest by one of the latest holders
    candidates: dict[str, None]


class Index:
    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: dict[str, Entry] = {}
        self._unbanned: OrderedDict[str, None] = OrderedDict()
        self._banned: OrderedDict[str, None] = OrderedDict()
        # By a key's hash: its holders, and when each last used it.
        self._holders: dict[int, dict[str, float]] = {}
        self._banned_holders: dict[int, dict[str, float]] = {}
        for entry in sorted(entries, key=lambda entry: entry.order):
            self.add(entry, entry.unpacked())

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def bans(self) -> int:
        return len(self._banned)

    def add(self, entry: Entry, keys: list[Key]) -> None:
        account = entry.account
        self.entries[account] = entry
        (self._banned if entry.banned else self._unbanned)[account] = None
        for postings in self._postings(entry):
            for key in keys:
                if (holders := postings.get(key[0])) is None:
                    postings[key[0]] = {account: key[2]}
                else:
                    holders[account] = key[2]

    def remove(self, account: str) -> list[Key]:
        """Returns the keys that it had."""
        entry = self.entries.pop(account)
        del (self._banned if entry.banned else self._unbanned)[account]
        keys = entry.unpacked()
        for postings in self._postings(entry):
            for key in keys:
                if holders := postings.get(key[0]):
                    holders.pop(account, None)
                    if not holders:
                        del postings[key[0]]
        return keys

    def least_needed(self) -> str:
        """The account that was listed longest ago. Banned ones go only while they fill half the index."""
        return next(iter(self._banned if len(self._banned) > len(self._unbanned) else self._unbanned))

    def holders(self, key_hash: int) -> dict[str, float]:
        return self._holders.get(key_hash, {})

    def latest_banned(self, most: int) -> Iterator[str]:
        return islice(reversed(self._banned), most)

    def latest_unbanned(self, most: int) -> Iterator[str]:
        return islice(reversed(self._unbanned), most)

    def survey(self, account: str, keys: list[Key]) -> Survey:
        """The work is bounded by the number of keys, however many accounts hold one."""
        counts, gaps, leads = [], [], []
        for key_hash, first, last, _, kind in keys:
            holders, gap = self._holders.get(key_hash), inf
            count = len(holders) - (account in holders) if holders else 0
            if holders and count and count <= _MOST_HOLDERS.get(kind, count):
                if kind < NAME:
                    for other, used in islice(reversed(holders.items()), _HOLDERS + 1):
                        if other != account:
                            gap = min(gap, max(first - used, used - last, 0.0))
                # Not by the hash, which for an identifier depends on the secret key.
                leads.append((kind < IDENTIFIER, count, -last, -first, kind, key_hash, holders))
            counts.append(count)
            gaps.append(gap)
        found = dict.fromkeys(self.latest_unbanned(_LATEST_ACCOUNTS + 1))
        found.update(dict.fromkeys(self.latest_banned(_LATEST_BANS)))
        if len(leads) > _KEYS_SEARCHED:
            leads = sorted(leads)[:_KEYS_SEARCHED]
        for plain, count, _, _, _, key_hash, holders in leads:
            most = (_HOLDERS if plain else _IDENTIFIER_HOLDERS) + 1
            found.update(dict.fromkeys(islice(reversed(holders), most)))
            if count >= most and (banned := self._banned_holders.get(key_hash)):
                found.update(dict.fromkeys(islice(reversed(banned), most - 1)))
        found.pop(account, None)
        return Survey(counts, gaps, found)

    def _postings(self, entry: Entry) -> tuple[dict[int, dict[str, float]], ...]:
        return (self._holders, self._banned_holders) if entry.banned else (self._holders,)
