import json
import random

import pytest
from msgspec.structs import replace
from typer.testing import CliRunner

from detectors.doppelganger.settings import DoppelgangerSettings
from detectors.errors import SockwatchError
from sockwatch.api import doppelganger
from sockwatch.api.doppelganger import find_doppelgangers, rank
from sockwatch.api.languages import MissingLanguageExtra
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from sockwatch.cli import build
from streams.config import Config

SETTINGS = DoppelgangerSettings(language="none", characters=150, instances=6, min_accounts=12, rounds=1)
COMMON = ["the", "and", "that", "with", "this", "have", "you", "it"]
PET_WORDS = [start + end for start in "bcdfgklmnp" for end in ("ask", "eel", "ing", "old", "ump", "yre")]
IN_THREAD = ["twin", "w0", "w1", "w2", "w3"]


def config(**changes):
    return Config(doppelganger=replace(SETTINGS, **changes))


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    """Twenty synthetic writers with pet words of their own. The first also posts as "twin"."""
    draw, events = random.Random(0), []
    habits = {f"w{number}": draw.sample(PET_WORDS, 8) for number in range(20)}
    for account, words in (habits | {"twin": habits["w0"], "brief": habits["w1"]}).items():
        for number in range(1 if account == "brief" else 16):
            shared = number == 0 and account in (*IN_THREAD, "brief")
            events.append(
                {
                    "account": account,
                    "time": 1_700_000_000 + draw.randrange(10**7),
                    "item": "thread" if shared else f"{account}-{number}",
                    "text": " ".join(draw.choices(COMMON + words, k=12 if account == "brief" else 40)),
                }
            )
    events += [{"account": "mute", "time": 1_700_000_000}, events[0] | {"account": "robot", "bot": True}]
    folder = tmp_path_factory.mktemp("doppelganger")
    (folder / "events.jsonl").write_text("\n".join(map(json.dumps, events)))
    replay(folder / "events.jsonl", state=folder / "state", config=Config())
    return folder / "state"


@pytest.fixture(scope="module")
def view(state):
    with State(state, Config()) as opened:
        yield opened.domain()


def flagged(findings):
    return [pair.accounts for pair in findings.pairs if pair.flagged]


def test_everyone_in_a_thread_is_compared_under_an_automatic_threshold(view):
    findings = find_doppelgangers(view, item="thread", config=config())
    assert flagged(findings) == [("twin", "w0")]
    assert (findings.accounts, findings.background, len(findings.pairs)) == (IN_THREAD, 7, 10)
    assert findings.skipped == {
        "brief": "too little text for 5 instances of 150 characters",
        "robot": "a declared bot",
    }
    assert findings.simulated.f_score > 0.9


def test_two_strangers_are_not_flagged_for_want_of_anyone_else(view):
    findings = find_doppelgangers(view, ["w4", "w5"], known_pairs=1, config=config())
    assert (len(findings.pairs), flagged(findings)) == (1, [])


def test_a_crowded_thread_is_cut_and_says_who_was_left_out(view):
    findings = find_doppelgangers(view, ["w9"], item="thread", threshold=0.3, config=config(max_accounts=4))
    assert findings.accounts == ["twin", "w0", "w1", "w9"]
    assert "max_accounts" in findings.skipped["w3"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"accounts": ["w1", "nobody"]}, "no account 'nobody'"),
        ({"accounts": ["w1", "w1", "brief"]}, "1 can be compared; 'brief': too little text"),
        ({"item": "elsewhere"}, "has posted on 'elsewhere'"),
        ({"accounts": IN_THREAD, "known_pairs": 3}, "from 1 to 2 pairs"),
        ({"accounts": IN_THREAD, "threshold": float("nan")}, "from 0 to 1"),
        ({"accounts": IN_THREAD, "config": config(max_accounts=4)}, "max_accounts"),
        ({"accounts": IN_THREAD, "config": config(instances=12, min_instances=12)}, "give a threshold"),
    ],
)
def test_what_cannot_be_done_is_explained(view, arguments, message):
    with pytest.raises(SockwatchError, match=message):
        find_doppelgangers(view, **({"config": config()} | arguments))


@pytest.mark.parametrize(("changes", "matches"), [({}, 21), ({"max_accounts": 8, "candidates": 6}, 6)])
def test_ranking_compares_a_small_domain_whole_and_a_large_one_by_candidates(view, changes, matches):
    ranked = rank(view, ["twin", "brief", "mute"], 50, config(**changes))
    assert (ranked["twin"][0].account, ranked["brief"][0].account) == ("w0", "w1")
    assert (len(ranked["twin"]), ranked["mute"]) == (matches, [])


def test_without_the_extra_it_warns_and_goes_on_unless_a_language_is_demanded(view, monkeypatch, caplog):
    def absent(code):
        raise MissingLanguageExtra("textblob")

    monkeypatch.setattr(doppelganger, "load_language", absent)
    findings = find_doppelgangers(view, IN_THREAD, threshold=0.3, config=config(language="auto"))
    assert (findings.language, flagged(findings)) == (None, [("twin", "w0")])
    assert 'pip install ".[language]"' in caplog.text
    with pytest.raises(MissingLanguageExtra):
        find_doppelgangers(view, IN_THREAD, config=config(language="en"))


def test_the_command_prints_flagged_pairs_and_a_summary(state):
    arguments = [
        "doppelganger",
        "--state",
        str(state),
        "--item",
        "thread",
        "--threshold",
        "0.3",
        "--top",
        "0",
    ]
    result = CliRunner().invoke(
        build(), [*arguments, "--json"], env={"SOCKWATCH_DOPPELGANGER__CHARACTERS": "150"}
    )
    pair = json.loads(result.stdout)
    assert (pair["accounts"], pair["flagged"], pair["threshold"]) == (["twin", "w0"], True, 0.3)
    assert pair["score"] == pytest.approx(pair["attributions"][0] * pair["attributions"][1])
    assert "Flagged 1 of 10 pairs" in result.stderr
    assert "Left out 'robot': a declared bot." in result.stderr
