from collections import Counter
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from detectors.evaluation.census import Who, comparable, take_census
from detectors.evaluation.planting import Mix, plan
from detectors.evaluation.splits import ACTIVE, PAUSE, Evasion, Puppet, Ring, Serial
from detectors.event import DAY, HOUR, Event


def forum(accounts=30, posts=50, item=lambda n: f"t{n % 7}"):
    return [
        Event(f"u{a}", n * 5 * HOUR + a, f"{a}.{n}", text=f"{a} {n}", item=item(n), name=f"User {a}")
        for n in range(posts)
        for a in range(accounts)
    ]


PAIRS = Mix((Evasion, Puppet), banned=0)


def planted(events, share=0.2, seed=0, mix=PAIRS):
    census = take_census(events)
    cases = plan(census, comparable(census, 10).values(), share, seed, mix)
    return cases, list(cases.apply(events))


@settings(max_examples=10)
@given(st.integers(), st.floats(0.01, 0.5))
def test_every_post_survives_in_time_order_and_both_halves_count(seed, share):
    events = forum()
    cases, after = planted(events, share, seed)
    assert Counter(e.text for e in after if e.kind == "post") == Counter(e.text for e in events)
    assert [e.time for e in after] == sorted(e.time for e in after)
    census = take_census(after)
    assert min(len(census[who].times) for group in cases.groups() for who in group) >= ACTIVE


def test_the_share_sets_how_many_cases_and_the_seed_which():
    events = forum()
    cases, _ = planted(events)
    assert Counter(map(type, cases.splits.values())) == {Evasion: 3, Puppet: 3}
    assert len(cases.merges) == 2
    assert len(cases.planted()) == 14
    assert cases == planted(events)[0] != planted(events, seed=1)[0]


def test_an_evader_is_banned_and_returns_nameless_after_the_pause():
    cases, after = planted(forum())
    who, split = next((who, s) for who, s in cases.splits.items() if isinstance(s, Evasion))
    *first, ban = [e for e in after if e.account == who.account]
    second = [e for e in after if e.account == split.second]
    assert (len(first), ban.kind) == (split.cut, "ban")
    assert second[0].time == first[-1].time + 5 * HOUR + PAUSE
    assert {e.name for e in second} == {None}


@pytest.mark.parametrize("item", [lambda n: f"t{n % 7}", lambda n: None], ids=["threads", "days"])
def test_a_sockpuppet_never_meets_its_owner(item):
    cases, after = planted(forum(item=item))
    who, split = next((who, s) for who, s in cases.splits.items() if isinstance(s, Puppet))
    owner, puppet = (
        {e.item or e.time // DAY for e in after if e.account == name} for name in (who.account, *split.later)
    )
    assert puppet and not owner & puppet


def test_accounts_with_one_thread_are_split_in_time():
    cases, _ = planted(forum(item=lambda n: "only"))
    assert set(map(type, cases.splits.values())) == {Evasion}


def test_a_shared_account_has_both_writers_posts():
    cases, after = planted(forum())
    census = take_census(after)
    assert [len(census[who].times) for who in cases.shared()] == [100, 100]
    assert census.keys().isdisjoint(cases.merges)


def test_bots_and_banned_accounts_are_left_alone():
    end = 100 * DAY
    events = [*forum(accounts=3), Event("u0", end, kind="ban"), Event("u1", end, bot=True)]
    cases, _ = planted(events, share=0.5)
    assert (list(cases.splits), cases.merges) == ([Who("default", "u2")], {})


@settings(max_examples=10)
@given(st.integers())
def test_a_serial_evader_returns_only_after_each_ban(seed):
    cases, after = planted(forum(), seed=seed, mix=Mix((Serial,), disguised=0.5))
    assert [e.time for e in after] == sorted(e.time for e in after)
    assert len(cases.groups()) == 6
    for group in cases.groups():
        lives = [[e for e in after if e.account == who.account] for who in group]
        assert all([e.kind for e in life] == ["post"] * (len(life) - 1) + ["ban"] for life in lives)
        assert all(earlier[-1].time < later[0].time for earlier, later in pairwise(lives))
        assert all(2 <= len(life) <= 17 for life in lives[1:])


def test_a_ring_has_three_or_more_accounts_that_never_meet():
    cases, after = planted(forum(posts=100, item=lambda n: f"t{n // 2}"), mix=Mix((Ring,)))
    census = take_census(after)
    assert len(cases.groups()) == 6
    for group in cases.groups():
        assert len(group) >= 3 and list(group) == sorted(group, key=lambda who: census[who].joined)
        assert sum(len(census[who].threads) for who in group) == 50


def test_some_accounts_are_banned_and_never_return():
    cases, after = planted(forum(), mix=Mix((), banned=0.5, merged=False))
    last = {e.account: e.kind for e in after}
    assert not cases.planted() and 8 < len(cases.bans) < 22
    assert {a for a, kind in last.items() if kind == "ban"} == {who.account for who in cases.bans}


def test_a_later_account_keeps_no_identifier_of_its_owner():
    cases, after = planted([replace(e, identifiers={"device": (e.account,)}) for e in forum()])
    assert {e.identifiers for e in after if Who(e.domain, e.account) in cases.owners()} == {None}


def test_a_disguise_changes_later_accounts_alone_and_alike_each_time():
    events = [replace(e, text="Well, I don't think you are right. Maybe later!") for e in forum()]
    cases, after = planted(events, mix=Mix(disguised=1))
    changed = {Who(e.domain, e.account) for e in after if e.kind == "post" and e.text != events[0].text}
    assert changed and changed <= cases.owners().keys()
    assert after == list(cases.apply(events))
