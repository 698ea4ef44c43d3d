"""The records of the snapshots topic. Each holds many updates, since Faust's cost is by the record."""

import re
from collections import defaultdict
from collections.abc import Iterator

from msgspec import DecodeError, Struct, msgpack

from state.codec import encode
from state.directory import FORMAT
from streams.formats.limits import RECORD_BYTES
from streams.kafka.post_deltas import Omitted, SentPosts, with_posts
from streams.kafka.replica import Record, refuse_newer
from streams.kafka.topics import Topic
from streams.kafka.transaction import Output
from streams.messages import Progress, Update
from streams.meter import Meter

# Small enough that the link stage can commit between batches several times a second.
BATCH_BYTES = 256 * 1024

_KEY = b"sockwatch/%d" % FORMAT
_ANY_KEY = re.compile(rb"sockwatch/(\d{1,9})")


class Item(Struct, frozen=True, array_like=True, gc=False):
    """An update. Each source numbers its updates to each link partition from 1, so a gap shows."""

    source: int
    number: int
    arrived: float  # when the event that caused it reached Kafka
    update: bytes
    omitted: Omitted | None = None


class Tick(Struct, frozen=True, array_like=True):
    """A source's progress, and the number of the last update that it sent before."""

    progress: Progress
    number: int


class UpdateBatch(Struct, frozen=True, array_like=True):
    read_at: float  # when the profile worker last read its input, by its clock
    items: list[Item]
    ticks: list[Tick]


class Packer:
    """Gathers one transaction's updates."""

    def __init__(self, topic: Topic, meter: Meter) -> None:
        self._topic = topic
        self._meter = meter
        self._items: defaultdict[int, list[Item]] = defaultdict(list)
        self.bytes = 0

    def add(
        self, update: Update, numbers: dict[int, int], arrived: float, sent: SentPosts | None = None
    ) -> None:
        """`numbers` is the source's count of updates by link partition, and is advanced."""
        update, omitted = sent.shorten(update) if sent else (update, None)
        encoded = encode(update)
        if len(encoded) > RECORD_BYTES:
            self._meter.count("caps", "snapshot_bytes")
            encoded, omitted = encode(with_posts(update, ())), None
            if sent:
                sent.forget(update.snapshot)
        partition = self._topic.partition_of(update.snapshot.domain)
        numbers[partition] = numbers.get(partition, 0) + 1
        self._items[partition].append(Item(update.source, numbers[partition], arrived, encoded, omitted))
        self.bytes += len(encoded)

    def batches(self, read_at: float, sources: list[tuple[Progress, dict[int, int]]]) -> Iterator[Output]:
        """At least one batch for every link partition. The last carries each source's progress."""
        for partition in range(self._topic.partitions):
            items: list[Item] = []
            size = 0
            for item in self._items[partition]:
                if items and size + len(item.update) > BATCH_BYTES:
                    yield self._output(partition, UpdateBatch(read_at, items, []))
                    items, size = [], 0
                items.append(item)
                size += len(item.update)
            ticks = [Tick(progress, numbers.get(partition, 0)) for progress, numbers in sources]
            yield self._output(partition, UpdateBatch(read_at, items, ticks))

    def _output(self, partition: int, batch: UpdateBatch) -> Output:
        return Output(self._topic.name, _KEY, msgpack.encode(batch), partition)


def unpack(record: Record, topic: Topic) -> UpdateBatch | None:
    """None for a record that no profile stage wrote."""
    key = _ANY_KEY.fullmatch(record.key or b"")
    if key is None:
        return None
    refuse_newer(int(key[1]), topic.name)
    try:
        return msgpack.decode(record.value or b"", type=UpdateBatch)
    except DecodeError:
        return None
