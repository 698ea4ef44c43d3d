"""What a domain's own stream has shown about chance, and about how often people come back.

Every rate starts from a prior and is bounded, so no stream can make one signal, or the base rate, run away.
"""

import re
from itertools import islice
from math import log

import numpy as np
from msgspec import Struct, field

from detectors.arrays import Floats
from detectors.event import DAY, HOUR
from detectors.linking.index import TIERS, VISITS, Entry, Index
from detectors.linking.keys import EDIT, IDENTIFIER, ITEM, Key

# Kinds of identifier that are told apart. Further ones share the last place.
MAX_IDENTIFIER_KINDS = 12
KINDS = IDENTIFIER + 2 * MAX_IDENTIFIER_KINDS
NETWORK = "_network"
# Places in `Statistics.traits`. The last four begin a stretch.
PACE, BAN_PACE, CONTAGION, NAMED, POPULATION, WATCHED, HOURS = range(7)
RETURNS = HOURS + 24
HOLDINGS = RETURNS + EDIT
STRENGTHS = HOLDINGS + EDIT
_TRAITS = STRENGTHS + KINDS

# The chance that a rare value is also a stranger's, by the name of its kind, until the domain shows it.
_USUAL_COLLISIONS = (
    (re.compile(NETWORK + "$|agent|browser|asn|country|locale|zone"), 0.3),
    (re.compile("mail|phone|pay|card|iban|wallet|cookie"), 0.004),
    (re.compile("device|fingerprint|hardware"), 0.01),
    (re.compile("(?<![a-z])ip|ip$|addr"), 0.08),
    (re.compile(""), 0.03),
)
_PRIOR_VALUES, _MOST_TRUST = 150, 3.0
_FEW_HOLDERS = 3
# For items, sections, tags and links: the share of those used after a pause that were used before it.
_USUAL_RETURNS, _PRIOR_RETURNS = (0.15, 0.7, 0.3, 0.1), 20
_PAUSE = DAY
# An item that someone else used within this many arrivals of new accounts is being talked about.
_LIVE = 10
_REMEMBERED_TIMES = 48
# Traits are worked out again after this many listings; in a small domain, after each.
_REFRESH = 32

# Base rates: of links to an account that was banned before, and of others. An account counts fully at 20.
_USUAL_RATE, _PRIOR_ACCOUNTS, _HORIZON, _FULL_EVENTS = 0.015, 80.0, 5000.0, 20
# An account adds this many events at most to the volume, by which refits are timed.
_VOLUME_EVENTS = 64


def _zeros(size: int) -> list[int]:
    return [0] * size


class Statistics(Struct, array_like=True):
    listings: int = 0
    accounts: int = 0
    named: int = 0
    volume: int = 0
    turns: list[int] = field(default_factory=lambda: _zeros(len(TIERS)))  # entries to each tier
    arrivals: list[float] = []  # the latest times at which an account began,
    bans: list[float] = []  # and at which one was banned
    hours: list[int] = field(default_factory=lambda: _zeros(24))
    # By kind of key: accounts' first uses; of those, after a pause, the tries and the returns; for items
    # those that were live, and for identifiers the rare values and the collisions.
    holdings: list[int] = field(default_factory=lambda: _zeros(KINDS))
    tries: list[int] = field(default_factory=lambda: _zeros(KINDS))
    hits: list[int] = field(default_factory=lambda: _zeros(KINDS))
    live: int = 0
    identifier_kinds: list[str] = []
    judged: float = 0.0
    found: list[float] = field(default_factory=lambda: [0.0, 0.0])
    traits: bytes = b""  # the rates that evidence uses, as 64-bit floats
    # The last refit.
    generation: int = 0
    fitted_volume: int = 0
    signals: tuple[str, ...] = ()

    def identifier_kind(self, name: str, register: bool) -> int:
        family, kinds = name.removesuffix(NETWORK), self.identifier_kinds
        if register and family not in kinds and len(kinds) < MAX_IDENTIFIER_KINDS - 1:
            kinds.append(family)
            self.traits = b""
        place = kinds.index(family) if family in kinds else MAX_IDENTIFIER_KINDS - 1
        return IDENTIFIER + 2 * place + (family != name)

    def observe(
        self, old: Entry | None, old_keys: list[Key], new: Entry, keys: list[Key], index: Index
    ) -> None:
        """Count what has changed in an account, which is out of the index at this moment."""
        self.listings += 1
        events = old.events if old else 0
        if old is None:
            self.accounts += 1
            self.arrivals = [*self.arrivals[1 - _REMEMBERED_TIMES :], new.first]
        self.named += new.named and not (old and old.named)
        if new.banned and not (old and old.ban_start == new.ban_start):
            self.bans = [*self.bans[1 - _REMEMBERED_TIMES :], new.ban_start]
        if new.events > events:
            self.volume += min(new.events - events, _VOLUME_EVENTS)
            if events < _VOLUME_EVENTS:
                self._count_hours(old, new)
            if (weight := (min(new.events, _FULL_EVENTS) - events) / _FULL_EVENTS) > 0:
                kept = 1 - weight / _HORIZON
                self.judged, self.found = self.judged * kept + weight, [n * kept for n in self.found]
        self._count_keys(old, old_keys, keys, index)
        if not self.traits or self.listings % _REFRESH == 0 or self.listings < 8 * _REFRESH:
            self.refresh(index)

    def refresh(self, index: Index) -> None:
        self.traits = self._traits(index).tobytes()

    def base_rates(self) -> tuple[float, float]:
        """Logs of the rates of clear matches, against the usual. A match is clear without their help."""
        judged, prior = self.judged + _PRIOR_ACCOUNTS, _USUAL_RATE * _PRIOR_ACCOUNTS
        after_ban, other = (log((found + prior) / judged / _USUAL_RATE) for found in self.found)
        return after_ban, other

    def _count_hours(self, old: Entry | None, new: Entry) -> None:
        if old is None or old.visits != new.visits:
            before = VISITS.unpack(old.visits) if old else _zeros(24)
            for hour, visits in enumerate(VISITS.unpack(new.visits)):
                if visits > before[hour]:
                    self.hours[hour] += 1

    def _count_keys(self, old: Entry | None, old_keys: list[Key], keys: list[Key], index: Index) -> None:
        known = {key[0] for key in old_keys}
        resumed = old.last + _PAUSE if old and old.events else float("inf")
        for key_hash, first, last, _, kind in keys:
            if kind < EDIT:
                if last > resumed:
                    self.tries[kind] += 1
                    self.hits[kind] += key_hash in known
                if key_hash not in known:
                    self.holdings[kind] += 1
                    if kind == ITEM and self.traits and (holders := index.holders(key_hash)):
                        pace = memoryview(self.traits).cast("d")[PACE]
                        self.live += first - next(reversed(holders.values())) < _LIVE * pace
            elif kind >= IDENTIFIER and key_hash not in known:
                holders = index.holders(key_hash)
                if len(holders) <= _FEW_HOLDERS:
                    self.tries[kind] += 1
                    self.hits[kind] += bool(holders) and not _explained(list(holders), kind, keys, index)

    def _traits(self, index: Index) -> Floats:
        traits = np.zeros(_TRAITS)
        traits[PACE], traits[BAN_PACE] = _pace(self.arrivals, HOUR), _pace(self.bans, 7 * DAY)
        traits[CONTAGION] = (self.live + 0.3 * _PRIOR_RETURNS) / (self.holdings[ITEM] + _PRIOR_RETURNS)
        traits[NAMED] = self.named / max(self.accounts, 1)
        traits[POPULATION], traits[WATCHED] = len(index) + 1, index.bans
        traits[HOURS:RETURNS] = (np.array(self.hours) + 0.5) / (sum(self.hours) + 12)
        held = min((len(index) + 1) / max(self.accounts, 1), 1)
        for kind, usual in enumerate(_USUAL_RETURNS):
            rate = (self.hits[kind] + usual * _PRIOR_RETURNS) / (self.tries[kind] + _PRIOR_RETURNS)
            traits[RETURNS + kind], traits[HOLDINGS + kind] = min(rate, 0.9), self.holdings[kind] * held + 1
        places = {**dict(enumerate(self.identifier_kinds)), MAX_IDENTIFIER_KINDS - 1: ""}
        for place, family in places.items():
            for kind, name in enumerate((family, family + NETWORK), IDENTIFIER + 2 * place):
                usual = next(rate for pattern, rate in _USUAL_COLLISIONS if pattern.search(name.lower()))
                rate = (self.hits[kind] + usual * _PRIOR_VALUES) / (self.tries[kind] + _PRIOR_VALUES)
                traits[STRENGTHS + kind] = -log(max(rate, usual / _MOST_TRUST))
        return traits


def _explained(holders: list[str], kind: int, keys: list[Key], index: Index) -> bool:
    """Whether a shared value may well be one person's: a holder is banned, or shares another kind too."""
    family = (kind - IDENTIFIER) // 2
    others = (key for key in keys if key[4] >= IDENTIFIER and (key[4] - IDENTIFIER) // 2 != family)
    rare = [shared for key in others if len(shared := index.holders(key[0])) <= _FEW_HOLDERS]
    return any(index.entries[holder].banned or any(holder in shared for shared in rare) for holder in holders)


def _pace(times: list[float], usual: float) -> float:
    """Seconds from one to the next. The longest quarter of the gaps is left out: a log may have holes."""
    ordered = sorted(times)
    gaps = sorted(b - a for a, b in zip(ordered, islice(ordered, 1, None), strict=False))
    kept = gaps[: -(-3 * len(gaps) // 4)]
    # Of exponential gaps, the shorter three quarters average 0.54 of the mean.
    return max(sum(kept) / len(kept) / 0.54, 1.0) if len(kept) >= 3 else usual
