"""Ban evasion by a pair that is known already: one account is banned, and the other goes on posting."""

from collections.abc import Callable, Iterator
from itertools import chain, islice
from math import inf

from msgspec.structs import replace

from detectors.alert import Evidence, rfc3339
from detectors.odds import logit
from detectors.snapshot import Snapshot
from streams.cases.connections import Connections
from streams.cases.entry import Finding, alert_id
from streams.cases.register import Register
from streams.cases.standing import Standing

Stored = Callable[[str], Snapshot | None]

CONFIRMED_PROBABILITY = 0.999
# The latest of an account's links and of its confirmed group: it bounds the work for one event.
MAX_KNOWN = 256


class Evasions:
    """It finds candidates, and the casebook decides. It stores nothing."""

    def __init__(self, domain: str, register: Register, connections: Connections, standing: Standing) -> None:
        self._domain, self._register = domain, register
        self._connections, self._standing = connections, standing

    def around(self, snapshot: Snapshot, time: float, stored: Stored) -> Iterator[Iterator[Finding]]:
        """For the account, and if it is banned for those it is known with: the bans that each evades."""
        if snapshot.last_active is not None:
            yield self._evaded(snapshot.account, snapshot.last_active, time, stored)
        if snapshot.sanctions and self._standing.ban(snapshot.account):
            for other in filter(None, map(stored, self._known(snapshot.account))):
                if other.last_active is not None and snapshot.banned_at(other.last_active):
                    yield self._evaded(other.account, other.last_active, time, stored)

    def _known(self, account: str) -> list[str]:
        linked = self._connections.linked(account)[:MAX_KNOWN]
        group = islice(reversed(self._connections.confirmed_group(account)), MAX_KNOWN)
        return [other for other in dict.fromkeys(chain(linked, group)) if other != account]

    def _evaded(self, account: str, posted: float, time: float, stored: Stored) -> Iterator[Finding]:
        """The latest ban first. An alert about the account covers every ban that began before it."""
        bans = [
            (start, other)
            for other in self._known(account)
            if (start := self._ban_start(other, posted, stored)) is not None
        ]
        if not bans or self._standing.ban(account):
            return
        told = max(
            (
                entry.finding.time
                for entry in self._register.naming(account)
                if entry.finding and entry.finding.kind == "ban_evasion" and not entry.dismissed
            ),
            default=-inf,
        )
        for start, other in sorted(bans, reverse=True):
            if start > told:
                yield self._finding(account, posted, other, start, max(time, posted), stored)

    def _ban_start(self, account: str, posted: float, stored: Stored) -> float | None:
        if (ban := self._standing.ban(account)) is None or posted >= ban.end:
            return None
        start = ban.start
        if start is None and (snapshot := stored(account)):  # state format 1 kept it only there
            start = max((start for start, _ in snapshot.bans()), default=None)
        return start if start is not None and start < posted else None

    def _finding(
        self, account: str, posted: float, banned: str, since: float, time: float, stored: Stored
    ) -> Finding:
        """The link as it was raised, moved to its current probability."""
        said = f"{banned} was banned at {rfc3339(since)}, and {account} was active at {rfc3339(posted)}"
        evidence: tuple[Evidence, ...] = (Evidence("ban", 0.0, said),)
        entry = self._register.entries.get(alert_id(self._domain, (account, banned), None))
        if entry is None or entry.finding is None:
            newer, older = sorted((account, banned), key=lambda a: (_began(stored(a)), a), reverse=True)
            return Finding("ban_evasion", (newer, older), time, 0.5, evidence, 0.0)
        first = entry.finding
        now = (entry.current or first).probability
        evidence += first.evidence
        if moved := round(_log_odds(now) - _log_odds(first.probability), 2):
            since_then = f"Their activity since the alert of {rfc3339(first.time)}"
            evidence += (Evidence("case", moved, since_then),)
        return Finding("ban_evasion", first.accounts, time, now, evidence, first.log_odds + moved)


def as_confirmed(finding: Finding) -> Finding:
    """A reviewer's word outweighs the detector's doubt, and the evidence still adds up."""
    if finding.probability >= CONFIRMED_PROBABILITY:
        return finding
    weight = round(logit(CONFIRMED_PROBABILITY) - _log_odds(finding.probability), 2)
    said = Evidence("verdicts", weight, "A reviewer confirmed that these accounts are one person")
    return replace(finding, probability=CONFIRMED_PROBABILITY, evidence=(said, *finding.evidence))


def _log_odds(probability: float) -> float:
    return logit(min(max(probability, 1e-9), 1 - 1e-9))


def _began(snapshot: Snapshot | None) -> float:
    """An account that is known only from a ban list came before the log."""
    return -inf if snapshot is None or snapshot.first_active is None else snapshot.first_active
