from collections import Counter
from random import Random

import pytest

from detectors import folding
from detectors.event import HOUR, Event
from detectors.folding import excerpt, fold
from detectors.settings import Settings
from detectors.snapshot import Snapshot
from detectors.text.features import count_style
from state.codec import encode
from streams.synthetic import community

EMPTY, SETTINGS = Snapshot("default", "ann"), Settings()


@pytest.fixture(scope="module")
def events():
    everything = community(accounts=20).events
    busiest = Counter(event.account for event in everything).most_common(1)[0][0]
    return [event for event in everything if event.account == busiest][:40]


def test_counts_are_what_the_events_say():
    events = [
        Event("ann", 5 * HOUR, text="Hi there", item="t1", section="s", name="Ann"),
        Event("ann", 5 * HOUR + 60, kind="edit", text="> quoted", item="t1"),
        Event("ann", 2 * HOUR, text="hi", item="t2"),
        Event("ann", 0, kind="register"),
    ]
    account = fold(EMPTY, events, SETTINGS)
    assert (account.events, account.written, account.name, account.registered_at) == (3, 2, "Ann", 0)
    assert (account.first_active, account.last_active) == (2 * HOUR, 5 * HOUR + 60)
    assert (account.hours[5], account.visits[5], account.hours[2]) == (2, 1, 1)
    assert (account.items, account.sections) == ({"t1": 2, "t2": 1}, {"s": 1})
    assert account.terms.counter() == {"hi": 2, "there": 1}
    assert [post.text for post in account.posts] == ["hi", "Hi there", ""]


@pytest.mark.parametrize("size", [1, 7])
def test_folding_in_parts_changes_nothing(events, size):
    account = EMPTY
    for start in range(0, len(events), size):
        account = fold(account, events[start : start + size], SETTINGS)
    assert encode(account) == encode(fold(EMPTY, events, SETTINGS))


def test_an_excerpt_of_every_post_writes_like_the_account(events):
    account = fold(EMPTY, events, SETTINGS)
    assert encode(excerpt(account, account.posts, SETTINGS).style) == encode(account.style)


def test_style_and_lines_are_counted_from_the_posts_and_never_stored(events):
    account = fold(EMPTY, [*events, *[Event("ann", 2e9, text="Sent from my old phone")] * 3], SETTINGS)
    stored = encode(account)
    assert encode(account.style) == encode(count_style([post.text for post in account.posts])[0])
    assert len(account.style.keys) > 100 and 3 in account.lines.values()
    assert encode(account) == stored
    assert (len(EMPTY.style.keys), EMPTY.lines) == (0, {})


def test_a_ban_ends_at_its_expiry_or_an_unban_in_any_order():
    sanctions = [
        Event("ann", 40, kind="unban"),
        Event("ann", 30, kind="ban"),
        Event("ann", 10, kind="ban", until=20),
    ]
    account = fold(EMPTY, sanctions, SETTINGS)
    assert account.bans() == [(10, 20), (30, 40)]
    assert [account.banned_at(time) for time in (9, 10, 20, 39, 40)] == [False, True, False, True, False]


def test_a_flood_is_capped_reported_and_fits_a_kafka_record():
    random, caps = Random(0), set()

    def noise(words):
        return " ".join("".join(random.choices("абвгдежзиклмнопрстуф", k=23)) for _ in range(words))

    flood = [Event("ann", n, text=noise(100), item=noise(8), section=noise(8)) for n in range(600)]
    account = fold(EMPTY, flood, SETTINGS, caps.add)
    assert caps >= {"terms", "items", "sections", "post_text", "retained_posts", "retained_bytes"}
    assert account.events == 600 and len(account.items) <= folding.MAX_ITEMS
    assert flood[-1].item in account.items and account.posts[-1].time == 599
    assert len(encode(account)) < 950_000
