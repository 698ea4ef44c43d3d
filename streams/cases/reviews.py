"""What reviewers' verdicts do to a domain's entries, and what they teach."""

from collections.abc import Callable, Sequence
from typing import get_args

from msgspec.structs import replace

from detectors.event import AlertKind
from detectors.mentions import without_name
from detectors.snapshot import Verdict
from detectors.verdicts import correction
from streams.cases.entry import Entry, alert_id, family, follow_up_id
from streams.cases.leads import Leads
from streams.cases.queries import Precision, precision
from streams.cases.register import Register
from streams.cases.standing import Standing
from streams.meter import Meter


class Reviews:
    """`make_room` is called before an entry is added."""

    def __init__(
        self,
        domain: str,
        register: Register,
        standing: Standing,
        leads: Leads,
        meter: Meter,
        make_room: Callable[[], None],
    ) -> None:
        self._domain, self._register, self._standing, self._leads = domain, register, standing, leads
        self._meter, self._make_room = meter, make_room
        self._corrections: dict[str, float] = {}
        self._reviewed_kinds: set[AlertKind] = set()
        self.changed()

    def take(self, account: str, verdicts: Sequence[Verdict]) -> None:
        """The verdicts that an account's snapshot carries. They may have been taken before."""
        latest: dict[str, tuple[tuple[str, ...], Verdict]] = {}
        for verdict in verdicts:
            accounts = tuple(dict.fromkeys([account, verdict.other or account]))
            subject = alert_id(self._domain, accounts, verdict.alert_kind)
            latest.pop(subject, None)
            latest[subject] = accounts, verdict
        for subject, (accounts, verdict) in latest.items():
            known = self._register.entries.get(subject)
            if known and not _replaces(verdict, account, known):
                continue
            if any(verdict.time <= self._standing.erased(other) for other in accounts[1:]):
                continue
            if len(accounts) == 1:
                self._spread(account, verdict, subject)
            else:
                self._leads.remove(accounts)
                if (follow_up := follow_up_id(self._domain, accounts)) in self._register.entries:
                    self._rule(follow_up, verdict, account)
            if known:
                self._rule(subject, verdict, account)
            else:
                self._make_room()
                entry = Entry(subject, accounts, self._register.next_number, verdict=verdict, carrier=account)
                self._register.save(self._register.add(entry))

    def correction(self, kind: AlertKind) -> float:
        name = family(kind)
        if name not in self._corrections:
            reviewed = [
                (e.finding.log_odds, e.verdict.decision != "false_alarm")
                for e in self._register.entries.values()
                if e.verdict and e.finding and family(e.finding.kind) == name and not e.follow_up
            ]
            self._corrections[name] = correction([z for z, _ in reviewed], [right for _, right in reviewed])
        return self._corrections[name]

    def redact(self, account: str) -> None:
        """Take an erased account's name out of the notes of verdicts on others."""
        for id_ in sorted(self._register.noted):
            entry = self._register.entries[id_]
            assert entry.verdict and entry.verdict.note
            if (note := without_name(entry.verdict.note, account)) != entry.verdict.note:
                self._register.amend(replace(entry, verdict=replace(entry.verdict, note=note), redacted=True))

    def changed(self) -> None:
        """A verdict on an alert came or went."""
        self._corrections = {}
        observed = precision(self._register.entries.values())
        self._reviewed_kinds.update(observed)
        for kind in get_args(AlertKind):
            if kind in self._reviewed_kinds:
                totals = observed.get(kind, Precision())
                self._meter.verdicts(self._domain, kind, totals.right, totals.wrong)

    def _spread(self, account: str, verdict: Verdict, subject: str) -> None:
        """A verdict on an account alone also settles those of its alerts that have none of their own."""
        kind = verdict.alert_kind
        if verdict.decision == "legitimate" and (kind is None or family(kind) == "link"):
            self._leads.erase(account)
        earlier = self._register.entries.get(subject)
        for entry in self._register.naming(account):
            inherited = earlier is not None and (entry.verdict, entry.carrier) == (earlier.verdict, account)
            if (
                entry.finding
                and entry.id != subject
                and (kind is None or family(kind) == family(entry.finding.kind))
                and (entry.verdict is None or inherited)
            ):
                self._rule(entry.id, verdict, account)

    def _rule(self, id_: str, verdict: Verdict, carrier: str) -> None:
        entry = replace(self._register.entries[id_], verdict=verdict, carrier=carrier, redacted=False)
        self._register.change(entry)
        if entry.finding:
            self.changed()


def _replaces(verdict: Verdict, carrier: str, entry: Entry) -> bool:
    """The later verdict stands. A tie between a pair's two accounts must not depend on which came first."""
    if entry.verdict is None:
        return True
    if entry.redacted:  # a snapshot may still repeat the note as it was
        verdict = replace(verdict, note=entry.verdict.note)
    return verdict != entry.verdict and (verdict.time, carrier) >= (entry.verdict.time, entry.carrier)
