"""The `[alerts]` section of the config."""

from typing import Annotated

from msgspec import Meta, Struct, field

from streams.webhook_settings import WebhookSettings

Probability = Annotated[float, Meta(gt=0, le=1)]
Budget = Annotated[int, Meta(ge=0)]
LeadBudget = Annotated[int, Meta(ge=0, le=10_000)]
Account = str | int  # a number is read as text, as in events

LEAD_THRESHOLD = 0.3
# What one reviewer can read. Whoever lowers the threshold asks for more, and gets more in proportion.
LEADS_A_DAY = 50


class DomainRules(Struct, frozen=True, forbid_unknown_fields=True):
    """`[alerts.domains.NAME]`: its budgets replace the general ones, and its allow-lists add to theirs."""

    daily_budget: Budget | None = None
    allow_accounts: tuple[Account, ...] = ()
    allow_pairs: tuple[tuple[Account, Account], ...] = ()
    daily_lead_budget: LeadBudget | None = None


class AlertSettings(Struct, frozen=True, forbid_unknown_fields=True):
    threshold: Probability = 0.9
    shadow: bool = False
    merge_threshold: Probability = 0.99  # from here, one link is enough to merge two cases
    learn: bool = True  # correct probabilities by the verdicts
    daily_budget: Budget | None = None  # alerts sent for one domain in one UTC day of event time
    allow_accounts: tuple[Account, ...] = ()
    allow_pairs: tuple[tuple[Account, Account], ...] = ()
    max_entries: Annotated[int, Meta(ge=1)] = 100_000  # alerts and verdicts kept for one domain
    domains: dict[str, DomainRules] = {}
    webhook: WebhookSettings = field(default_factory=WebhookSettings)
    lead_threshold: Annotated[float, Meta(ge=0.01, le=1)] = LEAD_THRESHOLD
    daily_lead_budget: LeadBudget | None = None  # None follows `lead_threshold`
    max_leads: Annotated[int, Meta(ge=1)] = 20_000  # kept for one domain

    def lead_budget(self, domain: str) -> int:
        """A lead is sent if it is among so many best of its day so far.

        >>> [AlertSettings(lead_threshold=least).lead_budget("forum") for least in (0.6, 0.3, 0.1, 0.01)]
        [50, 50, 150, 1500]
        """
        for rules in (self.domains.get(domain), self):
            if rules and rules.daily_lead_budget is not None:
                return rules.daily_lead_budget
        return round(LEADS_A_DAY * max(1, LEAD_THRESHOLD / self.lead_threshold))
