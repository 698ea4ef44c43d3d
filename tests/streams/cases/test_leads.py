import random

import pytest

from detectors.alert import Evidence
from detectors.event import DAY
from detectors.snapshot import Snapshot
from streams.cases.entry import Finding
from streams.cases.lead_budget import HARD_LIMIT
from tests.streams.cases.harness import DOMAIN, Harness


@pytest.fixture
def harness():
    return Harness()


def offer(harness, probabilities, time=0.0):
    for number, probability in enumerate(probabilities):
        harness.find((f"new{time}-{number}", "old"), probability=probability, time=time)


def test_a_link_is_nothing_a_lead_or_an_alert_by_its_probability(harness):
    for accounts, probability in [("ab", 0.299), ("cd", 0.3), ("ef", 0.899), ("gh", 0.9)]:
        assert harness.book.wants(accounts, "sockpuppet", probability, 0.0) == (accounts != "ab")
        harness.find(accounts, probability=probability)
    harness.find("i", kind="shared_account", probability=0.5)
    assert (harness.leads(), harness.sent()) == ([("cd", 0.3), ("ef", 0.899)], ["gh"])
    assert harness.groups() == ["gh"]


def test_it_is_sent_again_only_when_its_odds_have_doubled(harness):
    for probability in (0.3, 0.4, 0.2, 0.5, 0.6, 0.7):
        harness.find("ab", probability=probability)
        harness.reopen()
    assert harness.leads() == [("ab", 0.3), ("ab", 0.5), ("ab", 0.7)]
    assert len({lead.id for lead in harness.outbox.pending_leads()}) == 3


def test_it_does_not_stop_the_alert_which_has_the_case_that_it_named(harness):
    harness.find("ab", probability=0.5)
    harness.find("ab", probability=0.95)
    harness.find("ab", probability=0.8)
    (lead,), (alert,) = harness.outbox.pending_leads(), harness.outbox.pending()
    assert lead.case == alert.case
    assert lead.id != alert.id
    assert harness.cases.leads() == []


def test_queries_give_its_current_probability_and_its_evidence(harness):
    harness.find("ab", probability=0.6)
    harness.find("cd", probability=0.4)
    harness.book.update("ba", 0.1, DAY)
    harness.reopen()
    first, second = harness.cases.leads()
    assert (first.accounts, second.probability, second.current, second.collapsed) == (
        ("c", "d"),
        0.6,
        0.1,
        True,
    )
    assert harness.cases.explain(second) == harness.outbox.pending_leads()[0]
    assert harness.book.partners("b") == ["a"]


@pytest.mark.parametrize("decision", ["confirmed", "false_alarm", "legitimate"])
def test_a_verdict_ends_it(harness, decision):
    harness.find("ab", probability=0.4)
    harness.rule("ba", decision)
    harness.find("ab", probability=0.8)
    assert (harness.cases.leads(), harness.leads()) == ([], [("ab", 0.4)])


def test_an_erasure_takes_it_out_of_the_store(harness):
    harness.find(("ann", "bob"), probability=0.5)
    harness.reopen()
    harness.book.erase("bob")
    assert b"bob" not in b"".join(key + value for key, value in harness.store.entries.items())


def test_the_oldest_is_forgotten_at_the_cap():
    harness = Harness(max_leads=2)
    harness.find("ab", "cd", "ef", probability=0.5)
    assert sorted(lead.accounts[0] for lead in harness.cases.leads()) == ["c", "e"]
    assert harness.meter.tallies["caps", "leads"] == 1


def test_alerts_and_leads_link_to_the_console_once_its_address_is_set(harness):
    linked = Harness(sections={"console": {"url": "https://review.example"}})
    for each in (harness, linked):
        each.find("ab")
        each.find(("c&d", "e"), probability=0.5)
    (alert,), (lead,) = linked.outbox.pending(), linked.outbox.pending_leads()
    assert alert.case_url == f"https://review.example/case?domain=forum&id={alert.id}"
    assert lead.case_url == "https://review.example/pair?domain=forum&a=c%26d&b=e"
    assert harness.outbox.pending()[0].case_url is None


class TestBudget:
    def test_a_busy_day_sends_its_best_and_few_others(self, harness):
        probabilities = random.Random(0).sample([n / 10_000 for n in range(3000, 9000)], 1000)
        offer(harness, probabilities)
        sent = {probability for _, probability in harness.leads()}
        assert sent >= set(sorted(probabilities)[-50:])
        assert len(sent) < 250
        assert harness.meter.tallies["leads_withheld", ""] == 1000 - len(sent)

    def test_a_lowered_threshold_raises_it_unless_it_is_set(self):
        for settings, expected in [({}, 400), ({"daily_lead_budget": 7}, 7)]:
            harness = Harness(lead_threshold=0.01, **settings)
            offer(harness, [0.02] * 400)
            assert len(harness.leads()) == expected

    def test_rising_probabilities_meet_a_hard_limit(self):
        harness = Harness(daily_lead_budget=2)
        offer(harness, [0.3 + n / 100 for n in range(50)])
        assert len(harness.leads()) == 2 * HARD_LIMIT

    def test_it_is_by_day_and_by_domain_and_outlasts_a_restart(self):
        harness = Harness(daily_lead_budget=9, domains={DOMAIN: {"daily_lead_budget": 1}})
        for time in (0.0, DAY, 1.0):
            offer(harness, [0.5, 0.5], time)
            harness.reopen()
        assert len(harness.leads()) == 2


def test_past_the_retention_a_lead_goes_and_an_alert_quotes_no_post():
    harness = Harness(sections={"profile": {"retention_days": 30}})
    said = "Both write “dont”: in 2 posts (“I dont know”). Both pasted “a long passage of private words”."
    for accounts, probability in [(("a", "b"), 0.95), (("a", "c"), 0.5)]:
        harness.book.record(
            Finding("sockpuppet", accounts, 0.0, probability, (Evidence("style", 3.0, said),), 3.0)
        )
    seen = []
    for days in (29, 31):
        harness.book.observe(Snapshot(DOMAIN, "a"), days * DAY)
        harness.reopen()
        seen.append((len(harness.cases.leads()), harness.cases.alerts()[0].alert.evidence[0].summary))
    assert seen == [(1, said), (0, "Both write “dont”: in 2 posts. Both pasted “…”.")]
