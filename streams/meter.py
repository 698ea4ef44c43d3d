"""What the stages count as they work. A replay prints it; a worker exports it to Prometheus."""

from collections import Counter
from typing import Literal

from detectors.alert import Alert

Tally = Literal[
    "events",  # by kind
    "repeats",
    "rejects",  # by cause
    "snapshots",  # by cause
    "comparisons",
    "abstentions",  # by reason
    "caps",  # by the cap that bit
    "withheld",  # alerts not sent, by reason
    "leads_withheld",
    "collapses",  # alerts whose link has since lost most of its probability
]


class Meter:
    """Labels come from fixed sets in the code, never from events; only domain names are users' text."""

    def __init__(self) -> None:
        self.tallies: Counter[tuple[Tally, str]] = Counter()
        self.alerts: Counter[str] = Counter()
        self.leads: Counter[str] = Counter()

    def count(self, tally: Tally, label: str = "", amount: int = 1) -> None:
        self.tallies[tally, label] += amount

    def alert(self, alert: Alert) -> None:
        self.alerts[alert.kind] += 1

    def lead(self, lead: Alert) -> None:
        self.leads[lead.kind] += 1

    def surge(self, domain: str, factor: float) -> None:
        """How many times its usual number of alerts a domain now raises in a day."""

    def indexed(self, domain: str, accounts: int) -> None:
        """The number of accounts now in a domain's index."""

    def refitted(self, domain: str) -> None:
        """A domain's model was replaced."""

    def refit_took(self, seconds: float) -> None:
        """The working time one refit needed."""

    def verdicts(self, domain: str, kind: str, right: int, wrong: int) -> None:
        """A domain's standing totals of alerts of one kind that reviewers found right and wrong."""
