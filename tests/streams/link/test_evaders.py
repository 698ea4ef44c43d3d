"""Small accounts, identifiers, and strangers who only look alike."""

from random import Random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from detectors.event import DAY, HOUR, Event
from streams.meter import Meter
from streams.synthetic import community
from tests.streams.link.harness import links, run, updates_of

PASTE = (
    "According to the harbour master's ancient ledger, seventeen purple herons negotiated a treaty with the "
    "lighthouse, whereupon the entire flotilla dissolved into marmalade and nobody was ever invoiced again"
)
RUSSIAN = "вчера сегодня очень хорошо плохо думаю может быть всегда никогда работа город время просто снова"


@pytest.fixture(scope="module")
def forum():
    return community(accounts=80, serial=0.06)


def crowd(size=60, **identifiers):
    """Accounts without text, each on a page and with an address and a device of its own, unless given."""
    return [
        Event(
            f"user{n}",
            n * HOUR + step * 60,
            item=f"page{n}",
            identifiers={"ip": (f"10.{n // 250}.{n % 250}.1",), "device": (f"device{n}",)} | identifiers,
        )
        for n in range(size)
        for step in range(2)
    ]


def banned(account, time):
    return Event(account, time, kind="ban")


def weights(stage, a, b):
    return {reason.signal: reason.weight for reason in stage.view("default").compare(a, b).evidence}


def test_short_lived_evaders_are_found_from_their_first_posts(forum):
    stage = run(updates_of(forum.events))
    socks = {account for group in forum.truth.serial for account in group[1:]}
    caught = {alert.accounts[0] for alert in links(stage).values() if alert.kind == "ban_evasion"} & socks
    assert len(caught) >= len(socks) / 2
    assert len(links(stage).keys() - forum.truth.links()) <= 0.1 * len(links(stage))
    first, sock = forum.truth.serial[0][:2]
    matches = stage.view("default").similar(sock, 5, banned=True)
    assert matches[0].account in forum.truth.serial[0] and first in [match.account for match in matches]
    assert all(stage.view("default").snapshot(match.account).sanctions for match in matches)


@pytest.mark.parametrize("size", [3, 60])
def test_a_sign_up_alone_is_linked_by_its_identifiers_and_name(size):
    known = {"device": ("tablet",), "email": ("first.last@example.org",)}
    again = {"device": ("tablet",), "email": ("First.Last+2@example.org",)}
    events = [
        *crowd(size),
        Event("old", 70 * HOUR, name="Marmaduke", identifiers=known),
        banned("old", 71 * HOUR),
        Event("new", 72 * HOUR, kind="register", name="marmaduke_2", identifiers=again),
    ]
    (alert,) = links(run(updates_of(events))).values()
    assert (alert.kind, alert.accounts) == ("ban_evasion", ("new", "old"))
    assert "the same email" in alert.evidence[0].summary and "example.org" not in repr(alert)


def test_a_household_a_campus_and_a_common_device_are_no_alert():
    flat = [
        Event(name, (70 + n) * HOUR, identifiers={"ip": ("192.0.2.7",), "device": (name,)})
        for n, name in enumerate("ab")
    ]
    bans = [banned(f"user{n}", n * HOUR + 600) for n in range(5, 60, 3)]
    for shared in ({}, {"ip": ("198.51.100.1",)}, {"device": ("popular phone",)}):
        assert not links(run(updates_of([*crowd(**shared), *flat, *bans])))


def test_a_shared_value_counts_by_its_rarity_its_kind_and_its_age():
    def weight(kind, others=0, days=1):
        values = {kind: ("shared",)}
        events = [*crowd(), *(Event(f"other{n}", 65 * HOUR, identifiers=values) for n in range(others))]
        events += [
            Event("a", 70 * HOUR, identifiers=values),
            Event("b", 70 * HOUR + days * DAY, identifiers=values),
        ]
        return weights(run(updates_of(events)), "a", "b")["identifiers"]

    assert weight("payment") > weight("ip") > weight("ip", others=8) >= 0
    assert weight("ip") > weight("ip", days=80)


def test_a_new_ban_looks_back_and_the_newer_accounts_own_ban_is_no_evidence():
    def stage(*bans):
        pair = [
            Event(name, (70 + n) * HOUR, identifiers={"ip": ("192.0.2.7",)}) for n, name in enumerate("ab")
        ]
        meter = Meter()
        return run(updates_of([*crowd(), *pair, *bans]), meter=meter), meter.tallies["comparisons", ""]

    (plain, looks), (older, more_looks), (newer, _) = (
        stage(),
        stage(banned("a", 80 * HOUR)),
        stage(banned("b", 80 * HOUR)),
    )
    score = [one.view("default").compare("a", "b").score for one in (plain, older, newer)]
    assert more_looks > looks and score[1] > score[0] == pytest.approx(score[2], abs=0.02)


def test_a_recent_ban_counts_for_more():
    bans = [banned(f"user{n}", n * HOUR + 600) for n in range(60)]
    stage = run(updates_of([*crowd(), *bans, Event("new", 61 * HOUR)]))
    assert weights(stage, "new", "user59")["ban"] > weights(stage, "new", "user1")["ban"] > 0


def test_a_return_to_a_rare_page_with_the_same_edit_and_a_like_name_is_told():
    edit = Event("old", 70 * HOUR, kind="edit", item="Obscure village", size_delta=-412, name="Quillfeather")
    events = [
        *crowd(),
        edit,
        banned("old", 71 * HOUR),
        replace(edit, account="new", time=9 * DAY, name="quillfeather77"),
    ]
    said = {
        r.signal: r.summary for r in run(updates_of(events)).view("default").compare("old", "new").evidence
    }
    assert said["items"] == "Both were active in “Obscure village” (no other account did)"
    assert said["repeated_edit"] == "Both changed “Obscure village” by -412 bytes"
    assert said["name"] == "Their names are “quillfeather77” and “Quillfeather”"


def test_work_does_not_grow_with_the_holders_of_an_address_or_a_page():
    events = [
        Event(f"user{n}", n * 60, item="front page", identifiers={"ip": ("192.0.2.7",)}) for n in range(600)
    ]
    events += [banned(f"user{n}", n * 60 + 30) for n in range(10, 600, 2)]
    stage = run(updates_of(events))
    indexer = stage.domain("default").indexer
    assert len(indexer.index.survey("user599", indexer.subject("user599").keys).candidates) < 20
    assert not links(stage)


def strangers(forum, text):
    """Two accounts that post in the same hours, the second after the first one's ban."""
    start, random = forum.events[len(forum.events) // 2].time, Random(0)
    posts = [
        Event(account, start + (30 * turn + n) * DAY, text=text(random, n), item=f"{account}{n}")
        for turn, account in enumerate(("one", "other"))
        for n in range(20)
    ]
    return run(updates_of([*forum.events, *posts, banned("one", start + 21 * DAY)]))


@pytest.mark.parametrize(
    "text",
    [
        lambda random, n: PASTE,
        lambda random, n: f"RT @newsdesk: {' '.join(random.sample(PASTE.split(), 12))}",
        lambda random, n: (
            f"warning {random.randrange(999)}: could not resolve the following symbols while linking"
        ),
        lambda random, n: " ".join(random.choices(RUSSIAN.split(), k=25)).capitalize() + ".",
    ],
    ids=["copypasta", "reposts", "a program's log", "the only two in a language"],
)
def test_strangers_are_not_linked_for_what_is_not_their_style(forum, text):
    stage = strangers(forum, text)
    assert frozenset({"one", "other"}) not in links(stage)
    assert not {"words", "style"} & weights(stage, "one", "other").keys()


def test_text_that_both_pasted_is_named_as_such(forum):
    evidence = strangers(forum, lambda random, n: PASTE).view("default").compare("one", "other").evidence
    (told,) = [reason for reason in evidence if "harbour master" in reason.summary]
    assert told.signal == "repeated_text" and told.weight <= 2


@settings(max_examples=10, phases=[Phase.generate])
@given(
    st.sampled_from(["name", "item", "tags", "rating", "section", "size_delta"]),
    st.integers(2, 30),
    st.sampled_from([1, 600, DAY]),
    st.booleans(),
)
def test_no_one_signal_and_no_cold_start_raises_a_flood(field, values, pace, bans):
    """Each account keeps to one value, so every trial finds the signal perfect. Strangers share it too."""
    random, events = Random(0), []
    for n in range(45):
        value = n % values
        fields = {"rating": value, "size_delta": value + 1, "tags": (f"tag{value}",)}
        own = {field: fields.get(field, "".join(Random(value).choices("abcdefghijklmnop", k=9)))}
        times = sorted((n * 12 + step) * pace + random.random() * DAY for step in range(10))
        events += [Event(f"user{n}", time, **{"item": f"page{n}-{time}"} | own) for time in times]
        events += [banned(f"user{n}", times[-1] + 1)] * (bans and n % 4 == 0)
    assert len(links(run(updates_of(events)))) <= 2


def test_a_large_accounts_new_identifier_is_compared_at_once_and_queries_stay_current():
    known = {"device": ("tablet",), "email": ("me@example.org",)}
    events = [*crowd(), Event("old", 70 * HOUR, identifiers=known), banned("old", 71 * HOUR)]
    events += [Event("new", (72 + n) * HOUR, identifiers=known if n == 12 else None) for n in range(13)]
    stage = run(updates_of(events))
    assert [alert.accounts for alert in links(stage).values()] == [("new", "old")]
    assert stage.view("default").snapshot("new").events == 13
    erased = run(updates_of([*events, Event("new", 99 * HOUR, kind="erase")]))
    assert erased.view("default").snapshot("new") is None
