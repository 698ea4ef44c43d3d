import pytest

from detectors.errors import SockwatchError
from detectors.event import Post
from detectors.snapshot import Snapshot
from state.codec import decode
from streams.kafka.clients import MESSAGE_BYTES
from streams.kafka.replica import Record
from streams.kafka.topics import Topic
from streams.kafka.update_batches import BATCH_BYTES, Packer, unpack
from streams.messages import Progress, Update
from streams.meter import Meter

TOPIC = Topic("p.snapshots", "id", 2, {})
PROGRESS = Progress(3, 1.0, True)


def packed(sizes, meter):
    packer, numbers = Packer(TOPIC, meter), {}
    for size in sizes:
        snapshot = Snapshot("forum", "ann", events=7, posts=(Post(1.0, "x" * size),))
        packer.add(Update(snapshot, 1, "checkpoint", 1.0, 3), numbers, 0.0)
    outputs = list(packer.batches(0.0, [(PROGRESS, numbers)]))
    assert all(len(output.value) < MESSAGE_BYTES for output in outputs)
    return [(output.partition, unpack(Record(0, output.key, output.value), TOPIC)) for output in outputs]


def test_updates_are_numbered_across_batches_and_progress_comes_last_to_every_partition():
    home = TOPIC.partition_of("forum")
    contents = [
        (partition == home, [item.number for item in batch.items], [tick.number for tick in batch.ticks])
        for partition, batch in packed([BATCH_BYTES // 3] * 3, Meter())
    ]
    assert sorted(contents, key=lambda found: found[0]) == [
        (False, [], [0]),
        (True, [1, 2], []),
        (True, [3], [3]),
    ]


def test_a_snapshot_too_large_for_a_record_loses_its_posts_and_keeps_its_counts():
    meter = Meter()
    (item,) = [item for _, batch in packed([MESSAGE_BYTES], meter) for item in batch.items]
    snapshot = decode(item.update, Update).snapshot
    assert (snapshot.events, snapshot.posts, meter.tallies["caps", "snapshot_bytes"]) == (7, (), 1)


@pytest.mark.parametrize(("key", "value"), [(None, b"{}"), (b"sockwatch/1", None), (b"sockwatch/1", b"\xc1")])
def test_a_foreign_record_is_no_batch(key, value):
    assert unpack(Record(0, key, value), TOPIC) is None


def test_a_batch_of_a_newer_format_is_refused_and_not_skipped():
    with pytest.raises(SockwatchError, match=r"p.snapshots has state format 999.*upgrade"):
        unpack(Record(0, b"sockwatch/999", b""), TOPIC)
