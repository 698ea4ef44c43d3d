"""Training and the commands around it, from a log to alerts."""

import json
from typing import get_args

import pytest
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from detectors.event import DAY, Event
from detectors.naturalness import settings as naturalness_settings
from detectors.nonverbal import learners, variables
from sockwatch.cli import build
from sockwatch.cli.options import naturalness as naturalness_options
from sockwatch.cli.options import newcomer as newcomer_options
from streams.formats.native import encode_event
from streams.models import load_newcomer_model
from tests.detectors.naturalness.people import FAKE, natural, profile
from tests.detectors.nonverbal.arrivals import END, newcomer

QUICK = ("--variables", "M4", "--algorithm", "svm")


def run(*arguments):
    result = CliRunner().invoke(build(), [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def records(*arguments):
    return [json.loads(line) for line in run(*arguments).stdout.splitlines()]


def replay(folder, events, *options):
    """The alerts."""
    log = folder / "events.jsonl"
    log.write_bytes(b"\n".join(map(encode_event, [*events, Event("latecomer", END)])))
    return records("replay", log, "--state", folder / "state", "--alerts", "-", *options)


def named(alerts, kind):
    return {alert["accounts"][0]: alert for alert in alerts if alert["kind"] == kind}


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """Sixty personae and ninety newcomers. Every third newcomer is an old hand, banned after two days."""
    folder, events = tmp_path_factory.mktemp("past"), []
    for number in range(90):
        events += newcomer(number, number % 3 == 0)
        if number % 3 == 0:
            events.append(Event(f"u{number}", events[-1].time + 2 * DAY, kind="ban", reason="Sock puppet"))
    events += [profile("photos", "", f"p{number}", number, **natural(number)) for number in range(60)]
    replay(folder, events)
    (folder / "labels.csv").write_text(
        "account,label\n" + "".join(f"u{n},{n % 3 == 0:d}\n" for n in range(90))
    )
    (folder / "real.csv").write_text("account\n" + "".join(f"p{n}\n" for n in range(50)))
    return folder


def test_a_model_trained_on_bans_alerts_on_new_old_hands(past, tmp_path):
    trained = run("train", "newcomer", "--state", past / "state", "--out", tmp_path / "model")
    assert "90 newcomers, of which 30 are suspicious" in trained.stderr
    arrivals = [event for number in range(200, 230) for event in newcomer(number, number < 210)]
    alerts = named(replay(tmp_path, arrivals, "--model", tmp_path / "model"), "suspicious_newcomer")
    old_hands = {f"u{number}" for number in range(200, 210)}
    assert set(alerts) <= old_hands and len(alerts) >= 7
    assert all("(usually " in alert["evidence"][0]["summary"] for alert in alerts.values())
    scores = {
        row["account"]: row["newcomer"]
        for row in records("export", "accounts", "--state", tmp_path / "state")
    }
    assert {account for account, score in scores.items() if score > 0.5} - {"latecomer"} == old_hands


@pytest.mark.parametrize(
    ("listed", "options", "rates"),
    [
        (range(90), ("--base-rate", 0.01), (1 / 3, 0.01)),
        (range(45), (), (1 / 3, 15 / 91)),  # the unlabelled count against the base rate
        (range(0, 90, 3), (), (30 / 91, 30 / 91)),  # only the suspicious are listed
    ],
)
def test_the_base_rate_comes_from_the_whole_state_unless_given(past, tmp_path, listed, options, rates):
    (tmp_path / "labels.csv").write_text(
        "account,label\nghost,1\n" + "".join(f"u{n},{n % 3 == 0:d}\n" for n in listed)
    )
    files = ("--state", past / "state", "--labels", tmp_path / "labels.csv", "--out", tmp_path / "model")
    assert "1 labelled accounts are not in" in run("train", "newcomer", *files, *QUICK, *options).stderr
    model = load_newcomer_model(tmp_path / "model")
    assert (model.sample_rate, model.base_rate) == pytest.approx(rates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--window", 7), "no 7-day window, only 1, 30"),
        (("--base-rate", 5), "above 0 and below 1"),
        (("--ban-reason", "vandal"), "there are 0 and 60"),
        (("--ban-reason", "("), "not a regular expression"),
    ],
)
def test_what_cannot_be_trained_is_refused_and_no_file_is_made(past, tmp_path, options, message):
    with pytest.raises(SockwatchError, match=message):
        run("train", "newcomer", "--state", past / "state", "--out", tmp_path / "model", *options)
    assert not (tmp_path / "model").exists()


def test_the_papers_experiments_run_on_a_state(past):
    common = ("--state", past / "state", "--labels", past / "labels.csv", "--algorithm", "svm", "--window", 1)
    weak, strong = records("newcomers", "validate", *common, "--variables", "m1,M4", "--repeats", 1, "--json")
    assert weak["metrics"]["mcc"] < 0.9 < strong["metrics"]["mcc"]
    ranked = records("newcomers", "importance", *common, "--variables", "M3", "--json")
    pace = next(each for each in ranked if each["variable"] == "AD")
    assert pace["accuracy_lost"] > 0.05 and pace["correlation"] < -0.5


def test_a_window_that_no_banned_account_reached_the_end_of_is_left_out(past):
    trials = records("newcomers", "validate", "--state", past / "state", *QUICK, "--repeats", 1, "--json")
    assert [trial["window_days"] for trial in trials] == [1]


def test_an_accounts_variables_are_shown_for_each_window(past):
    day, month = records("newcomers", "variables", "u1", "--state", past / "state", "--json")
    assert (day["R"], day["TR"], month["window_days"]) == (len(newcomer(1, False)), None, 30)
    assert "median gap" in run("newcomers", "variables", "u1", "--state", past / "state").stdout


def test_a_template_of_real_accounts_alerts_on_the_very_first_fake(past, tmp_path):
    template = tmp_path / "template"
    run("train", "naturalness", "--state", past / "state", "--real", past / "real.csv", "--out", template)
    (tmp_path / "config.toml").write_text(f"[naturalness]\ntemplate = '{template}'")
    events = [profile("photos", "", "fake", **FAKE), profile("photos", "", "real", **natural(1))]
    alerts = named(replay(tmp_path, events, "--config", tmp_path / "config.toml"), "unnatural_persona")
    assert list(alerts) == ["fake"]
    assert "Compared with 50 known-real personae" in alerts["fake"]["evidence"][-1]["summary"]

    for options in (("--template", template), ()):
        fake, real = records(
            "naturalness", "score", "fake", "real", "--state", tmp_path / "state", "--json", *options
        )
        assert not fake["natural"] and fake["naturalness"] < 0.01 < real["naturalness"]
    avatar = next(e for e in records("naturalness", "template", template, "--json") if "avatar" in e["trait"])
    assert avatar["natural"] == "present"


def test_without_a_file_the_stream_fits_its_own_template(tmp_path):
    events = [profile("photos", "", f"p{n}", n, **(FAKE if n == 80 else natural(n))) for n in range(100)]
    assert "p80" in named(replay(tmp_path, events), "unnatural_persona")
    table = run(
        "naturalness", "score", "--state", tmp_path / "state", "--top", 1, "--penalty", "power"
    ).stdout
    assert table.splitlines()[1].startswith("p80")


def test_an_account_with_no_profile_is_named(past):
    with pytest.raises(SockwatchError, match="'u1' has no `profile` events"):
        run("naturalness", "score", "u1", "--state", past / "state")


def test_the_options_offer_all_that_the_detectors_have():
    assert get_args(newcomer_options.VariableSet) == get_args(variables.VariableSet)
    assert get_args(newcomer_options.Algorithm) == get_args(learners.Algorithm)
    assert get_args(naturalness_options.Penalty) == get_args(naturalness_settings.Penalty)
    assert get_args(naturalness_options.Combination) == get_args(naturalness_settings.Combination)
