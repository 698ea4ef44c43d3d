import json
from collections import Counter
from math import log

import pytest

from sockwatch import SockwatchError, State, UnknownAccount, replay


@pytest.fixture(scope="module")
def state(replayed):
    with State(replayed.state) as opened:
        yield opened


@pytest.fixture(scope="module")
def link(replayed):
    return max((a for a in replayed.alerts if a.kind == "ban_evasion"), key=lambda alert: alert.probability)


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    """Two domains, each too small for a model. Ann and Ann2 write alike, but copy nothing."""
    folder = tmp_path_factory.mktemp("tiny")
    texts = {"ann": "well ... i guess so ... :)", "bob": "Indeed. That Is CORRECT!", "cy": "no, never; why?"}
    rows = [
        {"account": account, "domain": "a", "time": 1_700_000_000 + 5000 * n, "text": f"{text} {n}"}
        for account, text in (texts | {"ann2": "hm ... i think not ... :)"}).items()
        for n in range(12)
    ]
    rows += [
        {"account": "ann", "domain": "b", "time": 1_700_000_000, "bot": True},
        {"account": "\x1b[31mred", "domain": "b", "time": 1_700_000_000, "kind": "ban"},
    ]
    (folder / "events.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
    assert replay(folder / "events.jsonl", state=folder / "state").alerts == ()
    return folder / "state"


def test_a_planted_twin_ranks_first(replayed, state):
    twins = {newer: older for older, newer in replayed.truth.evasion + replayed.truth.concurrent}
    found = state.similar(*twins, top=3)
    assert sum(found[newer][0].account == older for newer, older in twins.items()) >= 0.85 * len(twins)
    for account, matches in found.items():
        assert len(matches) == 3 and account not in [match.account for match in matches]
        assert matches[0].score >= matches[1].score >= matches[2].score


def test_a_comparison_is_the_same_either_way_and_its_evidence_adds_up(state, link):
    found = state.compare(*link.accounts)
    assert found == state.compare(*reversed(link.accounts))
    assert found.accounts == link.accounts and found.probability > 0.9
    assert sum(reason.weight for reason in found.evidence) > log(9)
    assert found.probability == state.similar(link.accounts[0])[link.accounts[0]][0].probability


def test_strangers_are_improbable(replayed, state, link):
    stranger = next(a for a in replayed.truth.banned if state.show(a).events >= 10)
    assert state.compare(link.accounts[0], stranger).probability < 0.05


def test_show_gives_the_ban_the_case_and_a_signature(state, link):
    report = state.show(link.accounts[1])
    assert report.bans[0].end is None and report.case == link.case
    assert sum(report.hours) == report.events
    assert len(report.signature) == 500 and all(term.term for term in report.signature)


def test_every_account_is_exported_with_its_count(replayed, run_sockwatch):
    lines = run_sockwatch("export", "accounts", "--state", replayed.state).stdout.splitlines()
    rows = [json.loads(line) for line in lines]
    assert {row["account"]: row["events"] for row in rows} == Counter(
        event.account for event in replayed.events if event.kind == "post"
    )
    assert any("shared" in row for row in rows) and all(row["domain_distance"] > 0 for row in rows)


def test_a_small_domain_is_ranked_but_not_judged(tiny):
    with State(tiny) as state:
        best = state.similar("ann2")["ann2"][0]
        found = state.compare("ann", "ann2")
    assert (best.account, best.probability) == ("ann", None)
    assert found.probability is None and "fewer than 40 accounts" in found.abstained
    assert found.evidence and not any(reason.weight for reason in found.evidence)


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda state: state.show("ann"), SockwatchError, "name a domain with --domain: 'a', 'b'"),
        (lambda state: state.show("zed"), UnknownAccount, "no domain has an account 'zed'"),
        (
            lambda state: state.similar("bob", domain="b"),
            UnknownAccount,
            "no account 'bob' in the domain 'b'",
        ),
        (lambda state: state.show("ann", "c"), SockwatchError, "has no domain 'c'"),
        (lambda state: state.compare("bob", "bob"), SockwatchError, "named twice"),
        (lambda state: state.similar("bob", method="magic"), SockwatchError, "no method 'magic'"),
    ],
)
def test_a_slip_is_named(tiny, ask, error, message):
    with State(tiny) as state, pytest.raises(error, match=message):
        ask(state)


def test_an_account_with_no_posts_can_be_shown_and_its_id_stays_text(tiny, run_sockwatch):
    shown = run_sockwatch("show", "\x1b[31mred", "--state", tiny).stdout
    assert "\\x1b[31mred" in shown and "\x1b" not in shown and "banned" in shown


def test_the_commands_print_the_contracts_json_and_plain_words(replayed, link, run_sockwatch):
    newer, older = link.accounts
    row = json.loads(run_sockwatch("similar", newer, "--state", replayed.state, "--top", 1, "--json").stdout)
    assert row["account"] == newer and [match["account"] for match in row["matches"]] == [older]
    assert "probability 0.9" in run_sockwatch("compare", newer, older, "--state", replayed.state).stdout
