"""Verdicts and erasures through both stages, on a synthetic community."""

import json
import shutil
from collections import Counter
from types import SimpleNamespace

import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from detectors.event import DAY, Event
from detectors.linking.settings import ProfileSettings
from sockwatch.api.cases import find_case, list_cases
from sockwatch.api.moderation import Review, erase_account, give_verdict
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from sockwatch.cli import build
from state.rocks import RocksStore
from streams.config import Config
from streams.embedded import Embedded
from streams.formats.native import parse_event
from streams.link.settings import AlertSettings

MARK = "zqxjkvwpfy"  # a word that only the erased account writes
CONFIG = Config()


def sockwatch(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)


def feed(state, events, config=CONFIG):
    alerts = []
    with Embedded(state, config, alerts.extend) as runner:
        runner.feed(events)
        runner.commit()
        runner.finish()
    return alerts


def tables_holding(state, text):
    with RocksStore(state / "db", read_only=True) as store:
        return {key[:12] for key, value in store.scan(b"") if text.encode() in key + value}


def files_holding(state, text):
    return [path.name for path in state.rglob("*") if path.is_file() and text.encode() in path.read_bytes()]


@pytest.fixture
def state(replayed, tmp_path):
    return shutil.copytree(replayed.state, tmp_path / "state")


@pytest.fixture
def link(replayed):
    return next(alert for alert in replayed.alerts if alert.kind == "ban_evasion")


class TestVerdicts:
    def test_the_command_dismisses_a_case_and_teaches_the_detector(self, state, link):
        result = sockwatch("verdict", "false_alarm", *link.accounts, "--state", state, "--note", "twins")
        case = find_case(state, link.case)
        assert parse_event(result.stdout_bytes).reason == case.alerts[0].verdict.note == "twins"
        assert case.status == "dismissed"
        with State(state) as opened:
            (learned,) = [e for e in opened.compare(*link.accounts).evidence if e.signal == "verdicts"]
        assert learned.weight < 0

    def test_a_later_verdict_replaces_it_from_either_account_or_by_case(self, state, link):
        for review in [
            Review("confirmed", link.accounts),
            Review("legitimate", link.accounts[::-1]),
            Review("confirmed", case=link.case),
            Review("false_alarm", case=link.id),
        ]:
            give_verdict(review, state=state)
            assert find_case(state, link.case).alerts[0].verdict.decision == review.decision

    def test_exported_verdicts_give_the_same_cases_again(self, replayed, state, link, tmp_path):
        give_verdict(Review("confirmed", link.accounts, reviewer="Zoë"), state=state)
        give_verdict(Review("false_alarm", replayed.alerts[-1].accounts[:1]), state=state)
        (tmp_path / "verdicts.jsonl").write_bytes(
            sockwatch("export", "verdicts", "--state", state).stdout_bytes
        )
        other = shutil.copytree(replayed.state, tmp_path / "other")
        replay(tmp_path / "verdicts.jsonl", state=other, config=CONFIG)
        assert list_cases(other) == list_cases(state) != list_cases(replayed.state)

    @pytest.mark.parametrize(
        ("review", "options", "message"),
        [
            (Review("confirmed", ("nobody", "else")), {}, "no account 'nobody'"),
            (Review("legitimate", ("a", "a ")), {}, "two different accounts"),
            (Review("legitimate", ("a", "b"), kind="shared_account"), {}, "about one account"),
            (Review("legitimate"), {}, "name one account, two accounts, or a case"),
            (Review("legitimate", ("a" * 300,)), {}, "longer than 256"),
            (Review("confirmed", case="0123"), {}, "no case '0123'"),
            (Review("legitimate", ("a",)), {"domain": "wiki"}, "no domain 'wiki'"),
            (Review("legitimate", ("a",)), {"state": None}, "name either a state"),
        ],
    )
    def test_a_slip_is_refused(self, state, review, options, message):
        with pytest.raises(SockwatchError, match=message):
            give_verdict(review, **{"state": state, "config": CONFIG} | options)

    def test_a_mistyped_state_is_not_created(self, tmp_path):
        with pytest.raises(SockwatchError, match="does not exist"):
            erase_account("a", state=tmp_path / "typo")
        assert not (tmp_path / "typo").exists()

    def test_bans_close_a_case_and_an_unban_or_an_expiry_reopens_it(self, replayed, state, link):
        end, (newer, older), statuses = replayed.events[-1].time, link.accounts, []
        for event in [
            Event(newer, end + 1, kind="ban", until=end + 100),
            Event("someone", end + 101),
            Event(newer, end + 102, kind="ban"),
            Event(older, end + 103, kind="unban"),
        ]:
            feed(state, [event])
            statuses.append(find_case(state, link.case).status)
        assert statuses == ["closed", "open", "closed", "open"]


@pytest.fixture(scope="module")
def marked(replayed_small, tmp_path_factory):
    """A community with a budget of 0, in which `victim` writes MARK and nobody replies to it."""
    (victim, partner), events = replayed_small.alerts[0].accounts, []
    for event in replayed_small.events:
        if event.account == victim and event.text:
            event = replace(event, text=f"{event.text} {MARK}")
        events.append(replace(event, reply_to=None) if event.reply_to == victim else event)
    state = tmp_path_factory.mktemp("marked")
    alerts = feed(state, events, replace(replayed_small.config, alerts=AlertSettings(daily_budget=0)))
    return SimpleNamespace(state=state, events=events, alerts=alerts, victim=victim, partner=partner)


def test_alerts_over_the_budget_are_cases(marked):
    (case,) = list_cases(marked.state, account=marked.victim)
    assert (case.status, case.alerts[0].withheld, marked.alerts) == ("open", True, [])


def test_a_pair_allowed_by_an_event_is_not_raised(replayed_small, tmp_path):
    allowed, events = replayed_small.alerts[0], replayed_small.events
    account, other = allowed.accounts
    verdict = Event(account, events[0].time, kind="verdict", verdict="legitimate", other=other)
    alerts = feed(tmp_path, [verdict, *events], replayed_small.config)
    assert allowed.id not in [alert.id for alert in alerts]


class TestErasure:
    @pytest.fixture
    def state(self, marked, tmp_path):
        return shutil.copytree(marked.state, tmp_path / "state")

    def test_text_name_and_counts_leave_the_state_and_stay_gone(self, marked, state):
        victim = marked.victim
        give_verdict(Review("confirmed", (victim, marked.partner), note=f"says {MARK}"), state=state)
        with State(state) as opened:
            view = opened.domain()
            rest = Counter(view.totals().counter()) - Counter(view.require(victim).terms.counter())
            assert victim in [match.account for match in view.similar(marked.partner)]
        assert files_holding(state, MARK)

        assert "Erased" in sockwatch("erase", victim, "--state", state).stderr
        assert files_holding(state, MARK) == []
        assert feed(state, [event for event in marked.events if event.account == victim]) == []

        assert tables_holding(state, MARK) == tables_holding(state, victim) == set()
        assert files_holding(state, victim) == ["erasures.jsonl"]
        with State(state) as opened:
            view = opened.domain()
            assert view.totals().counter() == rest
            assert victim not in [match.account for match in view.similar(marked.partner, 200)]
            assert view.casebook.correction("sockpuppet") == 0
        assert [case for case in list_cases(state) if victim in case.accounts] == []

    def test_a_verdict_that_the_other_account_carries_does_not_come_back(self, marked, state):
        give_verdict(Review("confirmed", (marked.partner, marked.victim)), state=state)
        erase_account(marked.victim, state=state)
        give_verdict(Review("legitimate", (marked.partner, "someone")), state=state)
        assert marked.victim not in sockwatch("export", "verdicts", "--state", state).stdout

    def test_the_log_erases_it_from_a_rebuilt_state(self, marked, state, tmp_path):
        erase_account(marked.victim, state=state)
        rebuilt = shutil.copytree(marked.state, tmp_path / "rebuilt")
        replay(state / "erasures.jsonl", state=rebuilt, config=CONFIG)
        assert files_holding(rebuilt, MARK) == []

    def test_retention_erases_by_age(self, marked, state):
        later = marked.events[-1].time + 40 * DAY
        config = Config(profile=ProfileSettings(retention_days=30))
        feed(state, [Event(f"newcomer {n}", later + n) for n in range(5)], config)
        assert files_holding(state, MARK) == []
        assert tables_holding(state, marked.victim) == set()
        assert list_cases(state) == []

    def test_an_alert_before_the_erasure_is_sent_even_in_the_same_batch(self, replayed_small, tmp_path):
        first, events = replayed_small.alerts[0], replayed_small.events
        erasure = Event(first.accounts[0], events[-1].time, kind="erase")
        assert feed(tmp_path, [*events, erasure], replayed_small.config) == replayed_small.alerts
        assert tables_holding(tmp_path, first.id) == set()

    def test_it_says_what_it_did_not_find_and_what_it_did_not_reach(self, state):
        reject = {"place": "a:1", "cause": "time", "message": "", "record": json.dumps({"account": "zoë"})}
        (state / "rejects.jsonl").write_text(json.dumps(reject) + "\n")
        said = sockwatch("erase", "zoë", "--state", state).stderr
        assert "held no account 'zoë'" in said
        assert "in 1 of its lines" in said
        assert erase_account("oë", state=state).rejects == 0
