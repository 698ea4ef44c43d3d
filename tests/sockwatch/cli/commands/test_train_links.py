import json

import pytest

import sockwatch
from detectors.linking.model import shipped_model
from sockwatch.api.evaluation import link_training


@pytest.fixture
def groups(small_forum, tmp_path):
    path = tmp_path / "groups.json"
    path.write_text(json.dumps([*small_forum.truth.evasion, *small_forum.truth.concurrent]))
    return path


def test_a_refitted_model_is_used_and_the_state_keeps_it(small_forum, groups, tmp_path, monkeypatch):
    monkeypatch.setattr(link_training, "MIN_LATER_ACCOUNTS", 2)
    model = sockwatch.train_links(small_forum.file, groups=groups)
    assert model.final.intercept != shipped_model().final.intercept
    model.final.intercept -= 30
    sockwatch.save_model(model, path := tmp_path / "links.json")
    monkeypatch.setenv("SOCKWATCH_LINK__MODEL", str(path))
    summary = sockwatch.replay(small_forum.file, state=tmp_path / "state")
    assert not [alert for alert in summary.alerts if len(alert.accounts) == 2]
    monkeypatch.delenv("SOCKWATCH_LINK__MODEL")
    path.unlink()
    with sockwatch.State(tmp_path / "state") as state:
        assert state.compare(*small_forum.truth.evasion[0]).score < -10


def test_too_few_known_groups_are_refused(small_forum, groups, run_sockwatch, tmp_path):
    done = run_sockwatch(
        "train", "links", small_forum.file, "--groups", groups, "--out", tmp_path / "links.json"
    )
    assert done.returncode == 1 and "a fit needs 20" in done.stderr and not (tmp_path / "links.json").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (('"hours"', '"shoes"'), "no feature 'shoes'"),
        (("[-6.0,", "[9.0,"), "knots must rise"),
        (("{", "?"), "malformed"),
    ],
)
def test_a_bad_model_file_is_refused_with_the_cause(change, cause, tmp_path):
    (path := tmp_path / "links.json").write_text(shipped_model().to_json().decode().replace(*change))
    with pytest.raises(sockwatch.SockwatchError, match=f"links.json is not a link model.*{cause}"):
        sockwatch.load_link_model(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_model_file_is_read_as_an_editor_saves_it(encoding, tmp_path):
    (path := tmp_path / "links.json").write_text(shipped_model().to_json().decode(), encoding, newline="\r\n")
    assert sockwatch.load_link_model(path).to_json() == shipped_model().to_json()
