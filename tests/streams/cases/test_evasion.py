"""Pairs that are known already: their current probability, known groups, and the ban that comes later."""

import pytest

from detectors.event import DAY
from detectors.odds import logit
from detectors.snapshot import Sanction, Snapshot
from streams.cases.selection import Selection
from tests.streams.cases.harness import DOMAIN, Harness


@pytest.fixture
def harness():
    return Harness()


def evasions(harness):
    return ["".join(alert.accounts) for alert in harness.outbox.pending() if alert.kind == "ban_evasion"]


class TestCurrentProbability:
    def test_it_orders_the_cases_and_stands_beside_the_one_that_was_stated(self, harness):
        harness.find("ab", probability=0.99)
        harness.find("cd", probability=0.91)
        harness.book.update("ba", 0.6, DAY)
        harness.reopen()
        assert [(c.probability, c.current) for c in harness.cases.all()] == [(0.91, 0.91), (0.99, 0.6)]

    def test_a_collapsed_link_leaves_the_review_and_can_come_back(self, harness):
        harness.find("ab")
        seen = []
        for probability in (0.037, 0.02, 0.8):
            harness.book.update("ab", probability, DAY)
            (case,) = harness.cases.all()
            seen.append((case.to_review, case.collapsed, harness.book.members("a")))
        assert seen == [(0, 1, ()), (0, 1, ()), (1, 0, ("b", "a"))]
        assert (harness.sent(), harness.leads()) == (["ab"], [])
        assert harness.meter.tallies["collapses", ""] == 1

    def test_a_confirmed_link_never_collapses(self, harness):
        harness.find("ab")
        harness.rule("ab", "confirmed")
        harness.book.update("ab", 0.01, DAY)
        assert harness.cases.all()[0].collapsed == 0


def test_a_known_group_is_one_case_and_raises_nothing_inside_itself(harness):
    harness.rule("ba", "confirmed")
    harness.rule("ca", "confirmed")
    harness.reopen()
    harness.find("bc", "dc")
    assert (harness.groups(), harness.sent()) == (["abcd"], ["dc"])
    assert sorted(harness.book.cased()) == sorted(harness.book.members("b")) == list("abcd")


def test_cases_are_sorted_and_filtered_by_date_and_by_ban(harness):
    for day, accounts in enumerate(["ab", "cd", "ef"]):
        harness.find(accounts, time=day * DAY)
    harness.ban("e")
    harness.ban("a")

    def firsts(**selection):
        return "".join(min(case.accounts) for case in Selection(**selection).of(harness.cases.all()))

    assert [firsts(order=order) for order in ("newest", "oldest", "ban")] == ["eca", "ace", "aec"]
    assert firsts(since=DAY, until=2 * DAY) == "c"
    assert firsts(banned_since=harness.now) == "a"


class TestEvasion:
    @pytest.mark.parametrize(("banned", "posting"), ["ab", "ba"])
    def test_it_is_raised_once_when_the_other_posts(self, harness, banned, posting):
        harness.find("ab")
        harness.post(posting)
        harness.ban(banned)
        assert evasions(harness) == []
        for _ in range(2):
            harness.post(posting)
            harness.reopen()
            harness.find("ab", kind="ban_evasion")
        first, second = harness.outbox.pending()
        assert (second.kind, second.accounts, second.case) == ("ban_evasion", ("a", "b"), first.case)
        assert second.id != first.id
        assert second.evidence[0].summary.startswith(f"{banned} was banned at")

    def test_it_states_the_current_probability_and_its_evidence_adds_up_to_that(self, harness):
        harness.find("ab", probability=0.953)
        harness.book.update("ab", 0.99, 0.0)
        harness.ban("b")
        harness.post("a")
        alert = harness.outbox.pending()[-1]
        assert alert.probability == 0.99
        assert sum(piece.weight for piece in alert.evidence) == pytest.approx(logit(0.99), abs=0.02)

    def test_a_ban_that_is_heard_of_late_raises_it_too(self, harness):
        harness.find("ab")
        harness.post("a")
        late = Snapshot(DOMAIN, "b", sanctions=(Sanction(harness.now - 1),))
        harness.book.observe(late, harness.now)
        harness.book.check_evasion(late, harness.now, harness.snapshots.get)
        assert evasions(harness) == ["ab"]

    def test_a_confirmed_pair_needs_no_alert_and_names_the_newer_first(self, harness):
        harness.post("b")
        harness.post("a")
        harness.rule("ba", "confirmed")
        harness.ban("a")
        harness.post("b")
        (alert,) = harness.outbox.pending()
        assert (alert.kind, alert.accounts, alert.probability) == ("ban_evasion", ("a", "b"), 0.999)
        assert harness.cases.get(alert.case).to_review == 1

    def test_a_member_of_a_group_is_raised_once_however_many_are_banned(self, harness):
        for account in "bcd":
            harness.rule(account + "a", "confirmed")
        for account in "abc":
            harness.ban(account)
        harness.post("d")
        harness.post("d")
        assert evasions(harness) == ["dc"]

    @pytest.mark.parametrize(
        "change",
        [
            lambda harness: harness.rule("ab", "legitimate"),
            lambda harness: harness.rule("ab", "false_alarm"),
            lambda harness: harness.rule("a", "legitimate"),
            lambda harness: harness.book.update("ab", 0.2, 0.0),
            lambda harness: harness.ban("b", lifted=True),
            lambda harness: harness.ban("b", until=harness.now + 1.5),
            lambda harness: harness.ban("a"),
        ],
        ids=["legitimate", "false alarm", "allow-listed", "collapsed", "unbanned", "expired", "both banned"],
    )
    def test_what_stops_it(self, harness, change):
        harness.find("ab")
        harness.ban("b")
        change(harness)
        harness.post("a")
        assert evasions(harness) == []

    def test_a_pair_first_raised_as_an_evasion_is_not_raised_again(self, harness):
        harness.ban("b")
        harness.find("ab", kind="ban_evasion", time=harness.now)
        harness.ban("b")
        harness.post("a")
        assert evasions(harness) == ["ab"]

    def test_one_verdict_settles_both_alerts(self, harness):
        harness.find("ab")
        harness.ban("b")
        harness.post("a")
        harness.rule("ab", "false_alarm")
        assert [case.status for case in harness.cases.all()] == ["dismissed"]
        assert len(harness.cases.verdict_events()) == 1


def test_a_surge_is_a_days_alerts_over_the_domains_usual(harness):
    for day in range(10):
        harness.book.advance(day * DAY)
        harness.find((f"a{day}", f"b{day}"), time=day * DAY)
    assert harness.meter.surges[DOMAIN] == 0.5
    harness.find(*[(f"c{n}", f"d{n}") for n in range(39)], time=9 * DAY)
    harness.reopen()
    assert harness.meter.surges[DOMAIN] == 20
    harness.book.advance(11 * DAY)
    assert harness.meter.surges[DOMAIN] == 0


def test_an_erased_name_leaves_the_notes_on_others_and_a_repeat_does_not_restore_it(harness):
    harness.rule(("bob", "cy"), "confirmed", note="Both are Ann, says Annabel")
    harness.book.erase("ann")
    harness.repeat()
    harness.reopen()
    assert harness.cases.verdict(("bob", "cy")).note == "Both are [erased], says Annabel"
