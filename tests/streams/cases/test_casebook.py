import pytest
from msgspec import json

from detectors.alert import Evidence
from detectors.event import DAY
from detectors.snapshot import Snapshot, Verdict
from streams.cases.casebook import Finding
from streams.cases.queries import AlertCount, Precision
from tests.streams.cases.harness import DOMAIN, Harness


@pytest.fixture
def harness():
    return Harness()


def test_a_pair_is_raised_once_whatever_its_order_and_kind(harness):
    harness.find("ab", "ba", kind="ban_evasion")
    harness.outbox.delivered(harness.outbox.pending())
    harness.reopen()
    harness.find("ba", kind="ban_evasion")
    harness.find("ba")
    assert not harness.book.admits(("b", "a"), "ban_evasion")
    assert harness.sent() == []
    assert len(harness.cases.alerts()) == 1


def test_an_alert_id_depends_on_the_domain_and_the_subject_alone():
    one, other, elsewhere = Harness(), Harness(), Harness(domain="wiki")
    one.find("ab")
    other.find("xy")
    other.find("ba", kind="ban_evasion", probability=0.91, time=DAY)
    elsewhere.find("ab")
    ids = [harness.outbox.pending()[-1].id for harness in (one, other, elsewhere)]
    assert ids[0] == ids[1] != ids[2]


def test_one_account_is_raised_once_for_each_kind_in_a_case_of_its_own(harness):
    harness.find("ab")
    harness.find("a", "a", kind="shared_account")
    harness.find("a", kind="suspicious_newcomer")
    assert harness.groups() == ["a", "a", "ab"]
    assert harness.meter.alerts == {"sockpuppet": 1, "shared_account": 1, "suspicious_newcomer": 1}
    assert [case.kinds for case in harness.cases.of("a")] == [
        ("sockpuppet",),
        ("shared_account",),
        ("suspicious_newcomer",),
    ]


def test_domains_share_a_store_and_nothing_else(harness):
    harness.find("ab")
    wiki = Harness(harness.store, "wiki")
    wiki.find("ab")
    wiki.reopen()
    wiki.book.erase("a")
    harness.reopen()
    assert harness.groups() == ["ab"]
    assert [alert.domain for alert in harness.outbox.pending()] == [DOMAIN]


def test_the_outbox_keeps_its_order_over_a_restart(harness):
    harness.find("ab", "cd", "ef", "gh", "ij")
    harness.outbox.delivered(harness.outbox.pending()[:1])
    harness.reopen()
    harness.find("kl")
    harness.reopen()
    assert harness.sent() == ["cd", "ef", "gh", "ij", "kl"]


def test_huge_evidence_is_cut_to_fit_a_record(harness):
    evidence = (Evidence("style", 1.0, "𝕏" * 50_000),) * 100
    harness.book.record(Finding("sockpuppet", ("a", "b"), 0.0, 0.95, evidence, 3.0))
    assert max(map(len, harness.store.entries.values())) < 350_000
    assert harness.meter.tallies["caps", "evidence"] == 1


def test_at_the_cap_the_oldest_unreviewed_alert_goes():
    harness = Harness(max_entries=3)
    harness.find("ab", "cd", "ef")
    harness.rule("ab", "confirmed")
    harness.find("gh")
    assert harness.groups() == ["ab", "ef", "gh"]
    assert harness.meter.tallies["caps", "case_entries"] == 1


class TestStatus:
    def test_a_case_closes_when_all_are_banned_and_reopens_on_unban(self, harness):
        harness.find("ab")
        statuses = []
        for account, lifted in [("a", False), ("b", False), ("a", True), ("a", False)]:
            harness.ban(account, lifted=lifted)
            statuses.append(harness.cases.all()[0].status)
        assert statuses == ["open", "closed", "open", "closed"]

    def test_it_reopens_when_a_ban_expires(self, harness):
        harness.ban("a")
        harness.ban("b", until=DAY)
        harness.find("ab")
        assert harness.cases.all()[0].status == "closed"
        harness.book.observe(Snapshot(DOMAIN, "z"), DAY)
        harness.reopen()
        assert (harness.cases.all()[0].status, harness.cases.all()[0].banned) == ("open", ("a",))

    def test_it_reopens_under_its_id_for_a_new_account(self, harness):
        harness.find("ab")
        harness.ban("a")
        harness.ban("b")
        (closed,) = harness.cases.all()
        harness.find("ca", kind="ban_evasion")
        assert (closed.status, harness.cases.get(closed.id).status) == ("closed", "open")

    def test_a_far_future_event_does_not_end_bans_for_good(self, harness):
        harness.find("a", kind="shared_account")
        harness.ban("a", until=DAY)
        harness.book.advance(1e11)
        harness.book.advance(5.0)
        assert harness.cases.all()[0].status == "closed"


class TestVerdicts:
    @pytest.mark.parametrize("decision", ["confirmed", "false_alarm", "legitimate"])
    def test_a_pair_with_a_verdict_is_never_raised(self, harness, decision):
        harness.rule("ab", decision)
        harness.reopen()
        harness.find("ba", "ac")
        assert harness.sent() == ["ac"]
        assert harness.cases.precision() == {}

    def test_a_verdict_outlives_the_snapshot_that_brought_it(self, harness):
        harness.rule("ab", "legitimate")
        harness.book.observe(Snapshot(DOMAIN, "a", verdicts=(Verdict(9.0, "legitimate", "c"),)), 9.0)
        assert not harness.book.admits(("a", "b"), "sockpuppet")

    def test_the_latest_stands_whichever_account_brings_it_and_however_often(self, harness):
        harness.find("ab")
        harness.rule("ba", "confirmed", time=20.0)
        harness.rule("ab", "false_alarm", time=10.0)
        harness.repeat()
        assert harness.cases.verdict(("a", "b")).decision == "confirmed"
        assert harness.meter.standing == {(DOMAIN, "sockpuppet"): (1, 0)}

    def test_a_tie_does_not_depend_on_arrival(self):
        verdicts, decisions = [("ab", "confirmed"), ("ba", "false_alarm")], set()
        for order in (verdicts, verdicts[::-1]):
            harness = Harness()
            for accounts, decision in order:
                harness.rule(accounts, decision, time=5.0)
            decisions.add(harness.cases.verdict(("a", "b")).decision)
        assert len(decisions) == 1

    def test_precision_is_by_kind_and_counts_legitimate_as_right(self, harness):
        harness.find("ab", "cd", "ef", "gh")
        harness.find("ij", kind="ban_evasion")
        for accounts, decision in [("ab", "confirmed"), ("cd", "legitimate"), ("ef", "false_alarm")]:
            harness.rule(accounts, decision)
        harness.rule("ij", "false_alarm")
        harness.reopen()
        assert harness.cases.precision() == {"sockpuppet": Precision(2, 1), "ban_evasion": Precision(0, 1)}
        assert harness.meter.standing == {(DOMAIN, "sockpuppet"): (2, 1), (DOMAIN, "ban_evasion"): (0, 1)}

    def test_false_alarms_lower_both_kinds_of_link_and_nothing_else(self, harness):
        harness.find("ab", "cd")
        assert harness.book.correction("sockpuppet") == 0
        harness.rule("ab", "false_alarm")
        once = harness.book.correction("sockpuppet")
        harness.rule("cd", "false_alarm")
        assert harness.book.correction("ban_evasion") == harness.book.correction("sockpuppet") < once < 0
        assert harness.book.correction("shared_account") == 0
        assert Harness(harness.store, learn=False).book.correction("sockpuppet") == 0

    def test_a_verdict_on_an_account_settles_its_alerts_that_have_none(self, harness):
        harness.find("ab", "ac", "de")
        harness.find("a", kind="shared_account")
        harness.rule("ab", "confirmed")
        harness.rule("a", "false_alarm")
        harness.find("af")
        harness.repeat()
        decisions = [item.verdict and item.verdict.decision for item in harness.cases.alerts()]
        assert decisions == ["confirmed", "false_alarm", None, "false_alarm", None]

    def test_a_verdict_on_an_account_can_be_corrected(self, harness):
        harness.find("ab")
        harness.rule("a", "false_alarm")
        harness.rule("a", "confirmed")
        assert harness.groups() == ["ab"]

    def test_a_verdict_with_a_kind_touches_no_other_kind(self, harness):
        harness.find("ab")
        harness.find("a", kind="shared_account")
        harness.rule("a", "legitimate", kind="shared_account")
        assert harness.groups() == ["ab"]
        assert harness.book.admits(("a", "c"), "sockpuppet")

    def test_a_legitimate_account_is_allow_listed_until_that_is_taken_back(self, harness):
        harness.rule("a", "legitimate")
        assert not harness.book.admits(("c", "a"), "ban_evasion")
        assert not harness.book.admits(("a",), "shared_account")
        harness.rule("a", "false_alarm")
        assert harness.book.admits(("c", "a"), "ban_evasion")


def test_allow_lists_in_the_config():
    rules = {"allow_accounts": ["a", 7], "allow_pairs": [["b", "c"]]}
    domains = {DOMAIN: {"allow_pairs": [["d", "e"]]}, "wiki": {"allow_accounts": ["b"]}}
    harness = Harness(**rules, domains=domains)
    harness.find("ax", "x7", "cb", "ed", "bd")
    harness.find("a", "b", kind="shared_account")
    assert harness.sent() == ["bd", "b"]


class TestBudget:
    def test_it_is_off_unless_set(self, harness):
        harness.find(*[(f"a{n}", f"b{n}") for n in range(300)])
        assert len(harness.sent()) == 300

    def test_what_overflows_is_a_case_and_is_counted(self):
        harness = Harness(daily_budget=2)
        harness.find("ab", "cd", time=DAY - 1)
        harness.reopen()
        harness.find("ef", time=DAY - 1)
        harness.find("gh", "ef", time=DAY)
        assert harness.sent() == ["ab", "cd", "gh"]
        assert harness.groups() == ["ab", "cd", "ef", "gh"]
        assert harness.cases.of("e")[0].alerts[0].withheld
        assert harness.meter.tallies["withheld", "budget"] == 1
        assert harness.cases.alert_counts() == [
            AlertCount(0, "sockpuppet", 2, 1),
            AlertCount(DAY, "sockpuppet", 1, 0),
        ]

    def test_a_domain_can_have_its_own(self):
        harness = Harness(daily_budget=5, domains={DOMAIN: {"daily_budget": 0}})
        harness.find("ab")
        assert (harness.sent(), harness.groups()) == ([], ["ab"])


class TestErasure:
    def test_nothing_of_the_account_is_left_and_repeats_do_not_bring_it_back(self, harness):
        harness.find(("ann", "bob"), ("bob", "cy"))
        harness.find(("ann",), kind="shared_account")
        harness.rule(("bob", "ann"), "false_alarm", note="a private remark")
        harness.rule(("cy", "ann"), "legitimate")
        harness.ban("ann")
        case = harness.book.group("bob")
        harness.reopen()
        harness.book.erase("ann")
        assert harness.meter.standing == {(DOMAIN, "sockpuppet"): (0, 0)}
        del harness.snapshots["ann"]
        harness.reopen()
        harness.repeat()
        stored = b"".join(key + value for key, value in harness.store.entries.items())
        assert b"bob" in stored
        assert b"habits of ann" not in stored
        assert b"\xa3ann" not in stored  # the name as a MessagePack string
        assert b"private" not in stored
        assert b'"ann"' not in json.encode([harness.cases.all(), harness.cases.verdicts()])
        assert harness.book.correction("sockpuppet") == 0
        assert (harness.book.group("ann"), harness.book.group("cy")) == (None, case)

    def test_a_verdict_that_was_still_on_its_way_is_void_but_a_later_one_counts(self, harness):
        harness.book.erase("a", 100.0)
        harness.rule("ba", "legitimate", time=99.0)
        assert harness.cases.verdicts() == []
        harness.rule("ba", "legitimate", time=101.0)
        assert len(harness.cases.verdicts()) == 1

    def test_the_case_of_two_goes_with_either(self, harness):
        harness.find("ab")
        harness.book.erase("a")
        assert (harness.cases.all(), harness.book.group("b")) == ([], None)

    def test_an_alert_left_waiting_goes_but_one_of_the_same_batch_is_still_sent(self, harness):
        harness.find("ab")
        harness.reopen()
        harness.find("ac")
        harness.book.erase("a")
        assert harness.sent() == ["ac"]
