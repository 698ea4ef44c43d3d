import pytest
from msgspec import convert

from detectors.errors import SockwatchError
from detectors.event import Event
from sockwatch.api.demo import write_events
from sockwatch.api.moderation import Review, give_verdict
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from streams.config import Config, load_config

SECRET = "a secret of enough length"
KEPT = {
    "alerts": {"threshold": 0.95, "domains": {"wiki": {"allow_pairs": [["a", 7]]}}},
    "link": {"min_events": 7},
    "profile": {"retention_days": 30},
}


@pytest.fixture
def state(tmp_path):
    secrets = {
        "alerts": KEPT["alerts"] | {"webhook": {"secret": SECRET}},
        "identifiers": {"key": SECRET},
        "kafka": {"sasl_password": SECRET},
        "console": {"token": SECRET.replace(" ", "-")},
    }
    write_events(tmp_path / "events.jsonl", [Event("ann", 1e9)])
    replay(tmp_path / "events.jsonl", state=tmp_path / "state", config=convert(KEPT | secrets, Config))
    return tmp_path / "state"


def test_a_query_has_the_settings_of_the_replay_but_not_its_secrets(state):
    give_verdict(Review("legitimate", ("ann",)), state=state, config=Config())
    with State(state) as opened:
        assert opened.config == convert(KEPT, Config)
    assert "secret" not in (state / "settings.json").read_text()


def test_a_file_and_the_environment_override_single_settings(state, tmp_path):
    (tmp_path / "config.toml").write_text("[alerts]\nthreshold = 0.9\n")
    config = load_config(tmp_path / "config.toml", {"SOCKWATCH_LINK__MIN_EVENTS": "9"}, state=state)
    assert (config.alerts.threshold, config.link.min_events, config.profile.retention_days) == (0.9, 9, 30)
    assert "wiki" in config.alerts.domains


def test_a_later_replay_uses_its_own_and_says_which_changed(state, tmp_path):
    summary = replay(
        tmp_path / "events.jsonl", state=state, config=convert({"alerts": KEPT["alerts"]}, Config)
    )
    assert summary.changed_settings == ("link.min_events", "profile.retention_days")
    assert load_config(state=state).profile.retention_days is None


@pytest.mark.parametrize("text", ["{", '{"link": {"min_events": "many"}}'])
def test_a_damaged_file_is_named(state, text):
    (state / "settings.json").write_text(text)
    with pytest.raises(SockwatchError, match=r"settings\.json.*delete"):
        State(state)
