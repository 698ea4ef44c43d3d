"""What a replay did, as a record and in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from msgspec import Struct, field

from detectors.alert import Alert
from streams.messages import Reject
from streams.meter import Tally

# What each label counts. One that is missing here is shown as it is.
_WORDS: dict[Tally, dict[str, str]] = {
    "abstentions": {
        "thin_account": "the account had too few posts and edits to judge (see link.min_events)",
        "small_domain": "the domain had too few active accounts to learn from (see link.min_accounts)",
        "declared_bot": "the account is a declared bot",
    },
    "caps": {
        "remembered_ids": "an old event id was forgotten (see profile.remembered_ids)",
        "retained_posts": "old posts were dropped, but still count (see profile.retained_posts)",
        "retained_bytes": "old posts were dropped for their size, but still count",
        "post_text": "a long post was cut to be retained, but counts whole",
        "terms": "an account's rarest words were dropped",
        "identifiers": "an account's oldest identifiers were dropped",
        "aliases": "an account's oldest aliases were dropped",
        "domains": "a global ban may have missed a domain, because there are too many",
        "items": "an account's least used items were dropped",
        "sections": "an account's least used sections were dropped",
        "persona": "some of an account's profiles or their elements were dropped",
        "index": "an account was left out of the index (see link.max_accounts)",
        "case_entries": "the oldest alert of a domain was forgotten (see alerts.max_entries)",
        "leads": "the oldest lead of a domain was forgotten (see alerts.max_leads)",
        "timers": "timers waited for the next event, because too many were due at once",
    },
    "withheld": {"budget": "the day's alerts.daily_budget was spent; `sockwatch cases` shows them"},
}
_HEADINGS: dict[Tally, str] = {
    "abstentions": "The detector abstained:",
    "withheld": "Alerts were withheld:",
    "caps": "Caps that bit:",
}


class Summary(Struct, frozen=True):
    """One run of a replay. Its counts leave out what earlier runs on the same state did."""

    events: int  # usable events in the input
    skipped: int  # of those, how many an earlier run had replayed
    remaining: int  # and how many are left, because the run was stopped
    seconds: float
    tallies: Counter[tuple[Tally, str]]
    alert_kinds: Counter[str]
    alerts: tuple[Alert, ...]  # empty if they were sent elsewhere
    rejects_file: Path
    first_rejects: tuple[Reject, ...]
    notes: tuple[str, ...]  # how the input was read
    lead_kinds: Counter[str] = field(default_factory=Counter)
    leads_delivered: bool = False  # to a file or a function
    changed_settings: tuple[str, ...] = ()  # those that the state's last run had otherwise

    def counts(self, tally: Tally) -> Counter[str]:
        """One tally by label, such as "events" by kind or "rejects" by cause."""
        return Counter({label: count for (name, label), count in self.tallies.items() if name == tally})

    def lines(self) -> Iterator[str]:
        yield from self.notes
        if self.changed_settings:
            yield f"Settings that differ from this state's last run: {', '.join(self.changed_settings)}."
        applied = self.counts("events")
        yield f"Replayed {_counted(applied.total(), 'event')} in {self.seconds:.1f} s{_breakdown(applied)}."
        if self.skipped:
            yield f"Skipped {_counted(self.skipped, 'event')} that this state had already replayed."
        repeats = self.counts("repeats")
        if repeats[""]:
            yield f"Skipped {_counted(repeats[''], 'repeat')} of an event id."
        if repeats["erased"]:
            yield f"Skipped {_counted(repeats['erased'], 'event')} from before an account's erasure."
        yield f"Raised {_counted(self.alert_kinds.total(), 'alert')}{_breakdown(self.alert_kinds)}."
        if self.lead_kinds or self.leads_delivered:
            found = f"Found {_counted(self.lead_kinds.total(), 'lead')}{_breakdown(self.lead_kinds)}"
            yield f"{found}." if self.leads_delivered else f"{found}; --leads FILE writes them."
        if withheld := self.counts("leads_withheld").total():
            yield f"Withheld a lead {_counted(withheld, 'time')} (see alerts.daily_lead_budget)."
        if collapses := self.counts("collapses").total():
            yield f"Later events took most of the probability from {_counted(collapses, 'alert')}."
        if rejects := self.counts("rejects"):
            rejected = _counted(rejects.total(), "record") + _breakdown(rejects)
            yield f"Rejected {rejected}; see {self.rejects_file}"
            yield from (f"  {reject.place}: {reject.message}" for reject in self.first_rejects)
        for tally, heading in _HEADINGS.items():
            if counts := self.counts(tally):
                yield heading
                for label, count in counts.most_common():
                    yield f"  {_counted(count, 'time')}: {_WORDS[tally].get(label, label.replace('_', ' '))}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _breakdown(counts: Mapping[str, int]) -> str:
    parts = [f"{count:,} {label}" for label, count in Counter(counts).most_common()]
    return f" ({', '.join(parts)})" if parts else ""
