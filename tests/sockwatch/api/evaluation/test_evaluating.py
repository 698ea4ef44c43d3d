import pytest

from detectors.alert import LINK_KINDS
from detectors.errors import SockwatchError
from detectors.event import DAY, HOUR, Event
from sockwatch.api.demo import write_events
from sockwatch.api.evaluation import evaluating
from sockwatch.api.evaluation.evaluating import evaluate
from sockwatch.api.evaluation.page import evaluation_page
from streams.config import load_config

SMALL = load_config(environ={"SOCKWATCH_LINK__MIN_ACCOUNTS": "20", "SOCKWATCH_LINK__MIN_EVENTS": "5"})


def ratings(path, sizes):
    events = [
        Event(f"u{a}", 1.7e9 + n * DAY + a * HOUR, item=f"film {n * a % 31}", rating=a % 5)
        for a, size in enumerate(sizes)
        for n in range(size)
    ]
    write_events(path, events)
    return path


def test_the_configured_threshold_marks_the_alerts_that_replay_raises(known, replayed_small):
    raised = [alert for alert in replayed_small.alerts if alert.kind in LINK_KINDS]
    right = sum(frozenset(a.accounts) in map(frozenset, replayed_small.truth.links()) for a in raised)
    found = known.methods["fused"].configured
    assert (found.exact, found.alerts, found.precision.hits) == (True, len(raised), right)
    assert sum(band.right.total for band in known.calibration if band.low >= 0.9) == len(raised)
    assert sum(known.alerts_a_day.values()) * known.days == pytest.approx(
        len(replayed_small.alerts), abs=0.02
    )


def test_only_replayed_thresholds_are_exact(known):
    exact = {outcome.threshold: outcome.exact for outcome in known.methods["fused"].by_threshold}
    assert exact == {0.5: True, 0.7: False, 0.8: False, 0.9: True, 0.95: False, 0.99: False}


def test_the_baselines_get_the_fused_scores_budget(known):
    assert len({method.configured.alerts for method in known.methods.values()}) == 1


def test_a_log_without_text_is_evaluated_without_baselines(tmp_path):
    file = ratings(tmp_path / "log.jsonl", [40, 40, *[10] * 20])
    result = evaluate(file, config=SMALL, thresholds=())
    assert (result.cases.source, result.cases.groups, result.cases.serial_evaders) == ("planted", 2, 1)
    assert sum(size.recall.total for size in result.by_size if size.recall) == result.cases.sought
    assert [name for name, method in result.methods.items() if method.configured] == ["fused"]
    assert "The baselines compare words" in evaluation_page(result)


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ([50] * 19, "needs 20 accounts with 5 or more .* has 19"),
        ([9] * 20, "planting needs accounts with 10"),
    ],
)
def test_a_small_log_is_told_what_it_lacks(tmp_path, sizes, message):
    with pytest.raises(SockwatchError, match=f"too small to evaluate: .*{message}"):
        evaluate(ratings(tmp_path / "log.jsonl", sizes), config=SMALL)


@pytest.mark.parametrize("limit", ["MAX_EVENTS", "MAX_COMPARABLE"])
def test_a_log_past_a_limit_is_refused(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(evaluating, limit, 20)
    with pytest.raises(SockwatchError, match="evaluate a shorter period"):
        evaluate(ratings(tmp_path / "log.jsonl", [10] * 21), config=SMALL)


def test_groups_from_another_log_are_refused(tmp_path):
    (tmp_path / "groups.csv").write_text("account,group\nann,1\nbob,1\n")
    with pytest.raises(SockwatchError, match=r"no known group .* 2, such as 'ann'"):
        evaluate(ratings(tmp_path / "log.jsonl", [10] * 20), groups=tmp_path / "groups.csv", config=SMALL)


@pytest.mark.parametrize(
    "options", [{"share": 0}, {"share": 10}, {"share": float("nan")}, {"posts": [0]}, {"thresholds": [90]}]
)
def test_options_are_checked_before_anything_is_read(options):
    with pytest.raises(SockwatchError, match="must be"):
        evaluate("absent.jsonl", **options)
