"""The one place that dedupes, budgets and emits a domain's alerts and leads.

Every write goes to the store at once, and a crash between any two is safe. An alert enters the outbox
before its entry is stored, so applying the same calls again can repeat it, with its id, but not lose it.
"""

from collections.abc import Iterable, Sequence
from itertools import islice
from math import inf
from typing import Literal

from msgspec.structs import replace

from detectors.event import DAY, AlertKind
from detectors.snapshot import Snapshot
from state.store import Store
from streams.cases.connections import Connections
from streams.cases.entry import Entry, Estimate, Finding, alert_id, case_id, follow_up_id
from streams.cases.evasion import Evasions, Stored, as_confirmed
from streams.cases.lead_budget import LeadBudget
from streams.cases.leads import Leads
from streams.cases.outbox import Outbox
from streams.cases.queries import Cases
from streams.cases.register import Register
from streams.cases.reviews import Reviews
from streams.cases.standing import Standing
from streams.cases.volume import Volume
from streams.config import Config
from streams.link.settings import DomainRules
from streams.meter import Meter
from streams.urls import Urls

__all__ = ["Casebook", "Finding"]

# At four bytes a character, an alert stays under a third of Kafka's 1 MB.
MAX_EVIDENCE = 40
MAX_SUMMARY_CHARACTERS = 2_000
# The link stage compares an account with each of these, so they bound its work for one event.
MAX_PARTNERS = 16
MAX_MEMBERS = 64
# A pair that reviewers were told of evades a ban while it is more likely than not to be one person.
FOLLOW_UP_THRESHOLD = 0.5

Outcome = Literal["alert", "follow_up", "lead"]


class Casebook:
    """Opening it writes nothing. `cases` has the queries."""

    def __init__(self, store: Store, domain: str, config: Config, meter: Meter, outbox: Outbox) -> None:
        self._domain, self._meter, self._outbox = domain, meter, outbox
        self._settings = general = config.alerts
        own = general.domains.get(domain, DomainRules())
        self._retention_days = config.profile.retention_days
        self._urls = Urls(config.console)
        self._budget = general.daily_budget if own.daily_budget is None else own.daily_budget
        self._lead_budget = LeadBudget(store, domain, general.lead_budget(domain))
        self._allowed_accounts = set(map(str, general.allow_accounts + own.allow_accounts))
        self._allowed_pairs = {frozenset(map(str, pair)) for pair in general.allow_pairs + own.allow_pairs}

        self._register = register = Register(store, domain)
        self._standing = Standing(store, domain)
        self._leads = Leads(store, domain)
        self._connections = Connections(register)
        self._evasions = Evasions(domain, register, self._connections, self._standing)
        self._volume = Volume(register.entries.values())
        self._reviews = Reviews(domain, register, self._standing, self._leads, meter, self._make_room)
        self.cases = Cases(domain, register, self._standing, self._leads)
        self._report_surge()

    def group(self, account: str) -> str | None:
        """The id of the case that the account's links put it in."""
        return self._register.group.get(account)

    def cased(self) -> Iterable[str]:
        """Every account that a link puts in a case."""
        return self._register.group.keys()

    def members(self, account: str) -> tuple[str, ...]:
        """Its case, itself included, in the order they joined; of a large one, the latest.

        Leads make no members, and nor do links that have collapsed.
        """
        members = self._connections.members(account)
        if len(members) <= MAX_MEMBERS:
            return tuple(members)
        latest = list(islice(reversed(members), MAX_MEMBERS))[::-1]
        return tuple(latest if account in latest else [account, *latest[1:]])

    def partners(self, account: str) -> list[str]:
        """Those it has an undismissed alert or confirmed link with, then its latest leads, best first."""
        partners = self._connections.linked(account)[:MAX_PARTNERS]
        if leads := self._leads.naming(account, MAX_PARTNERS - len(partners)):
            leads.sort(key=lambda lead: -lead.current.probability)
            partners += [other for lead in leads for other in lead.accounts if other != account]
        return partners

    def confirmed(self, a: str, b: str) -> bool:
        """By a verdict on the pair, or as two of a confirmed group."""
        return self._connections.confirmed(a, b) and not self.dismissed(a, b)

    def dismissed(self, a: str, b: str) -> bool:
        """A false alarm, legitimate, or allow-listed."""
        entry = self._entry((a, b), "sockpuppet")
        return (entry is not None and entry.dismissed) or self._allowed((a, b), "sockpuppet")

    def admits(self, accounts: Sequence[str], kind: AlertKind) -> bool:
        """False if this was raised already, has a verdict, is inside a confirmed group or is allow-listed."""
        return not (
            self._entry(accounts, kind)
            or self._allowed(accounts, kind)
            or (len(accounts) == 2 and self._connections.confirmed(*accounts))
        )

    def wants(self, accounts: Sequence[str], kind: AlertKind, probability: float, time: float) -> bool:
        """Whether `record` would make an alert or a lead of it. One over the lead budget is counted."""
        return self._outcome(accounts, kind, probability, time) is not None

    def record(self, finding: Finding) -> None:
        """Make an alert of it, a lead, or only the current probability of a pair that has either."""
        accounts, probability, time = finding.accounts, finding.probability, finding.time
        outcome = self._outcome(accounts, finding.kind, probability, time)
        if outcome == "lead":
            self._send_lead(self._bounded(finding))
            return
        self.update(accounts, probability, time)
        if outcome == "alert":
            self._raise(alert_id(self._domain, accounts, finding.kind), self._bounded(finding))
        elif outcome == "follow_up":
            self._follow_up(finding)

    def update(self, accounts: Sequence[str], probability: float, time: float) -> None:
        """Note the current probability of a pair that has an alert or a lead."""
        if len(accounts) != 2:
            return
        self._leads.update(accounts, probability, time)
        if not all(map(self._register.names, accounts)):
            return
        for id_ in (alert_id(self._domain, accounts, None), follow_up_id(self._domain, accounts)):
            entry = self._register.entries.get(id_)
            if entry and entry.finding and (entry.current or entry.finding).probability != probability:
                updated = replace(entry, current=Estimate(probability, time))
                self._register.amend(updated)
                if updated.collapsed and not entry.collapsed:
                    self._meter.count("collapses")

    def observe(self, snapshot: Snapshot, time: float) -> None:
        """Take in an account's sanctions and verdicts. They are absolute, and may repeat."""
        self.advance(time)
        if snapshot.sanctions:
            self._standing.observe(snapshot)
        if snapshot.verdicts:
            self._reviews.take(snapshot.account, snapshot.verdicts)
        if self._retention_days:
            self._expire(snapshot.account, time - self._retention_days * DAY)

    def check_evasion(self, snapshot: Snapshot, time: float, stored: Stored) -> None:
        """Raise a known pair if one account has posted under the other's ban, whichever was heard of last.

        Of `snapshot`, only the account and its last activity are read. `stored` gives whole snapshots.
        """
        if snapshot.account not in self._register.group:
            return
        for candidates in self._evasions.around(snapshot, time, stored):
            if finding := next((f for f in candidates if self._follows_up(f.accounts, f.probability)), None):
                self._follow_up(finding)

    def advance(self, time: float) -> None:
        """Move the time by which queries tell that a ban has expired. It influences no alert."""
        before = self._standing.now
        self._standing.advance(time)
        if time // DAY != before // DAY:
            self._report_surge()

    def correction(self, kind: AlertKind) -> float:
        """The log odds to add to the detector's, by the verdicts on this domain's alerts."""
        return self._reviews.correction(kind) if self._settings.learn else 0.0

    def erase(self, account: str, time: float = -inf) -> None:
        """Remove every alert, lead and verdict about the account, and its name from other verdicts' notes.

        Other accounts' snapshots repeat their verdicts on it, so those up to `time`, and all that were
        known, are void from now on.
        """
        entries = self._register.naming(account)
        self._standing.erase(account, max([time, *(e.verdict.time for e in entries if e.verdict)]))
        self._outbox.erase(self._domain, account)
        self._leads.erase(account)
        for entry in entries:
            self._remove(entry)
        self._reviews.redact(account)

    def _outcome(
        self, accounts: Sequence[str], kind: AlertKind, probability: float, time: float
    ) -> Outcome | None:
        if not self.admits(accounts, kind):
            return "follow_up" if kind == "ban_evasion" and self._follows_up(accounts, probability) else None
        if probability >= self._settings.threshold:
            return "alert"
        if probability < self._settings.lead_threshold or len(accounts) != 2:
            return None
        case = self.group(accounts[0])
        if (case and case == self.group(accounts[1])) or not self._leads.is_news(accounts, probability):
            return None
        if not self._lead_budget.allows(probability, time):
            self._meter.count("leads_withheld")
            return None
        return "lead"

    def _follows_up(self, accounts: Sequence[str], probability: float) -> bool:
        """Whether this is the first word of a ban evasion by a pair that was raised or confirmed."""
        first = self._entry(accounts, "ban_evasion")
        if (
            (first and first.finding and first.finding.kind == "ban_evasion")
            or follow_up_id(self._domain, accounts) in self._register.entries
            or self.dismissed(*accounts)
        ):
            return False
        return self.confirmed(*accounts) or probability >= min(FOLLOW_UP_THRESHOLD, self._settings.threshold)

    def _follow_up(self, finding: Finding) -> None:
        finding = as_confirmed(finding) if self.confirmed(*finding.accounts) else finding
        self._raise(follow_up_id(self._domain, finding.accounts), self._bounded(finding), follow_up=True)

    def _raise(self, id_: str, finding: Finding, follow_up: bool = False) -> None:
        """Send the alert, or withhold it over the budget."""
        self._make_room()
        if len(finding.accounts) == 2:
            self._leads.remove(finding.accounts)
        entry = self._register.add(
            Entry(
                id_,
                finding.accounts,
                self._register.next_number,
                finding,
                strong=finding.probability >= self._settings.merge_threshold,
                withheld=self._budget is not None and self._volume.sent(finding.time) >= self._budget,
                follow_up=follow_up,
            )
        )
        if entry.withheld:
            self._meter.count("withheld", "budget")
        else:
            alert = entry.alert(self._domain)
            self._outbox.add(replace(alert, case_url=self._urls.case(alert)))
            self._meter.alert(alert)
        self._register.save(entry)
        self._volume.count(entry, 1)
        self._report_surge()

    def _send_lead(self, finding: Finding) -> None:
        """Its `case` is the one that the pair would be in, were it raised now."""
        newer, older = finding.accounts
        case = self.group(older) or self.group(newer) or case_id(alert_id(self._domain, (newer, older), None))
        entry = self._leads.draft(finding, case)
        lead = self._leads.published(entry, finding.evidence)
        self._outbox.add_lead(replace(lead, case_url=self._urls.pair(lead)))
        self._meter.lead(lead)
        self._leads.put(entry, finding.evidence)
        self._lead_budget.spend(finding.probability, finding.time)
        while len(self._leads) > self._settings.max_leads:
            self._leads.remove(next(iter(self._leads.all())).accounts)
            self._meter.count("caps", "leads")

    def _entry(self, accounts: Sequence[str], kind: AlertKind | None) -> Entry | None:
        if not all(map(self._register.names, accounts)):  # true of most, and cheaper than the id
            return None
        return self._register.entries.get(alert_id(self._domain, accounts, kind))

    def _allowed(self, accounts: Sequence[str], kind: AlertKind) -> bool:
        if frozenset(accounts) in self._allowed_pairs or not self._allowed_accounts.isdisjoint(accounts):
            return True
        named = filter(self._register.names, accounts)
        entries = (self._entry([account], k) for account in named for k in (None, kind))
        return any(e and e.verdict and e.verdict.decision == "legitimate" for e in entries)

    def _expire(self, account: str, before: float) -> None:
        """Evidence quotes posts, so the account's old leads go, and its old alerts lose their excerpts."""
        for lead in self._leads.naming(account):
            if lead.time < before:
                self._leads.remove(lead.accounts)
        for entry in self._register.naming(account):
            found = entry.finding
            if found and found.time < before and (bare := found.without_excerpts()) != found:
                self._register.amend(replace(entry, finding=bare))

    def _report_surge(self) -> None:
        self._meter.surge(self._domain, self._volume.surge(self._standing.now))

    def _make_room(self) -> None:
        """Forget the oldest alert that has no verdict, or failing that the oldest verdict."""
        entries = self._register.entries.values()
        while len(entries) >= self._settings.max_entries:
            self._remove(next((e for e in entries if e.verdict is None), None) or next(iter(entries)))
            self._meter.count("caps", "case_entries")

    def _remove(self, entry: Entry) -> None:
        self._register.remove(entry)
        self._volume.count(entry, -1)
        if entry.finding and entry.verdict:
            self._reviews.changed()

    def _bounded(self, finding: Finding) -> Finding:
        kept = tuple(
            replace(piece, summary=piece.summary[:MAX_SUMMARY_CHARACTERS])
            for piece in finding.evidence[:MAX_EVIDENCE]
        )
        if kept == finding.evidence:
            return finding
        self._meter.count("caps", "evidence")
        return replace(finding, evidence=kept)
