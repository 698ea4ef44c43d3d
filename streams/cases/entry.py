"""The one record kept about a pair of accounts, or about one account and a kind of alert."""

import re
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from detectors.alert import LINK_KINDS, Alert, Evidence, rfc3339, stable_id
from detectors.event import AlertKind
from detectors.snapshot import Verdict

# On a forum, three of four false links fell from over 0.9 to under 0.25, and none of 85 true ones under 0.5.
COLLAPSE_FACTOR = 3
# A quotation in brackets, or one longer than a habit or a word.
_EXCERPT = re.compile(r" \(“.*?”\)|(?<=“)[^”]{25,}(?=”)", re.DOTALL)


class Finding(Struct, frozen=True):
    """What a detector wants raised. In a link, `accounts` is the newer account and then the older."""

    kind: AlertKind
    accounts: tuple[str, ...]
    time: float
    probability: float
    evidence: tuple[Evidence, ...]
    log_odds: float  # the detector's own, before any correction from verdicts

    def without_excerpts(self) -> "Finding":
        def bare(piece: Evidence) -> Evidence:
            return replace(
                piece, summary=_EXCERPT.sub(lambda m: "" if m[0][:2] == " (" else "…", piece.summary)
            )

        return replace(self, evidence=tuple(map(bare, self.evidence)))


class Estimate(Struct, frozen=True, array_like=True):
    """A link's probability, and the time since which it has had that value."""

    probability: float
    time: float

    def collapsed_from(self, stated: float) -> bool:
        return self.probability < stated / COLLAPSE_FACTOR


class Entry(Struct, frozen=True, omit_defaults=True):
    """A finding, a verdict, or both. Cases are derived from entries, and from nothing else."""

    id: str  # the alert's, whether or not one was raised
    accounts: tuple[str, ...]
    number: int  # grows with each new entry of the domain
    finding: Finding | None = None
    announced: str = ""  # the case that the alert named
    case: str = ""  # the case it is in now
    strong: bool = False  # the finding alone is enough to merge two cases
    withheld: bool = False  # over the budget, so never sent
    verdict: Verdict | None = None  # the latest
    carrier: str = ""  # the account whose event brought the verdict
    current: Estimate | None = None  # None until it differs from the finding's
    follow_up: bool = False  # the ban evasion of a pair that was known already
    redacted: bool = False  # an erased account's name was taken out of the verdict's note

    @property
    def confirmed(self) -> bool:
        return self.verdict is not None and self.verdict.decision == "confirmed"

    @property
    def collapsed(self) -> bool:
        """Whether later events took away most of the probability of an alert that awaits a verdict."""
        if self.verdict or not (self.finding and self.current):
            return False
        return self.current.collapsed_from(self.finding.probability)

    @property
    def dismissed(self) -> bool:
        return self.verdict is not None and self.verdict.decision != "confirmed"

    @property
    def links(self) -> bool:
        """Whether it stands as a reason to put two accounts in one case."""
        return len(self.accounts) == 2 and not self.dismissed

    @property
    def decisive(self) -> bool:
        return self.strong or self.confirmed

    def alert(self, domain: str) -> Alert:
        """The alert as it was raised."""
        found = self.finding
        assert found is not None, "a verdict alone is no alert"
        return Alert(
            self.id,
            self.announced,
            found.kind,
            domain,
            rfc3339(found.time),
            found.accounts,
            found.probability,
            found.evidence,
        )


def family(kind: AlertKind) -> str:
    """The two kinds of link make one claim, that two accounts are one person."""
    return "link" if kind in LINK_KINDS else kind


def alert_id(domain: str, accounts: Sequence[str], kind: AlertKind | None) -> str:
    """It depends on the domain and the unordered pair, or on the domain, the account and the kind."""
    subject = "link" if len(accounts) == 2 else family(kind) if kind else "any"
    return stable_id("alert", domain, subject, *sorted(accounts))


def follow_up_id(domain: str, accounts: Sequence[str]) -> str:
    """The id of the one ban evasion that may follow a pair's alert or confirmation."""
    return stable_id("alert", domain, "evasion", *sorted(accounts))


def case_id(founder: str) -> str:
    """The id of a case that begins with the alert `founder`."""
    return stable_id("case", founder)
