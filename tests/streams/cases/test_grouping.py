import pytest

from tests.streams.cases.harness import Harness


@pytest.fixture
def harness():
    return Harness()


def test_further_accounts_join_under_the_first_id(harness):
    harness.find("ba", "cb", "ca", "dc")
    (case,) = harness.cases.all()
    assert case.accounts == ("a", "b", "c", "d")
    assert {alert.case for alert in harness.outbox.pending()} == {case.id} == {harness.book.group("d")}


def test_one_weak_link_is_raised_and_shown_in_both_cases_but_merges_nothing(harness):
    harness.find("ab", "cd", "ca")
    older, newer = harness.cases.of("b")[0], harness.cases.of("d")[0]
    assert harness.groups() == ["ab", "cd"]
    assert harness.outbox.pending()[-1].case == older.id
    assert [item.other_case for item in older.alerts] == [None, newer.id]
    assert [item.other_case for item in newer.alerts] == [None, older.id]


def test_a_newcomer_like_two_groups_does_not_chain_them(harness):
    harness.find("ab", "cd", "ea", "ec", "ed")
    assert harness.groups() == ["abe", "cd"]


@pytest.mark.parametrize(
    "more",
    [
        lambda harness: harness.find("bc", probability=0.995),
        lambda harness: harness.find("db"),
        lambda harness: harness.rule("ac", "confirmed"),
    ],
    ids=["a very strong link", "a second independent link", "a confirmation"],
)
def test_cases_merge_under_the_older_id_and_the_other_still_resolves(harness, more):
    harness.find("ab", "cd", "ca")
    older, newer = harness.book.group("a"), harness.book.group("c")
    more(harness)
    for _ in range(2):
        assert harness.groups() == ["abcd"]
        assert harness.cases.get(newer).id == harness.book.group("d") == older != newer
        harness.reopen()


def test_a_merge_can_bring_about_another(harness):
    harness.find("ab", "cd", "ef", "ea", "fc")
    assert harness.groups() == ["ab", "cd", "ef"]
    harness.find("bd", probability=0.999)
    assert harness.groups() == ["abcdef"]


@pytest.mark.parametrize("decision", ["false_alarm", "legitimate"])
def test_dismissing_a_link_splits_its_case(harness, decision):
    harness.find("ab", "bc", "cd")
    case = harness.book.group("a")
    harness.rule("bc", decision)
    assert harness.groups() == ["ab", "cd"]
    assert harness.book.group("a") == case != harness.book.group("c")
    assert [bool(item.verdict) for item in harness.cases.get(case).alerts] == [False, True]


def test_undoing_a_merge_gives_the_old_ids_back(harness):
    harness.find("ab", "cd")
    before = harness.book.group("a"), harness.book.group("c")
    harness.find("ca", probability=0.999)
    harness.rule("ca", "false_alarm")
    assert (harness.book.group("a"), harness.book.group("c")) == before


def test_a_case_keeps_its_id_when_its_first_link_goes(harness):
    harness.find("ab", "bc", "cd")
    case = harness.book.group("a")
    harness.rule("ab", "false_alarm")
    harness.book.erase("b")
    assert [(c.id, c.accounts) for c in harness.cases.all()] == [(case, ("d", "c"))]


def test_a_split_off_case_keeps_its_new_id(harness):
    harness.find("ab", "bc", "cd")
    harness.rule("bc", "false_alarm")
    case = harness.book.group("c")
    harness.rule("ab", "false_alarm")
    harness.reopen()
    assert harness.book.group("c") == case


def test_a_dismissed_case_can_still_be_read_and_taken_up_again(harness):
    harness.find("ab")
    (alert,) = harness.outbox.pending()
    harness.rule("ab", "false_alarm")
    assert (harness.cases.get(alert.id).status, harness.book.group("a")) == ("dismissed", None)
    harness.rule("ab", "confirmed")
    assert (harness.cases.get(alert.case).status, harness.book.group("a")) == ("open", alert.case)
