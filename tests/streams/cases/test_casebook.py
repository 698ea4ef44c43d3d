import pytest
from msgspec import json

from detectors.alert import Evidence
from detectors.event import DAY
from detectors.snapshot import Snapshot, Verdict
from streams.cases.casebook import Finding
from streams.cases.queries import AlertCount, Precision
from tests.streams.cases.desk import DOMAIN, Desk


@pytest.fixture
def desk():
    return Desk()


def test_a_pair_is_raised_once_whatever_its_order_and_kind(desk):
    desk.find("ab", "ba", kind="ban_evasion")
    desk.outbox.delivered(desk.outbox.pending())
    desk.reopen()
    desk.find("ba", kind="ban_evasion")
    desk.find("ba")
    assert not desk.book.admits(("b", "a"), "ban_evasion")
    assert desk.sent() == []
    assert len(desk.cases.alerts()) == 1


def test_an_alert_id_depends_on_the_domain_and_the_subject_alone():
    one, other, elsewhere = Desk(), Desk(), Desk(domain="wiki")
    one.find("ab")
    other.find("xy")
    other.find("ba", kind="ban_evasion", probability=0.91, time=DAY)
    elsewhere.find("ab")
    ids = [desk.outbox.pending()[-1].id for desk in (one, other, elsewhere)]
    assert ids[0] == ids[1] != ids[2]


def test_one_account_is_raised_once_for_each_kind_in_a_case_of_its_own(desk):
    desk.find("ab")
    desk.find("a", "a", kind="shared_account")
    desk.find("a", kind="suspicious_newcomer")
    assert desk.groups() == ["a", "a", "ab"]
    assert desk.meter.alerts == {"sockpuppet": 1, "shared_account": 1, "suspicious_newcomer": 1}
    assert [case.kinds for case in desk.cases.of("a")] == [
        ("sockpuppet",),
        ("shared_account",),
        ("suspicious_newcomer",),
    ]


def test_domains_share_a_store_and_nothing_else(desk):
    desk.find("ab")
    wiki = Desk(desk.store, "wiki")
    wiki.find("ab")
    wiki.reopen()
    wiki.book.erase("a")
    desk.reopen()
    assert desk.groups() == ["ab"]
    assert [alert.domain for alert in desk.outbox.pending()] == [DOMAIN]


def test_the_outbox_keeps_its_order_over_a_restart(desk):
    desk.find("ab", "cd", "ef", "gh", "ij")
    desk.outbox.delivered(desk.outbox.pending()[:1])
    desk.reopen()
    desk.find("kl")
    desk.reopen()
    assert desk.sent() == ["cd", "ef", "gh", "ij", "kl"]


def test_huge_evidence_is_cut_to_fit_a_record(desk):
    evidence = (Evidence("style", 1.0, "𝕏" * 50_000),) * 100
    desk.book.record(Finding("sockpuppet", ("a", "b"), 0.0, 0.95, evidence, 3.0))
    assert max(map(len, desk.store.entries.values())) < 350_000
    assert desk.meter.tallies["caps", "evidence"] == 1


def test_at_the_cap_the_oldest_unreviewed_alert_goes():
    desk = Desk(max_entries=3)
    desk.find("ab", "cd", "ef")
    desk.rule("ab", "confirmed")
    desk.find("gh")
    assert desk.groups() == ["ab", "ef", "gh"]
    assert desk.meter.tallies["caps", "case_entries"] == 1


class TestStatus:
    def test_a_case_closes_when_all_are_banned_and_reopens_on_unban(self, desk):
        desk.find("ab")
        statuses = []
        for account, lifted in [("a", False), ("b", False), ("a", True), ("a", False)]:
            desk.ban(account, lifted=lifted)
            statuses.append(desk.cases.all()[0].status)
        assert statuses == ["open", "closed", "open", "closed"]

    def test_it_reopens_when_a_ban_expires(self, desk):
        desk.ban("a")
        desk.ban("b", until=DAY)
        desk.find("ab")
        assert desk.cases.all()[0].status == "closed"
        desk.book.observe(Snapshot(DOMAIN, "z"), DAY)
        desk.reopen()
        assert (desk.cases.all()[0].status, desk.cases.all()[0].banned) == ("open", ("a",))

    def test_it_reopens_under_its_id_for_a_new_account(self, desk):
        desk.find("ab")
        desk.ban("a")
        desk.ban("b")
        (closed,) = desk.cases.all()
        desk.find("ca", kind="ban_evasion")
        assert (closed.status, desk.cases.get(closed.id).status) == ("closed", "open")

    def test_a_far_future_event_does_not_end_bans_for_good(self, desk):
        desk.find("a", kind="shared_account")
        desk.ban("a", until=DAY)
        desk.book.advance(1e11)
        desk.book.advance(5.0)
        assert desk.cases.all()[0].status == "closed"


class TestVerdicts:
    @pytest.mark.parametrize("decision", ["confirmed", "false_alarm", "legitimate"])
    def test_a_pair_with_a_verdict_is_never_raised(self, desk, decision):
        desk.rule("ab", decision)
        desk.reopen()
        desk.find("ba", "ac")
        assert desk.sent() == ["ac"]
        assert desk.cases.precision() == {}

    def test_a_verdict_outlives_the_snapshot_that_brought_it(self, desk):
        desk.rule("ab", "legitimate")
        desk.book.observe(Snapshot(DOMAIN, "a", verdicts=(Verdict(9.0, "legitimate", "c"),)), 9.0)
        assert not desk.book.admits(("a", "b"), "sockpuppet")

    def test_the_latest_stands_whichever_account_brings_it_and_however_often(self, desk):
        desk.find("ab")
        desk.rule("ba", "confirmed", time=20.0)
        desk.rule("ab", "false_alarm", time=10.0)
        desk.repeat()
        assert desk.cases.verdict(("a", "b")).decision == "confirmed"
        assert desk.meter.standing == {(DOMAIN, "sockpuppet"): (1, 0)}

    def test_a_tie_does_not_depend_on_arrival(self):
        verdicts, decisions = [("ab", "confirmed"), ("ba", "false_alarm")], set()
        for order in (verdicts, verdicts[::-1]):
            desk = Desk()
            for accounts, decision in order:
                desk.rule(accounts, decision, time=5.0)
            decisions.add(desk.cases.verdict(("a", "b")).decision)
        assert len(decisions) == 1

    def test_precision_is_by_kind_and_counts_legitimate_as_right(self, desk):
        desk.find("ab", "cd", "ef", "gh")
        desk.find("ij", kind="ban_evasion")
        for accounts, decision in [("ab", "confirmed"), ("cd", "legitimate"), ("ef", "false_alarm")]:
            desk.rule(accounts, decision)
        desk.rule("ij", "false_alarm")
        desk.reopen()
        assert desk.cases.precision() == {"sockpuppet": Precision(2, 1), "ban_evasion": Precision(0, 1)}
        assert desk.meter.standing == {(DOMAIN, "sockpuppet"): (2, 1), (DOMAIN, "ban_evasion"): (0, 1)}

    def test_false_alarms_lower_both_kinds_of_link_and_nothing_else(self, desk):
        desk.find("ab", "cd")
        assert desk.book.correction("sockpuppet") == 0
        desk.rule("ab", "false_alarm")
        once = desk.book.correction("sockpuppet")
        desk.rule("cd", "false_alarm")
        assert desk.book.correction("ban_evasion") == desk.book.correction("sockpuppet") < once < 0
        assert desk.book.correction("shared_account") == 0
        assert Desk(desk.store, learn=False).book.correction("sockpuppet") == 0

    def test_a_verdict_on_an_account_settles_its_alerts_that_have_none(self, desk):
        desk.find("ab", "ac", "de")
        desk.find("a", kind="shared_account")
        desk.rule("ab", "confirmed")
        desk.rule("a", "false_alarm")
        desk.find("af")
        desk.repeat()
        decisions = [item.verdict and item.verdict.decision for item in desk.cases.alerts()]
        assert decisions == ["confirmed", "false_alarm", None, "false_alarm", None]

    def test_a_verdict_on_an_account_can_be_corrected(self, desk):
        desk.find("ab")
        desk.rule("a", "false_alarm")
        desk.rule("a", "confirmed")
        assert desk.groups() == ["ab"]

    def test_a_verdict_with_a_kind_touches_no_other_kind(self, desk):
        desk.find("ab")
        desk.find("a", kind="shared_account")
        desk.rule("a", "legitimate", kind="shared_account")
        assert desk.groups() == ["ab"]
        assert desk.book.admits(("a", "c"), "sockpuppet")

    def test_a_legitimate_account_is_allow_listed_until_that_is_taken_back(self, desk):
        desk.rule("a", "legitimate")
        assert not desk.book.admits(("c", "a"), "ban_evasion")
        assert not desk.book.admits(("a",), "shared_account")
        desk.rule("a", "false_alarm")
        assert desk.book.admits(("c", "a"), "ban_evasion")


def test_allow_lists_in_the_config():
    rules = {"allow_accounts": ["a", 7], "allow_pairs": [["b", "c"]]}
    domains = {DOMAIN: {"allow_pairs": [["d", "e"]]}, "wiki": {"allow_accounts": ["b"]}}
    desk = Desk(**rules, domains=domains)
    desk.find("ax", "x7", "cb", "ed", "bd")
    desk.find("a", "b", kind="shared_account")
    assert desk.sent() == ["bd", "b"]


class TestBudget:
    def test_it_is_off_unless_set(self, desk):
        desk.find(*[(f"a{n}", f"b{n}") for n in range(300)])
        assert len(desk.sent()) == 300

    def test_what_overflows_is_a_case_and_is_counted(self):
        desk = Desk(daily_budget=2)
        desk.find("ab", "cd", time=DAY - 1)
        desk.reopen()
        desk.find("ef", time=DAY - 1)
        desk.find("gh", "ef", time=DAY)
        assert desk.sent() == ["ab", "cd", "gh"]
        assert desk.groups() == ["ab", "cd", "ef", "gh"]
        assert desk.cases.of("e")[0].alerts[0].withheld
        assert desk.meter.tallies["withheld", "budget"] == 1
        assert desk.cases.alert_counts() == [
            AlertCount(0, "sockpuppet", 2, 1),
            AlertCount(DAY, "sockpuppet", 1, 0),
        ]

    def test_a_domain_can_have_its_own(self):
        desk = Desk(daily_budget=5, domains={DOMAIN: {"daily_budget": 0}})
        desk.find("ab")
        assert (desk.sent(), desk.groups()) == ([], ["ab"])


class TestErasure:
    def test_nothing_of_the_account_is_left_and_repeats_do_not_bring_it_back(self, desk):
        desk.find(("ann", "bob"), ("bob", "cy"))
        desk.find(("ann",), kind="shared_account")
        desk.rule(("bob", "ann"), "false_alarm", note="a private remark")
        desk.rule(("cy", "ann"), "legitimate")
        desk.ban("ann")
        case = desk.book.group("bob")
        desk.reopen()
        desk.book.erase("ann")
        assert desk.meter.standing == {(DOMAIN, "sockpuppet"): (0, 0)}
        del desk.snapshots["ann"]
        desk.reopen()
        desk.repeat()
        stored = b"".join(key + value for key, value in desk.store.entries.items())
        assert b"bob" in stored
        assert b"habits of ann" not in stored
        assert b"\xa3ann" not in stored  # the name as a MessagePack string
        assert b"private" not in stored
        assert b'"ann"' not in json.encode([desk.cases.all(), desk.cases.verdicts()])
        assert desk.book.correction("sockpuppet") == 0
        assert (desk.book.group("ann"), desk.book.group("cy")) == (None, case)

    def test_a_verdict_that_was_still_on_its_way_is_void_but_a_later_one_counts(self, desk):
        desk.book.erase("a", 100.0)
        desk.rule("ba", "legitimate", time=99.0)
        assert desk.cases.verdicts() == []
        desk.rule("ba", "legitimate", time=101.0)
        assert len(desk.cases.verdicts()) == 1

    def test_the_case_of_two_goes_with_either(self, desk):
        desk.find("ab")
        desk.book.erase("a")
        assert (desk.cases.all(), desk.book.group("b")) == ([], None)

    def test_an_alert_left_waiting_goes_but_one_of_the_same_batch_is_still_sent(self, desk):
        desk.find("ab")
        desk.reopen()
        desk.find("ac")
        desk.book.erase("a")
        assert desk.sent() == ["ac"]
