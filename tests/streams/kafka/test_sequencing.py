import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.errors import SockwatchError
from state.directory import FORMAT
from streams.kafka.replica import Cursor
from streams.kafka.sequencing import Sequencer
from streams.kafka.update_batches import Item, Tick, UpdateBatch
from streams.messages import Progress


def batch(source, numbers, last, read_at=0.0):
    items = [Item(source, number, 0.0, b"") for number in numbers]
    return UpdateBatch(read_at, items, [Tick(Progress(source, 50.0, True), last)])


def sequencer(oldest=0, accept_loss=False):
    return Sequencer(Cursor(FORMAT), "snapshots[0]", lambda: oldest, accept_loss)


def consume(taker, log, start=0, jumps=()):
    """Read as Faust might: after each record, one of `jumps` may move the position either way."""
    taken, jumps, offset = [], list(jumps), start
    for _ in range(10_000):
        if offset >= len(log):
            return taken
        accepted = taker.accept(log[offset], offset)
        taken += [(item.source, item.number) for item in accepted if isinstance(item, Item)]
        offset += 1
        if (back := taker.take_rewind()) is not None:
            offset = max(start, back)
        elif jumps:
            offset = min(max(start, offset + jumps.pop()), len(log) - 3)
    raise AssertionError("it rewinds for ever")


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3))), st.lists(st.integers(-4, 4)))
def test_skips_and_repeats_leave_every_update_taken_once_and_in_order(sent, jumps):
    log, counts = [], [0, 0, 0]
    # It ends with every source's progress, as it does when they are idle.
    for source, size in [*sent, (0, 0), (1, 0), (2, 0)]:
        log.append(batch(source, range(counts[source] + 1, counts[source] + size + 1), counts[source] + size))
        counts[source] += size
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streams.kafka.sequencing.REWIND_SECONDS", -1)
        taken = consume(sequencer(), log, jumps=jumps)
    for source, count in enumerate(counts):
        assert [number for of, number in taken if of == source] == list(range(1, count + 1))


def test_progress_is_not_passed_on_ahead_of_a_missed_update():
    taker = sequencer()
    assert len(list(taker.accept(batch(0, [1], 1), 4))) == 2
    assert list(taker.accept(batch(0, [], 2), 9)) == []
    assert (taker.take_rewind(), taker.take_rewind(), taker.resume_at) == (4, None, 4)


def test_caught_up_counts_only_for_events_that_were_read_before_it():
    taker, now = sequencer(), time.time()
    list(taker.accept(batch(0, [1], 1, read_at=now - 5), 0))
    assert list(taker.accept(batch(1, [], 0, read_at=now - 6), 1)) == [Progress(1, 50.0, False)]
    assert list(taker.accept(batch(1, [], 0, read_at=now - 4), 2)) == [Progress(1, 50.0, True)]


def test_a_clock_that_is_far_ahead_does_not_silence_the_other_sources():
    taker = sequencer()
    list(taker.accept(batch(0, [1], 1, read_at=time.time() + 1e6), 0))
    assert list(taker.accept(batch(1, [], 0, read_at=time.time()), 1)) == [Progress(1, 50.0, True)]


def test_snapshots_that_kafka_deleted_stop_the_worker_unless_the_loss_is_accepted():
    log = [batch(0, [number], number) for number in range(1, 6)]
    with pytest.raises(
        SockwatchError, match=r"deleted 2 snapshots of profile partition 0 .* kafka.accept_loss"
    ):
        consume(sequencer(oldest=2), log, start=2)
    assert consume(sequencer(oldest=2, accept_loss=True), log, start=2) == [(0, 3), (0, 4), (0, 5)]
