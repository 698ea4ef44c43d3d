"""A casebook on a store, worked by short calls. Accounts are single letters."""

from msgspec import convert
from msgspec.structs import replace

from detectors.alert import Evidence
from detectors.snapshot import Sanction, Snapshot, Verdict
from state.memory import MemoryStore
from streams.cases.casebook import Casebook, Finding
from streams.cases.outbox import Outbox
from streams.config import Config
from streams.meter import Meter

DOMAIN = "forum"


class VerdictMeter(Meter):
    def __init__(self):
        super().__init__()
        self.standing, self.surges = {}, {}

    def surge(self, domain, factor):
        self.surges[domain] = factor

    def verdicts(self, domain, kind, right, wrong):
        self.standing[domain, kind] = right, wrong


class Harness:
    def __init__(self, store=None, domain=DOMAIN, sections=None, **alerts):
        self.store, self.domain = store or MemoryStore(), domain
        self.config = convert({"alerts": alerts} | (sections or {}), Config)
        self.snapshots, self.now = {}, 0.0
        self.reopen()

    def reopen(self):
        self.meter, self.outbox = VerdictMeter(), Outbox(self.store)
        self.book = Casebook(self.store, self.domain, self.config, self.meter, self.outbox)
        self.cases = self.book.cases

    def find(self, *subjects, kind="sockpuppet", probability=0.95, time=0.0):
        for accounts in subjects:
            evidence = (Evidence("style", 3.0, f"habits of {' and '.join(accounts)}"),)
            self.book.record(Finding(kind, tuple(accounts), time, probability, evidence, 3.0))

    def rule(self, accounts, decision, time=None, kind=None, note=None):
        self.now += 1
        other = accounts[1] if len(accounts) > 1 else None
        verdict = Verdict(self.now if time is None else time, decision, other, kind, note)
        self._append(accounts[0], "verdicts", verdict)

    def ban(self, account, **details):
        self.now += 1
        self._append(account, "sanctions", Sanction(self.now, **details))
        self.book.check_evasion(self.snapshots[account], self.now, self.snapshots.get)

    def post(self, account):
        self.now += 1
        old = self.snapshots.get(account, Snapshot(self.domain, account))
        self.snapshots[account] = replace(
            old, first_active=old.first_active or self.now, last_active=self.now
        )
        self.book.advance(self.now)
        notice = Snapshot(self.domain, account, last_active=self.now)
        self.book.check_evasion(notice, self.now, self.snapshots.get)

    def repeat(self):
        for snapshot in self.snapshots.values():
            self.book.observe(snapshot, self.now)

    def groups(self):
        """The accounts of each case that is not dismissed."""
        return sorted("".join(sorted(c.accounts)) for c in self.cases.all() if c.status != "dismissed")

    def sent(self):
        return ["".join(alert.accounts) for alert in self.outbox.pending()]

    def leads(self):
        return [("".join(lead.accounts), lead.probability) for lead in self.outbox.pending_leads()]

    def _append(self, account, field, record):
        old = self.snapshots.get(account, Snapshot(self.domain, account))
        records = sorted([*getattr(old, field), record], key=lambda r: r.time)
        self.snapshots[account] = replace(old, **{field: tuple(records)})
        self.book.observe(self.snapshots[account], self.now)
