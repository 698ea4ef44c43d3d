import numpy as np

from detectors.event import DAY, Event
from detectors.nonverbal.likeness import EarlyLikeness
from detectors.nonverbal.signal import Newcomer
from detectors.settings import Settings
from tests.detectors.nonverbal.arrivals import END, START, account, edit, newcomer

NOVICES = [account(newcomer(number, False)) for number in range(100)]


def test_departure_from_the_usual_newcomer_is_evidence_only():
    signal = Newcomer.fit(NOVICES, Settings())
    found = signal.assess(account(newcomer(500, True, edits=40)), END)
    assert found.probability is None
    assert found.score > max(signal.assess(novice, END).score for novice in NOVICES)
    assert "number of edits: 40 (usually" in " ".join(reason.summary for reason in found.evidence)


def test_forum_posts_are_not_called_edits_or_bytes():
    def member(number, posts, length):
        start = START + number * DAY
        return account([Event(f"u{number}", start + 600 * n, text="x" * length) for n in range(posts)])

    signal = Newcomer.fit([member(n, 2, 100) for n in range(50)], Settings())
    likeness = EarlyLikeness.fit([member(n, 3, 100) for n in range(50)], Settings())
    assert "both wrote a paragraph or two at a time" in likeness.explain(member(1, 4, 450), member(2, 5, 500))
    said = " ".join(reason.summary for reason in signal.assess(member(60, 12, 450), END).evidence)
    assert "number of posts: 12 (usually 2)" in said
    assert "average length of a post: 4.5 times the usual" in said
    assert "edit" not in said and "byte" not in said


def test_an_open_window_is_called_so():
    events = newcomer(500, True)
    found = Newcomer.fit(NOVICES, Settings()).assess(account(events), events[-1].time)
    assert found.evidence[0].summary.startswith("In its first day so far")


def test_a_few_accounts_are_no_norm():
    assert Newcomer.fit(NOVICES[:29], Settings()) is None
    assert EarlyLikeness.fit(NOVICES[:9], Settings()) is None


def test_accounts_that_began_alike_have_a_high_cosine():
    first, second = (account(newcomer(number, True, edits=20)) for number in (500, 501))
    signal = EarlyLikeness.fit([*NOVICES, first], Settings())
    rows = signal.describe([first, second, *NOVICES])
    cosines = rows[1:] @ rows[0] / np.linalg.norm(rows[1:], axis=1) / np.linalg.norm(rows[0])
    assert cosines[0] > 0.8 > cosines[1:].max()
    assert abs(cosines[1:].mean()) < 0.15
    assert "In their first 30 days, more than most, both" in signal.explain(first, second)


def test_a_description_does_not_depend_on_its_neighbours_and_two_edits_abstain():
    signal = EarlyLikeness.fit(NOVICES, Settings())
    rows = signal.describe([NOVICES[0], account([edit(0), edit(1)]), NOVICES[1]])
    assert not rows[1].any()
    assert (rows[2] == signal.describe([NOVICES[1]])[0]).all()
