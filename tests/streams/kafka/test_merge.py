import pytest

from detectors.event import Event
from streams.kafka import merge
from streams.kafka.merge import Merge

A, B = ("events", 0), ("events", 1)


def filled(times, kind="post"):
    merging = Merge([A, B])
    for place, each in times.items():
        for time in each:
            merging.add(place, b"record", [Event("ann", time, kind=kind)])
    return merging


def taken(merging, *unread):
    return [read.content[0].time for _, read in merging.take(unread)]


def test_it_stops_where_an_input_with_more_to_fetch_runs_out():
    merging = filled({A: [1, 4, 6], B: [2, 3]})
    assert taken(merging, B) == [1, 2, 3]
    assert taken(merging, B) == []
    merging.add(B, b"record", [Event("bob", 5)])
    assert taken(merging) == [4, 5, 6]


def test_an_input_keeps_its_order_and_one_wrong_date_does_not_hold_it_up():
    assert taken(filled({A: [1, 999, 3, 6], B: [2, 4, 5]})) == [1, 2, 999, 3, 4, 5, 6]


def test_a_verdict_does_not_wait_for_the_stream_to_reach_its_date():
    merging = filled({A: [998, 999]}, "verdict")
    merging.add(B, b"record", [Event("bob", 5)])
    assert taken(merging) == [998, 999, 5]


def test_an_input_that_gives_nothing_is_not_awaited_for_ever(monkeypatch):
    merging = filled({A: [1, 2]})
    assert taken(merging, B) == []
    monkeypatch.setattr(merge, "PATIENCE_SECONDS", 0)
    assert taken(merging, B) == [1, 2]


@pytest.mark.parametrize(("removed", "full"), [(1, {A}), (2, set())])
def test_an_input_over_its_share_is_held_back_until_half_is_gone(removed, full):
    merging = Merge([A, B])
    for time in range(3):
        merging.add(A, bytes(merge.WAITING_BYTES // 5), [Event("ann", time)])
    assert merging.full() == {A}
    next(read for number, read in enumerate(merging.take(()), 1) if number == removed)
    assert merging.full() == full
