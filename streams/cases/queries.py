"""A domain's cases and leads, as the console and the exports read them."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Literal, Self

from msgspec import Struct

from detectors.alert import Alert, rfc3339
from detectors.event import DAY, AlertKind, Decision, Event
from state.store import Store
from streams.cases.connections import Connections
from streams.cases.entry import Entry, Estimate, alert_id, case_id
from streams.cases.leads import LeadEntry, Leads
from streams.cases.register import Register
from streams.cases.selection import Selection
from streams.cases.standing import Ban, Standing

# Closed: every account is under a ban. Dismissed: every alert was a false alarm or legitimate.
Status = Literal["open", "closed", "dismissed"]


class Ruling(Struct, frozen=True):
    """The verdict that stands on a pair, or on one account."""

    accounts: tuple[str, ...]
    decision: Decision
    time: str
    kind: AlertKind | None
    note: str | None
    reviewer: str | None


class CaseAlert(Struct, frozen=True):
    alert: Alert  # as it was raised: its `case` may since have been merged or split
    withheld: bool  # over the budget, so never sent
    verdict: Ruling | None
    other_case: str | None  # the case at the far end of a link too weak to merge the two
    current: float  # the link's probability now
    changed: str  # since when it has had that
    collapsed: bool  # it has no verdict, and is down to under a third of the probability that it stated
    to_review: bool  # it has no verdict, has not collapsed, and is not inside a confirmed group


class Case(Struct, frozen=True):
    """`kinds` and the probabilities leave out dismissed alerts, unless there are no others.

    A known group has no alerts, and its probabilities are 1.
    """

    id: str
    domain: str
    status: Status
    probability: float  # of its most probable alert, when that was raised
    kinds: tuple[AlertKind, ...]
    accounts: tuple[str, ...]  # in the order they joined
    banned: tuple[str, ...]
    opened: str
    updated: str  # the time of its latest alert or known link
    unreviewed: int  # alerts with no verdict
    alerts: tuple[CaseAlert, ...]  # oldest first
    current: float = 1.0  # the highest now of its alerts to review, or if there are none, of all
    to_review: int = 0
    collapsed: int = 0
    known: tuple[Ruling, ...] = ()  # confirmed pairs that were never raised
    banned_at: dict[str, str] = {}  # when each ban began
    last_ban: str | None = None


class Lead(Struct, frozen=True):
    """A lead as it was last sent, and what has become of it. `Cases.explain` has its evidence."""

    id: str
    domain: str
    kind: AlertKind
    accounts: tuple[str, ...]  # the newer, then the older
    probability: float
    current: float
    collapsed: bool
    opened: str  # when the pair was first sent
    updated: str  # and last
    banned: tuple[str, ...]
    last_ban: str | None


class AlertCount(Struct, frozen=True):
    start: float
    kind: AlertKind
    sent: int
    withheld: int


class Precision(Struct, frozen=True):
    """A legitimate second account counts as right: the accounts are one person, as the alert said."""

    right: int = 0
    wrong: int = 0


class Cases:
    """Read-only queries. `Casebook.cases` follows that casebook; `Cases.load` reads a store as it stands."""

    def __init__(self, domain: str, register: Register, standing: Standing, leads: Leads) -> None:
        self.domain, self._register, self._standing, self._leads = domain, register, standing, leads
        self._connections = Connections(register)

    @classmethod
    def load(cls, store: Store, domain: str) -> Self:
        return cls(domain, Register(store, domain), Standing(store, domain), Leads(store, domain))

    def all(self) -> list[Case]:
        """By their current probability, highest first."""
        return Selection().of(map(self._case, self._register.cases()))

    def get(self, id_: str) -> Case | None:
        """By its id, by an id it had before a merge or a split, or by the id of one of its alerts."""
        if self._register.in_case(id_):
            return self._case(id_)
        for entry in self._register.entries.values():
            if entry.case and id_ in (entry.id, entry.announced, case_id(entry.id)):
                return self._case(entry.case)
        return None

    def of(self, account: str) -> list[Case]:
        """The cases with an alert or a known link that names the account."""
        ids = [self._register.group.get(account), *(e.case for e in self._register.naming(account))]
        return [self._case(id_) for id_ in dict.fromkeys(ids) if id_]

    def alerts(self) -> list[CaseAlert]:
        """In the order they were decided."""
        return [self._alert(entry, entry.case) for entry in self._raised()]

    def leads(self, account: str | None = None) -> list[Lead]:
        """The domain's or one account's, by their current probability. An alert or a verdict ends a lead."""
        ban, group = cache(self._standing.ban), self._register.group.get
        return Selection().of(
            self._lead(entry, {a: found for a in entry.accounts if (found := ban(a))})
            for entry in (self._leads.all() if account is None else self._leads.naming(account))
            if not group(entry.accounts[0]) or group(entry.accounts[0]) != group(entry.accounts[1])
        )

    def lead(self, a: str, b: str) -> Lead | None:
        return next((lead for lead in self.leads(a) if b != a and b in lead.accounts), None)

    def explain(self, lead: Lead) -> Alert:
        """The lead as it was last sent, with its evidence."""
        entry = self._leads.get(lead.accounts)
        assert entry is not None, "the lead is from this state"
        return self._leads.published(entry, self._leads.evidence(entry))

    def alert_counts(self, period: float = DAY) -> list[AlertCount]:
        """Alerts by period of event time and by kind, earliest first. Empty periods are left out."""
        counts = Counter(
            (e.finding.time // period * period, e.finding.kind, e.withheld)
            for e in self._raised()
            if e.finding
        )
        return [
            AlertCount(start, kind, counts[start, kind, False], counts[start, kind, True])
            for start, kind in sorted({(start, kind) for start, kind, _ in counts})
        ]

    def verdicts(self) -> list[Ruling]:
        """Every standing verdict, also on pairs that were never raised."""
        return _rulings(entry for entry in self._register.entries.values() if not entry.follow_up)

    def pairs(self) -> list[tuple[str, ...]]:
        """Every pair that has an alert or a verdict."""
        entries = self._register.entries.values()
        return list({frozenset(e.accounts): e.accounts for e in entries if len(e.accounts) == 2}.values())

    def erased(self, account: str) -> float:
        """The time up to which verdicts about the account are void."""
        return self._standing.erased(account)

    def verdict(self, accounts: tuple[str, ...], kind: AlertKind | None = None) -> Ruling | None:
        entry = self._register.entries.get(alert_id(self.domain, accounts, kind))
        return _ruling(entry) if entry else None

    def verdict_events(self) -> list[Event]:
        """The standing verdicts as the events that give them, earliest first."""
        given = dict.fromkeys((e.carrier, e.verdict) for e in self._register.entries.values() if e.verdict)
        events = [
            Event(
                account,
                verdict.time,
                kind="verdict",
                domain=self.domain,
                verdict=verdict.decision,
                other=verdict.other,
                alert_kind=verdict.alert_kind,
                reason=verdict.note,
                reviewer=verdict.reviewer,
            )
            for account, verdict in given
        ]
        return sorted(events, key=lambda event: event.time)

    def precision(self) -> dict[AlertKind, Precision]:
        """The verdicts on alerts, by the alert's kind."""
        return precision(self._register.entries.values())

    def _raised(self) -> list[Entry]:
        return [entry for entry in self._register.entries.values() if entry.finding]

    def _case(self, id_: str) -> Case:
        register = self._register
        entries = register.in_case(id_)
        standing = [entry for entry in entries if not entry.dismissed]
        counted = standing or entries
        accounts = dict.fromkeys(
            account
            for entry in counted
            for account in reversed(entry.accounts)
            if not entry.links or register.group[account] == id_
        )
        bridges = {e.id: e for a in accounts for e in register.naming(a) if e.links and e.case != id_}
        if standing and standing[0].links:
            entries = sorted([*entries, *bridges.values()], key=lambda entry: entry.number)
        alerts = tuple(self._alert(entry, id_) for entry in entries if entry.finding)
        ids = {entry.id for entry in counted}
        own = [item for item in alerts if item.alert.id in ids]
        known = _rulings(entry for entry in entries if not entry.finding)
        times = [item.alert.time for item in alerts] + [ruling.time for ruling in known]
        bans = {account: ban for account in accounts if (ban := self._standing.ban(account))}
        starts = _starts(bans)
        waiting = [item for item in alerts if item.to_review]
        return Case(
            id=id_,
            domain=self.domain,
            status="dismissed" if not standing else "closed" if len(bans) == len(accounts) else "open",
            probability=max((item.alert.probability for item in own), default=1.0),
            kinds=tuple(sorted({item.alert.kind for item in own})) or ("sockpuppet",),
            accounts=tuple(accounts),
            banned=tuple(bans),
            opened=min(times),
            updated=max(times),
            unreviewed=sum(entry.verdict is None for entry in entries),
            alerts=alerts,
            current=max((item.current for item in waiting or own), default=1.0),
            to_review=len(waiting),
            collapsed=sum(item.collapsed for item in alerts),
            known=tuple(known),
            banned_at=starts,
            last_ban=max(starts.values(), default=None),
        )

    def _alert(self, entry: Entry, case: str) -> CaseAlert:
        assert entry.finding is not None
        ends = [self._register.group[account] for account in entry.accounts] if entry.links else []
        current = entry.current or Estimate(entry.finding.probability, entry.finding.time)
        confirmed = entry.links and self._connections.confirmed(*entry.accounts)
        collapsed = entry.collapsed and not confirmed
        return CaseAlert(
            alert=entry.alert(self.domain),
            withheld=entry.withheld,
            verdict=_ruling(entry),
            other_case=next((end for end in ends if end != case), None),
            current=current.probability,
            changed=rfc3339(current.time),
            collapsed=collapsed,
            to_review=not (entry.verdict or collapsed or (confirmed and not entry.follow_up)),
        )

    def _lead(self, entry: LeadEntry, bans: Mapping[str, Ban]) -> Lead:
        return Lead(
            id=entry.id,
            domain=self.domain,
            kind=entry.kind,
            accounts=entry.accounts,
            probability=entry.probability,
            current=entry.current.probability,
            collapsed=entry.current.collapsed_from(entry.probability),
            opened=rfc3339(entry.opened),
            updated=rfc3339(entry.time),
            banned=tuple(bans),
            last_ban=max(_starts(bans).values(), default=None),
        )


def precision(entries: Iterable[Entry]) -> dict[AlertKind, Precision]:
    counts = Counter(
        (e.finding.kind, e.verdict.decision != "false_alarm") for e in entries if e.finding and e.verdict
    )
    return {kind: Precision(counts[kind, True], counts[kind, False]) for kind, _ in sorted(counts)}


def _starts(bans: Mapping[str, Ban]) -> dict[str, str]:
    return {account: rfc3339(ban.start) for account, ban in bans.items() if ban.start is not None}


def _rulings(entries: Iterable[Entry]) -> list[Ruling]:
    return [ruling for entry in entries if (ruling := _ruling(entry))]


def _ruling(entry: Entry) -> Ruling | None:
    if (verdict := entry.verdict) is None:
        return None
    kind = entry.finding.kind if entry.finding else verdict.alert_kind
    return Ruling(
        entry.accounts, verdict.decision, rfc3339(verdict.time), kind, verdict.note, verdict.reviewer
    )
