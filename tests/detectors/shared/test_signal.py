from math import exp
from random import Random

import pytest
from msgspec import json
from msgspec.structs import replace

from detectors.event import DAY, HOUR, Event
from detectors.folding import fold
from detectors.settings import Settings
from detectors.shared.signal import SharedAccount
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from streams.synthetic.writer import Writer

SETTINGS = Settings()
NEW_YEAR = 1_704_067_200  # 2024


def snapshot(events):
    return fold(Snapshot("default", "ann"), events, SETTINGS)


def posts(authors):
    """A post a day, each by the synthetic writer with that seed."""
    random, writers = Random(sum(authors)), {seed: Writer(seed) for seed in set(authors)}
    return [
        Event(
            "ann",
            NEW_YEAR + day * DAY + random.uniform(0, 23) * HOUR,
            text=writers[seed].write(random, random.choice(writers[seed].sections), "engine"),
            item=f"thread-{day}",
        )
        for day, seed in enumerate(authors)
    ]


def repeating(texts):
    return snapshot([Event("ann", day * DAY, text=text) for day, text in enumerate(texts)])


@pytest.fixture(scope="module")
def domain():
    return [snapshot(posts([seed] * 60)) for seed in range(80)]


@pytest.fixture(scope="module")
def signal(domain):
    return SharedAccount.fit(domain, SETTINGS)


def test_single_writers_raise_no_alert_and_many_pairs_do(signal):
    single = [signal.assess(snapshot(posts([seed] * 80)), 0).probability for seed in range(100, 130)]
    pairs = [([seed] * 5 + [seed + 1] * 5) * 8 for seed in range(200, 240, 2)]
    shared = [signal.assess(snapshot(posts(authors)), 0).probability for authors in pairs]
    assert max(single) < 0.5
    assert sum(probability >= 0.9 for probability in shared) >= 8


def test_says_when_the_account_changed_hands(signal):
    found = signal.assess(snapshot(posts([210] * 45 + [211] * 35)), 0)
    assert found.probability >= 0.9
    assert (found.detail["pattern"], found.detail["since"][:10]) == ("handover", "2024-02-15")
    assert [reason.signal for reason in found.evidence] == ["writers", "timing", "habits", "habits"]


def test_says_who_wrote_what_when_writers_alternate(signal):
    authors = ([210] * 6 + [211] * 4) * 8
    found = signal.assess(snapshot(posts(authors)), 0)
    assert found.detail["pattern"] == "alternating"
    right = [int(digit) + 209 == seed for digit, seed in zip(found.detail["timeline"], authors, strict=True)]
    assert sum(right) >= 74


def test_the_evidence_adds_up_to_the_probability(signal):
    found = signal.assess(snapshot(posts([210, 211] * 40)), 0)
    odds = SETTINGS.shared.prior / (1 - SETTINGS.shared.prior) * exp(sum(e.weight for e in found.evidence))
    assert odds / (1 + odds) == pytest.approx(found.probability)


def test_one_new_habit_is_not_a_second_writer(signal):
    for seed in range(100, 110):
        events = posts([seed] * 80)
        signed = [replace(event, text=event.text + "\n-- sent from my phone") for event in events[40:]]
        assert signal.assess(snapshot(events[:40] + signed), 0).probability < 0.9


def test_a_run_of_form_messages_is_not_a_second_writer(signal):
    events = posts([100] * 80)
    events[40:] = [replace(event, text=f"<deleted> #{n}") for n, event in enumerate(events[40:])]
    assert signal.assess(snapshot(events), 0).probability < 0.5


def test_an_unlikely_account_is_described_only_on_request(signal, domain):
    assert "writers" not in signal.assess(domain[0], 0).detail
    explained = signal.assess(domain[0], 0, explain=True)
    assert len(explained.detail["writers"]) == 2
    assert [reason.summary for reason in explained.evidence] == [
        "The last 60 posts do not divide between two writers"
    ]


def test_abstains_in_a_small_domain(domain):
    assert SharedAccount.fit(domain[:39], SETTINGS) is None
    assert SharedAccount.fit([], SETTINGS) is None


def test_abstains_on_few_posts_bots_and_accounts_that_stopped_writing(signal, domain):
    assert signal.assess(snapshot(posts([1] * 39)), 0) is None
    assert signal.assess(replace(domain[0], bot=True), 0) is None
    assert signal.assess(repeating(["Hello there."] * 50 + [""] * 100), 0) is None


@pytest.mark.parametrize(
    "account",
    [
        repeating(["+1"] * 50),
        repeating(["你好，世界。" * 400, "🙂"] * 25),
        snapshot([replace(event, time=0.0, item="one") for event in posts([1] * 50)]),
    ],
    ids=["one text", "no spaces", "one instant and item"],
)
def test_odd_accounts_get_a_low_probability(signal, account):
    found = signal.assess(account, 0, explain=True)
    assert 0 < found.probability < 0.5
    assert json.decode(json.encode(found.detail))["posts"] == 50


def test_a_domain_where_everyone_writes_the_same_accuses_nobody():
    same = repeating(["Thanks!"] * 40)
    assert SharedAccount.fit([same] * 40, SETTINGS).assess(same, 0).probability < 0.1


def test_a_refitted_or_stored_signal_judges_the_same(signal, domain):
    account = snapshot(posts([210, 211] * 30))
    for again in (SharedAccount.fit(domain, SETTINGS), decode(encode(signal), SharedAccount)):
        assert again.assess(account, 0) == signal.assess(account, 0)
