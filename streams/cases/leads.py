"""A domain's leads: links too uncertain for an alert. They are kept apart from entries, and form no case."""

from collections import OrderedDict
from collections.abc import Iterable, Sequence
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace

from detectors.alert import Alert, Evidence, rfc3339, stable_id
from detectors.event import AlertKind
from state.codec import decode, encode
from state.store import Store, key
from streams.cases.entry import Estimate, Finding

_LEADS = "case.lead"
_EVIDENCE = "case.lead.evidence"

# A lead is sent again when its odds have doubled. Among the faintest, that alone would be no news.
RISE_IN_ODDS, RISE_IN_PROBABILITY = 2.0, 0.02

Pair = tuple[str, str]


class LeadEntry(Struct, frozen=True, array_like=True, gc=False):
    """A lead as it was last sent, and its probability since. Its evidence is a record of its own."""

    id: str
    case: str
    number: int  # grows with each lead that the domain sends
    kind: AlertKind
    accounts: tuple[str, ...]
    opened: float  # when the pair was first sent
    time: float
    probability: float
    current: Estimate


class Leads:
    """One for a pair. Opening it writes nothing."""

    def __init__(self, store: Store, domain: str) -> None:
        self._store, self._domain = store, domain
        self._entries: OrderedDict[Pair, LeadEntry] = OrderedDict()  # in the order last sent, as are:
        self._by_account: dict[str, dict[Pair, None]] = {}
        stored = (decode(value, LeadEntry) for _, value in store.scan(key(_LEADS, domain)))
        for entry in sorted(stored, key=lambda entry: entry.number):
            self._index(entry)

    def __len__(self) -> int:
        return len(self._entries)

    def all(self) -> Iterable[LeadEntry]:
        """Oldest first."""
        return self._entries.values()

    def get(self, accounts: Sequence[str]) -> LeadEntry | None:
        return self._entries.get(_pair(accounts))

    def naming(self, account: str, most: int | None = None) -> list[LeadEntry]:
        """Latest first."""
        return [self._entries[pair] for pair in islice(reversed(self._by_account.get(account, {})), most)]

    def is_news(self, accounts: Sequence[str], probability: float) -> bool:
        """Whether the pair has no lead, or one that was markedly less probable when sent."""
        if (known := self.get(accounts)) is None:
            return True
        sent = known.probability
        doubled = probability * (1 - sent) >= RISE_IN_ODDS * sent * (1 - probability)
        return doubled and probability >= sent + RISE_IN_PROBABILITY

    def draft(self, finding: Finding, case: str) -> LeadEntry:
        """Each sending has an id of its own, so that a consumer can ignore an id that it has seen."""
        known = self.get(finding.accounts)
        return LeadEntry(
            stable_id("lead", self._domain, *_pair(finding.accounts), f"{finding.probability:.6f}"),
            case,
            next(reversed(self._entries.values())).number + 1 if self._entries else 0,
            finding.kind,
            finding.accounts,
            known.opened if known else finding.time,
            finding.time,
            finding.probability,
            Estimate(finding.probability, finding.time),
        )

    def put(self, entry: LeadEntry, evidence: tuple[Evidence, ...]) -> None:
        self._store.put(self._key(_EVIDENCE, entry), encode(evidence))
        self._store.put(self._key(_LEADS, entry), encode(entry))
        self._unindex(entry.accounts)
        self._index(entry)

    def update(self, accounts: Sequence[str], probability: float, time: float) -> None:
        if (known := self.get(accounts)) and known.current.probability != probability:
            entry = self._entries[_pair(accounts)] = replace(known, current=Estimate(probability, time))
            self._store.put(self._key(_LEADS, entry), encode(entry))

    def remove(self, accounts: Sequence[str]) -> None:
        if entry := self.get(accounts):
            self._store.delete(self._key(_EVIDENCE, entry))
            self._store.delete(self._key(_LEADS, entry))
            self._unindex(accounts)

    def erase(self, account: str) -> None:
        for entry in self.naming(account):
            self.remove(entry.accounts)

    def evidence(self, entry: LeadEntry) -> tuple[Evidence, ...]:
        stored = self._store.get(self._key(_EVIDENCE, entry))
        return decode(stored, tuple[Evidence, ...]) if stored else ()

    def published(self, entry: LeadEntry, evidence: tuple[Evidence, ...]) -> Alert:
        time = rfc3339(entry.time)
        return Alert(
            entry.id, entry.case, entry.kind, self._domain, time, entry.accounts, entry.probability, evidence
        )

    def _key(self, table: str, entry: LeadEntry) -> bytes:
        return key(table, self._domain, stable_id(*_pair(entry.accounts)))

    def _index(self, entry: LeadEntry) -> None:
        pair = _pair(entry.accounts)
        self._entries[pair] = entry
        for account in pair:
            self._by_account.setdefault(account, {})[pair] = None

    def _unindex(self, accounts: Sequence[str]) -> None:
        if self._entries.pop(pair := _pair(accounts), None):
            for account in pair:
                del self._by_account[account][pair]
                if not self._by_account[account]:
                    del self._by_account[account]


def _pair(accounts: Sequence[str]) -> Pair:
    a, b = accounts
    return (a, b) if a < b else (b, a)
