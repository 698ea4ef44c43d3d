"""Verdicts and erasures on a state that another run is writing to, and known groups."""

import json
import subprocess
import sys
import threading
import time
from itertools import count

import pytest
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from detectors.event import DAY, Event
from sockwatch.api import moderation
from sockwatch.api.cases import list_cases
from sockwatch.api.demo import write_events
from sockwatch.api.moderation import Review, erase_account, give_verdict, submit_verdict
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from sockwatch.cli import build
from streams.config import Config
from streams.embedded import Embedded

START = 1_700_000_000.0
NAMES = ("ann", "bob", "cy", "dee", "eve")
PAIR = Review("confirmed", ("ann", "bob"))


def sockwatch(*arguments):
    return CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)


def groups(state):
    return sorted(sorted(case.accounts) for case in list_cases(state) if case.status != "dismissed")


@pytest.fixture
def state(tmp_path):
    write_events(tmp_path / "first.jsonl", [Event(name, START + n) for n, name in enumerate(NAMES)])
    replay(tmp_path / "first.jsonl", state=tmp_path / "state")
    return tmp_path / "state"


class TestHeld:
    def test_a_replay_that_waits_for_its_input_takes_a_verdict_and_an_erasure(self, state):
        command = [sys.executable, "-m", "sockwatch", "replay", "-", "--state", state]
        with subprocess.Popen(command, stdin=subprocess.PIPE) as holder:
            while (state / "sockwatch.lock").read_text().strip() != str(holder.pid):
                assert holder.poll() is None
                time.sleep(0.05)
            assert submit_verdict(PAIR, state=state).applied
            assert groups(state) == [["ann", "bob"]]
            assert erase_account("cy", state=state).applied
            holder.communicate(json.dumps({"account": "fay", "time": START + 9}).encode())
        assert holder.returncode == 0
        with State(state) as opened:
            assert sorted(row.account for row in opened.accounts()) == ["ann", "bob", "dee", "eve", "fay"]

    def test_a_busy_run_is_asked_to_commit_so_that_its_position_goes_with_the_verdict(self, state):
        with Embedded(state, Config()) as runner, runner.serving():
            runner.feed([Event("fay", START + 100)])
            giver = threading.Thread(target=give_verdict, args=[PAIR], kwargs={"state": state})
            giver.start()
            while not runner.full:
                assert giver.is_alive()
                time.sleep(0.05)
            assert groups(state) == []
            runner.commit({"feed": 1})
            giver.join()
        (case,) = list_cases(state)
        assert case.known[0].time == "2023-11-14T22:15:00Z"  # that of the run's last event

    def test_what_the_holder_never_took_is_applied_in_order_by_the_next_run(self, state, monkeypatch):
        monkeypatch.setattr(moderation, "WAIT_SECONDS", 0.1)
        with Embedded(state, Config()):
            said = sockwatch("verdict", "false_alarm", "bob", "ann", "--state", state).stderr
            assert not submit_verdict(PAIR, state=state).applied
        assert "takes effect at its next commit" in said
        replay(state.with_name("first.jsonl"), state=state)
        assert groups(state) == [["ann", "bob"]]
        assert list((state / "inbox").iterdir()) == []

    def test_a_failed_run_commits_nothing_behind_its_callers_back(self, state, monkeypatch):
        monkeypatch.setattr(moderation, "WAIT_SECONDS", 0.6)

        def broken():
            for number in count():
                yield Event("fay", START + 100 + number if number < 600 else None)

        with Embedded(state, Config()) as runner, runner.serving():
            with pytest.raises(TypeError):
                runner.feed(broken())
            assert not submit_verdict(PAIR, state=state).applied


class TestKnownGroups:
    def test_a_group_is_one_case_whose_member_is_raised_when_another_is_banned(self, state, tmp_path):
        sockwatch("verdict", "confirmed", "ann", "bob", "cy", "--state", state, "--note", "Admitted it")
        (case,) = list_cases(state)
        assert (sorted(case.accounts), case.status) == (["ann", "bob", "cy"], "open")
        assert "Admitted it" in sockwatch("cases", case.id, "--state", state).stdout
        assert sockwatch("export", "cases", "--state", state).stdout.count("Admitted it") == 2

        posts = [Event("cy", START + days * DAY) for days in range(2, 14)]
        write_events(tmp_path / "more.jsonl", [Event("bob", START + DAY, kind="ban"), *posts])
        (alert,) = replay(tmp_path / "more.jsonl", state=state).alerts
        assert (alert.kind, alert.accounts, alert.case) == ("ban_evasion", ("cy", "bob"), case.id)

    def test_it_overrules_an_earlier_verdict_inside_it_and_can_be_taken_back(self, state):
        give_verdict(Review("false_alarm", ("bob", "cy")), state=state)
        give_verdict(Review("confirmed", NAMES[:3]), state=state)
        with State(state) as opened:
            assert opened.domain().casebook.confirmed("bob", "cy")
        give_verdict(Review("legitimate", case=list_cases(state)[0].id), state=state)
        assert groups(state) == []

    def test_a_legitimate_group_covers_every_pair(self, state):
        assert len(give_verdict(Review("legitimate", NAMES), state=state)) == 10

    def test_a_slip_in_any_name_records_nothing(self, state):
        with pytest.raises(SockwatchError, match="no account 'cyy'"):
            give_verdict(Review("confirmed", ("ann", "bob", "cyy")), state=state)
        assert groups(state) == []

    @pytest.mark.parametrize(
        "text",
        [
            "user,person\nann,1\nbob,1\ncy,2\ndee,2\nzed,2\neve,3\n",
            '[["ann", "bob"], ["cy", "dee", "zed"]]',
        ],
    )
    def test_from_a_file_which_may_name_accounts_still_to_come(self, state, tmp_path, text):
        (tmp_path / "groups").write_text(text)
        said = sockwatch("verdict", "confirmed", "--groups", tmp_path / "groups", "--state", state).stderr
        assert groups(state) == [["ann", "bob"], ["cy", "dee", "zed"]]
        assert "not seen yet: 1, such as 'zed'" in said
