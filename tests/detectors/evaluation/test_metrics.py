import pytest

from detectors.evaluation.answers import Answers
from detectors.evaluation.census import Who, take_census
from detectors.evaluation.metrics import Finding, Marker, Rate, thresholds_for, top_k
from detectors.event import Event

A, B, C, D, THIN, X, Y = (Who("default", name) for name in "abcdtxy")


def finding(time, score, *accounts):
    return Finding(frozenset(accounts), time, score)


@pytest.fixture(scope="module")
def marker():
    sizes = {A: 30, B: 30, C: 30, D: 30, THIN: 2, X: 30, Y: 30}
    census = take_census(Event(who.account, n + 0.5) for who, size in sizes.items() for n in range(size))
    return Marker(Answers([[A, B], [C, THIN]], [X]), census, {A, B}, days=4)


FINDINGS = [
    finding(24, 0.95, A, B),
    finding(9, 0.6, B, A),
    finding(12, 0.92, X, Y),
    finding(13, 0.7, A, Y),
    finding(14, 1.0, THIN, C),
]


def test_later_accounts_of_any_size_are_sought(marker):
    assert marker.answers.sought == [B, THIN]


@pytest.mark.parametrize(
    ("threshold", "alerts", "precision", "events", "within_10"),
    [(0.5, 4, 0.5, 6, 1), (0.92, 3, 0.667, 13.5, 0.5)],
)
def test_a_pair_counts_once_from_its_first_crossing(marker, threshold, alerts, precision, events, within_10):
    outcome = marker.links(FINDINGS, threshold)
    assert (outcome.alerts, outcome.precision.value, outcome.recall.value) == (alerts, precision, 1)
    assert (outcome.median_events, outcome.found_within[10]) == (events, within_10)
    assert outcome.alerts_a_day == 2 / 4


def test_every_size_is_reported_with_and_without_leads(marker):
    sizes = marker.by_size(
        [finding(1, 0.9, A, B), finding(2, 0.9, X, Y)], [finding(0, 0.3, A, B), finding(3, 0.3, C, THIN)]
    )
    assert [(size.fewest, size.most) for size in sizes] == [(1, 2), (3, 9), (10, 19), (20, None)]
    small, *_, large = sizes
    assert (small.recall.value, small.recall_with_leads.value, small.lead_precision.hits) == (0, 1, 1)
    assert (large.recall.value, large.precision.value, large.lead_precision) == (1, 0.5, None)


def test_silence_has_no_precision(marker):
    outcome = marker.links([], 0.9)
    assert (outcome.precision, outcome.recall.value, outcome.median_events) == (None, 0, None)


def test_shared_accounts(marker):
    outcome = marker.shared([finding(1, 0.9, X), finding(2, 0.9, Y), finding(3, 0.5, C)], 0.9)
    assert (outcome.precision.value, outcome.recall.value) == (0.5, 1)


def test_calibration_counts_each_alert_in_one_band(marker):
    bands = marker.calibration(FINDINGS, [0.5, 0.7, 0.8, 0.9, 1])
    assert [(b.low, b.stated, b.right.hits, b.right.total) for b in bands] == [
        (0.5, 0.6, 1, 1),
        (0.7, 0.7, 0, 1),
        (0.9, 0.957, 2, 3),
    ]


def test_intervals_agree_with_scipy():
    from scipy.stats import binomtest

    for hits, total in [(0, 5), (3, 7), (200, 200)]:
        rate = Rate.of(hits, total)
        expected = binomtest(hits, total).proportion_ci(method="wilson")
        assert (rate.low, rate.high) == pytest.approx(tuple(expected), abs=1e-3)


def test_a_budget_counts_pairs_by_their_best_score():
    assert thresholds_for(FINDINGS, [0, 2, 4, 99]) == [1.0, 0.95, 0.7, 0.7]


def test_an_account_with_no_ranking_is_a_miss(marker):
    assert top_k({B: [X, Y, A]}, marker.answers) == (0, 0, *[0.5] * 8)
