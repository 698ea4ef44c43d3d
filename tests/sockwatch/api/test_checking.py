import json

import pytest
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from sockwatch.api.checking import check
from sockwatch.cli import build
from streams.config import Config
from streams.formats.schemas import alert_schema

TABLE = "who|when|said\n[red]ann\x1b[2J|03/04/2024 10:00|hello\nbob|soon|hi\n"
OPTIONS = ["--map", "account=who", "--map", "text=said", "--date-order", "DMY", "--timezone", "+01:00"]


@pytest.fixture
def run(tmp_path):
    (tmp_path / "log.txt").write_text(TABLE)
    return lambda *options: CliRunner().invoke(build(), ["check", str(tmp_path / "log.txt"), *options])


def supported(tmp_path, *events):
    (tmp_path / "events").write_text(
        "\n".join(json.dumps({"account": "a", "time": 1} | keys) for keys in events)
    )
    return {one.detector for one in check(tmp_path / "events", config=Config()).detectors if one.possible}


def test_the_detectors_that_the_keys_support(tmp_path):
    by_time = {"sockpuppet", "shared_account", "suspicious_newcomer"}
    assert supported(tmp_path, {}) == by_time
    assert supported(tmp_path, {"rating": 3}, {"kind": "ban"}) == by_time | {"variants", "ban_evasion"}
    assert supported(tmp_path, {"text": "hi"}) == by_time | {"variants", "lpa, doppelganger"}
    assert supported(tmp_path, {"kind": "profile", "profile": {"site": "s"}}) == {"unnatural_persona"}


def test_a_preview_reads_only_the_start(tmp_path):
    (tmp_path / "log.csv").write_text("user,time\n" + "a,1\n" * 50)
    preview = check(tmp_path / "log.csv", config=Config(), limit=20)
    assert preview.events == 20
    assert preview.notes[-1].endswith("stopped after 20 records")


def test_the_preview_shows_the_mapping_and_rejects_and_obeys_no_text(run):
    shown = run(*OPTIONS).stdout
    assert "mapping: account=who, time=when, text=said" in shown
    assert "log.txt:3: time: 'soon' is not a time" in shown
    assert "[red]ann" in shown
    assert "\x1b" not in shown


def test_events_and_the_preview_as_json(run):
    event = json.loads(run(*OPTIONS, "--events").stdout)
    assert (event["time"], event["text"]) == ("2024-04-03T09:00:00Z", "hello")
    preview = json.loads(run(*OPTIONS, "--json").stdout)
    assert (preview["first_events"], preview["rejected"], preview["keys"]) == ([event], 1, {"text": 1})


def test_options_win_over_the_config(run, tmp_path):
    (tmp_path / "c.toml").write_text(
        '[input]\ndate_order = "mdy"\ndomain = "d"\nmap = {account = "said", item = "said"}'
    )
    event = json.loads(run(*OPTIONS, "--events", "--config", str(tmp_path / "c.toml")).stdout)
    assert (event["account"][:8], event["time"][:10], event["domain"], event["item"]) == (
        "[red]ann",
        "2024-04-03",
        "d",
        "hello",
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--map", "who"], "KEY=COLUMN"), (["--decimal", "dot"], "point|comma"), (["--format", "x"], "reddit")],
)
def test_a_wrong_option_says_what_is_expected(run, options, words):
    result = run(*options)
    assert result.exit_code == 2
    assert words in result.stderr


def test_it_fails_where_a_replay_would(run):
    assert isinstance(run("--map", "account=who", "--map", "time=said").exception, SockwatchError)


def test_the_schema_command():
    assert json.loads(CliRunner().invoke(build(), ["schema", "alert"]).stdout) == alert_schema()


def test_the_preset_that_is_shown_can_be_put_in_a_config(run, tmp_path):
    shown = run(*OPTIONS).stdout
    (tmp_path / "c.toml").write_text(shown[shown.index("[input.presets") :].partition("\n\n")[0])
    again = run(*OPTIONS[4:], "--events", "--config", str(tmp_path / "c.toml"))
    assert json.loads(again.stdout) == json.loads(run(*OPTIONS, "--events").stdout)


@pytest.mark.parametrize("form", [[], ["--json"], ["--events"]])
def test_no_raw_identifier_is_shown(run, tmp_path, form):
    (tmp_path / "log.txt").write_text("user,time,ip,seen\nann,5,192.0.2.1,dev-1\nbob,soon,192.0.2.2,dev-2\n")
    shown = run("--map", "identifiers.ip=ip", "--map", "identifiers.device=seen", *form).output
    assert '"identifiers":{"device":[' in shown.replace(" ", "")
    assert "192.0.2" not in shown
    assert "dev-" not in shown


def test_a_kind_for_a_file(run):
    assert json.loads(run(*OPTIONS, "--events", "--kind", "log.txt=Ban").stdout)["kind"] == "ban"
    assert "unban" in run("--kind", "log.txt=bann").stderr
