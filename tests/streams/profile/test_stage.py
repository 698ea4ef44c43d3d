from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import structs

from detectors.event import DAY, HOUR, Profile
from detectors.folding import fold
from detectors.snapshot import Snapshot
from state.codec import encode
from state.memory import MemoryStore
from state.store import key
from streams.config import Config
from streams.formats.native import parse_event
from streams.messages import Reject
from streams.meter import Meter
from streams.profile import ProfileStage, cache, stage, timers
from tests.streams.profile.running import FROM_ONE, FROM_TEN, T0, WITH_MODEL, Run, crowd, post, posts


def test_checkpoints_grow_by_half_but_stay_within_500():
    expected = [5, 6, 7, 8, 9, 10, 12, 15, 20, 30, 45, 68, 102, 153, 230, 345, 518, 777, 1166, 1666, 2166]
    assert Run().told(posts("ann", 2200)) == [("checkpoint", events) for events in expected]


def test_by_default_a_sign_up_and_each_early_event_is_published_at_once():
    told = Run(**FROM_ONE).told([post("ann", -1, kind="register"), *posts("ann", 12)])
    assert told == [("register", 0), *(("checkpoint", events) for events in (*range(1, 11), 12))]


def test_between_checkpoints_activity_is_told_four_times_an_hour_at_most():
    run = Run()
    run.feed(posts("ann", 30))
    updates = run.feed(post("ann", 1 + minutes / 1440) for minutes in range(0, 60, 6))
    assert [
        (u.cause, round((u.snapshot.last_active - T0 - DAY) / 60), u.snapshot.posts) for u in updates
    ] == [("activity", minutes, ()) for minutes in (0, 18, 36, 54)]


def test_reviewers_decisions_do_not_move_the_stream_s_time():
    run = Run(profile={"retention_days": 30})
    run.feed(crowd(0) + posts("ann", 2))
    for fields in ({"kind": "erase"}, {"kind": "verdict", "verdict": "confirmed"}):
        assert run.told(post(f"{fields['kind']} {number}", 900, **fields) for number in range(4)) == []
    assert run.snapshot().events == 2


def test_an_account_too_thin_to_link_is_published_only_for_a_newcomer_model():
    events = posts("ann", 7) + crowd(10)
    assert Run(**FROM_TEN).told(events + posts("ann", 3, day=10)) == [("checkpoint", 10)]
    assert ("checkpoint", 5) in Run(**FROM_TEN, **WITH_MODEL).told(events)


@pytest.mark.parametrize(
    ("fields", "causes"),
    [
        ({"kind": "ban"}, ["sanction"]),
        ({"kind": "unban"}, ["sanction"]),
        ({"kind": "verdict", "verdict": "confirmed", "other": "bob"}, ["verdict"]),
        ({"kind": "profile", "profile": Profile(elements={"bio": "hello"})}, ["profile"]),
        ({"kind": "register"}, []),
    ],
)
def test_decisions_about_an_account_are_published_at_once(fields, causes):
    assert Run().told([*posts("ann", 2), post("ann", 1, **fields)]) == [(cause, 2) for cause in causes]


def test_one_name_in_two_domains_is_two_accounts():
    run = Run()
    run.feed([post("ann", 0, domain="a"), post("ann", 0, domain="b"), post("ann", 1, domain="b")])
    assert {(s.domain, s.events) for s in run.stage.snapshots()} == {("a", 1), ("b", 2)}


def test_a_snapshot_is_the_fold_of_its_events():
    run, events = Run(), posts("ann", 40)
    run.feed(events)
    expected, found = fold(Snapshot("default", "ann"), events, run.config), run.snapshot()
    assert (found.events, found.hours, found.posts) == (40, expected.hours, expected.posts)
    assert found.terms.counter() == expected.terms.counter()


def test_an_event_between_folds_rewrites_nothing_large():
    run = Run()
    run.feed(posts("ann", 110))
    run.stage.flush()
    before = dict(run.store.entries)
    run.feed([post("ann", 0.5)])
    run.stage.flush()
    assert sum(len(value) for key, value in run.store.entries.items() if before.get(key) != value) < 300


def test_long_posts_are_folded_before_they_pile_up():
    run = Run()
    run.feed(posts("ann", 45))
    run.feed([post("ann", 1 + number / 100, text="word " * 20_000) for number in range(20)])
    run.stage.flush()
    assert sum(len(value) for key, value in run.store.entries.items() if b"tail" in key) < 130_000


def test_sync_sends_each_changed_account_once():
    run = Run()
    run.feed(posts("ann", 11) + posts("bob", 5) + posts("cy", 1))
    run.restart()
    sent = {(u.snapshot.account, u.snapshot.events, u.version, u.cause) for u in run.stage.sync()}
    assert sent == {("ann", 11, 11, "sync"), ("cy", 1, 1, "sync")}
    run.restart()
    assert list(run.stage.sync()) == []


class TestQuiet:
    @pytest.mark.parametrize(
        ("count", "published"), [(4, False), (10, False), (11, False), (25, True), (56, False), (57, True)]
    )
    def test_it_needs_five_events_and_a_quarter_more_than_were_published(self, count, published):
        run = Run()
        run.feed(posts("ann", count))
        assert run.told(crowd(6.9)) == []
        assert run.told(crowd(7.1) + crowd(20)) == [("quiet", count)] * published

    def test_each_event_puts_it_off(self):
        run = Run()
        run.feed(posts("ann", 25))
        assert run.told(crowd(5) + posts("ann", 1, day=5) + crowd(11)) == []
        assert run.told(crowd(12.1)) == [("quiet", 26)]

    def test_a_timer_gives_a_new_version(self):
        *_, ban, window = Run(**WITH_MODEL).feed([post("ann", 0), post("ann", 0.1, kind="ban"), *crowd(2)])
        assert (ban.version, window.version, window.cause) == (2, 3, "window")

    def test_one_account_with_a_wrong_date_neither_fires_nor_stops_timers(self):
        run = Run(profile={"retention_days": 30, "quiet_days": 7})
        run.feed(crowd(0) + posts("ann", 25))
        assert run.told(posts("prophet", 4, day=9000) + posts("historian", 4, day=-9000) + crowd(1)) == []
        assert run.told(crowd(8)) == [("quiet", 25)]

    def test_a_backfill_of_older_events_runs_on_its_own_time(self):
        run = Run()
        run.feed(crowd(500) + crowd(0))
        assert run.told(posts("ann", 25) + crowd(1))[-1] == ("checkpoint", 20)
        assert run.told(crowd(8)) == [("quiet", 25)]

    def test_accounts_that_are_due_together_are_spread_over_events(self, monkeypatch):
        monkeypatch.setattr(stage, "TIMERS_AN_EVENT", 4)
        run = Run()
        run.feed(event for number in range(10) for event in posts(f"user {number}", 25))
        assert [len(run.feed([event])) for event in crowd(9) + crowd(9.1)] == [0, 0, 4, 4, 2, 0]
        assert run.meter.tallies["caps", "timers"] == 2


class TestWindows:
    def test_they_end_a_day_and_thirty_days_after_the_first_event(self):
        run = Run(**WITH_MODEL)
        assert run.told(crowd(0) + posts("ann", 2) + crowd(0.99)) == []
        assert run.told(crowd(1)) == [("window", 2)]
        assert run.told(crowd(29.9)) == []
        assert run.told(crowd(30) + crowd(90)) == [("window", 2)]

    def test_they_count_from_the_sign_up(self):
        run = Run(**WITH_MODEL)
        run.feed([*crowd(0), post("ann", 0), post("ann", 0.1, registered_at=T0 - 20 * DAY)])
        assert run.told(crowd(9.9)) == []  # the first day was over before she was seen
        assert run.told(crowd(10)) == [("window", 2)]

    def test_they_need_a_model_and_a_new_model_skips_those_already_over(self):
        run = Run()
        assert run.told(posts("ann", 2) + crowd(5)) == []
        run.restart(**WITH_MODEL)
        assert run.told(crowd(6)) == []
        assert run.told(crowd(31)) == [("window", 2)]


class TestRepeats:
    def test_an_id_counts_once_whether_folded_or_not(self):
        run, events = Run(), posts("ann", 7)
        run.feed(events)
        run.restart()
        assert run.feed(events) == []
        assert (run.snapshot().events, run.meter.tallies["repeats", ""]) == (7, 7)

    def test_events_without_an_id_and_late_ones_count(self):
        run = Run()
        run.feed([post("ann", 5, id=None), post("ann", 5, id=None), post("ann", -400)])
        assert run.snapshot().events == 3

    def test_an_event_as_old_as_a_forgotten_id_is_rejected_whole(self):
        run, events = Run(profile={"remembered_ids": 10}), posts("ann", 20)
        run.feed(events)
        rejects = run.feed(events)
        assert [parse_event(reject.record.encode()) for reject in rejects] == events[:10]
        assert {reject.cause for reject in rejects} == {"late"}
        assert run.snapshot().events == 20
        assert run.told([post("ann", -1, kind="ban")]) == [("sanction", 20)]

    def test_an_edit_that_format_1_counted_under_a_stream_s_id_is_a_repeat(self):
        run, edits = Run(profile={"retained_posts": 20}), [post("ann", day, item="Kite") for day in range(33)]
        run.feed(edits)
        run.stage.flush()
        for table in ("p.upgraded", "p.schedule"):
            run.store.delete(key(table))
        run.restart()
        unseen = [
            post("ann", 31.5, item="Kite"),
            post("ann", 31, item="Glider"),
            post("ann", 40, item="Kite"),
        ]
        run.feed(structs.replace(edit, id=f"revision-{at}") for at, edit in enumerate(edits + unseen))
        assert run.snapshot().events == 36

    def test_a_post_with_no_id_of_its_own_counts_once_when_its_votes_have_changed(self):
        run = Run()
        for votes in (1, 2):
            run.feed([post("ann", 0, id=f"{votes:020x}-0", votes=votes)])
            run.restart()
        assert run.snapshot().events == 1

    def test_a_far_future_id_does_not_make_every_event_late(self):
        run = Run(profile={"remembered_ids": 3})
        outcomes = run.feed([post("ann", 9000), *posts("ann", 30)])
        assert not any(isinstance(outcome, Reject) for outcome in outcomes)


class TestErasure:
    def test_nothing_is_left_but_a_nameless_tombstone(self):
        run = Run()
        run.feed(posts("ann", 12))
        assert b"ann" in run.stored()
        (update,) = run.feed([post("ann", 1, kind="erase")])
        assert (update.cause, update.version) == ("erase", 13)
        assert encode(update.snapshot) == encode(Snapshot("default", "ann"))
        assert b"ann" not in run.stored()
        assert sorted(key.split(b"\xff")[0] for key in run.store.entries) == [
            b"p.clock",
            b"p.domain",
            b"p.erased",
            b"p.head",
            b"p.schedule",
            b"p.upgraded",
        ]

    def test_repeats_stay_erased_and_a_return_starts_afresh(self):
        run = Run()
        history = [*posts("ann", 6, day=2), post("ann", 1, kind="erase")]
        run.feed(history)
        run.restart()
        assert run.feed(history) == []
        assert run.snapshot() is None
        (update,) = run.feed(posts("ann", 5, day=3))
        assert (update.snapshot.events, update.version) == (5, 12)
        assert run.feed(history) == []
        assert run.snapshot().events == 5

    def test_an_erasure_that_overtakes_the_events_still_holds(self):
        run = Run()
        assert run.told([post("ann", 1, kind="erase"), *posts("ann", 6)]) == [("erase", 0)]
        assert run.snapshot() is None


class TestRetention:
    def test_an_idle_account_is_erased(self):
        run = Run(profile={"retention_days": 30})
        assert run.told([post("ann", 0), *crowd(29)]) == []
        assert run.told([*crowd(30), post("ann", 0)]) == [("erase", 0)]
        assert b"ann" not in run.stored()

    def test_an_active_account_keeps_its_counts_but_no_post_past_its_time(self):
        run = Run(profile={"retention_days": 30})
        published = None
        for day in range(100):
            for update in run.feed([*crowd(day), post("ann", day + HOUR / DAY)]):
                if update.snapshot.account == "ann" and update.cause != "activity":
                    published = update.snapshot
            for snapshot in filter(None, (published, run.snapshot())):
                assert snapshot.posts[0].time > T0 + (day - 30) * DAY
        assert run.snapshot().events == 100
        assert len(run.snapshot().posts) >= 27

    def test_it_reaches_accounts_stored_before_it_was_set(self):
        run = Run()
        run.feed([post("ann", 0), *crowd(100)])
        run.restart(profile={"retention_days": 30})
        assert run.told(crowd(101)) == [("erase", 0)]


def unruly_events(seed):
    """Repeats, late and far-future events, gaps, bans and erasures among a few accounts."""
    random, day, events = Random(seed), 0.0, []
    for number in range(250):
        day += random.choice([0.01, 0.01, 0.01, 0.3, 0.3, 2])
        skew = random.choice([0] * 30 + [-0.5, -40, 4000])
        kind = random.choice(["post"] * 50 + ["edit", "register", "ban", "unban", "erase"])
        event = post(f"user {int(random.random() ** 2 * 9)}", day + skew, kind=kind, id=str(number))
        address = {"ip": (f"192.0.2.{random.randrange(6)}",)} if random.random() < 0.3 else None
        event = structs.replace(
            event, identifiers=address, reply_to=random.choice([None, "user 0", "user 1"])
        )
        events.append(random.choice(events) if events and random.random() < 0.1 else event)
    return events


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.sampled_from([None, 25]))
def test_batches_restarts_syncs_and_small_caches_change_nothing(seed, retention):
    sections = WITH_MODEL | {"profile": {"remembered_ids": 12, "quiet_days": 2, "retention_days": retention}}
    sections |= {"identifiers": {"key": "k" * 16, "retention_days": 10}}
    events, random = unruly_events(seed), Random(seed)
    calm = Run(**sections)
    expected = calm.feed(events)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cache, "CACHE_BYTES", random.choice([0, 20_000]))
        patch.setattr(stage, "MAX_IN_USE", 3)
        patch.setattr(timers, "IN_MEMORY", 2)
        disturbed, found = Run(**sections), []
        for event in events:
            found += disturbed.feed([event])
            if (chance := random.random()) < 0.1:
                disturbed.restart()
            elif chance < 0.2:
                disturbed.stage.flush()
            elif chance < 0.25:
                list(disturbed.stage.sync())
    assert list(map(encode, found)) == list(map(encode, expected))
    assert list(map(encode, disturbed.stage.snapshots())) == list(map(encode, calm.stage.snapshots()))
    assert disturbed.stage.progress(True) == calm.stage.progress(True)


def test_a_repeat_changes_nothing_not_even_the_time():
    events = list({event.id: event for event in unruly_events(1)}.values())
    twice = [again for number, event in enumerate(events) for again in (event, events[number // 2])]
    sections = WITH_MODEL | {"identifiers": {"key": "k" * 16}}
    assert list(map(encode, Run(**sections).feed(twice))) == list(map(encode, Run(**sections).feed(events)))


def test_updates_and_progress_name_their_partition():
    profile = ProfileStage(MemoryStore(), Config(), Meter(), source=3)
    (update,) = profile.apply(post("ann", 0, kind="ban"))
    assert (update.source, update.time) == (3, T0)
    assert structs.astuple(profile.progress(caught_up=False)) == (3, T0, False)
