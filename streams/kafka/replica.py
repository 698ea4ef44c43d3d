"""The local copy of one changelog partition. The changelog is the truth: the copy is never ahead of it."""

import logging
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing

from confluent_kafka import KafkaError, KafkaException, TopicPartition
from msgspec import Struct, msgpack, structs

from detectors.errors import SockwatchError
from state.directory import FORMAT
from state.rocks import RocksStore
from streams.kafka import clients
from streams.kafka.chunks import RESERVED, ChunkedStore
from streams.kafka.clients import COMMIT_BYTES
from streams.kafka.directory import Copies
from streams.kafka.topics import Cluster, Topic

# An idle owner still writes its cursor this often: Kafka compacts a segment only once another follows it.
REFRESH_SECONDS = 30.0
# A purge rewrites the whole copy, so it waits a minute, and gets a twentieth of the time.
PURGE_PAUSE = 60.0
PURGE_PAUSE_FACTOR = 20

_CURSOR = RESERVED + b"cursor"
_MARK = RESERVED + b"mark"

_log = logging.getLogger(__name__)


class Record(Struct, frozen=True, gc=False):
    offset: int
    key: bytes | None
    value: bytes | None


class Cursor(Struct):
    """Where a partition's stage stands in its input. It is the last changelog record of every transaction.

    A profile partition keeps offsets by input partition, and the numbers it has sent by link partition.
    A link partition keeps both by source: the last number it applied, and where it last saw that source.
    """

    format: int
    offsets: dict[int, int] = {}
    numbers: dict[int, int] = {}
    erasures: int = 0  # and expiries: anything after which the copy's files must be purged
    read_at: float = 0.0  # link only: when the events behind its newest snapshot were read
    topic_ids: dict[str, str] = {}  # by name, of the topics that `offsets` refers to

    def meets_new(self, topic: Topic) -> bool:
        """Note an input's id. True if the topic was deleted and made again, so that its offsets are void."""
        known, self.topic_ids[topic.name] = self.topic_ids.get(topic.name, topic.id), topic.id
        if known != topic.id:
            _log.warning(
                "%s was deleted and made again: reading it from its start. What it held unread is lost",
                topic.name,
            )
        return known != topic.id


class _Format(Struct):
    """The one field that every format's cursor has."""

    format: int


class _Mark(Struct):
    """Where the copy stands in the changelog. It is local, and written in one batch with the data."""

    position: int = 0
    written_at: float = 0.0
    purged: int = 0  # the cursor's `erasures` at the last purge


class Replica:
    """An owner writes to `store`, sends `changes` in a transaction, and calls `settle` once that commits."""

    def __init__(self, cluster: Cluster, changelog: Topic, partition: int, copies: Copies) -> None:
        self.changelog = changelog
        self.partition = partition
        self._cluster = cluster
        self._copies = copies
        self._next_purge = 0.0
        self._rocks = RocksStore(copies.path(partition))
        self.reset()

    @property
    def position(self) -> int:
        """The next offset to read."""
        return self._mark.position

    @property
    def buffered_bytes(self) -> int:
        return self._rocks.buffered_bytes

    def size(self) -> int:
        return self._rocks.size()

    def reset(self) -> None:
        """Go back to the last local commit. Whatever used `store` or `cursor` must be made again."""
        self._rocks.rollback()
        mark, cursor = self._rocks.get(_MARK), self._rocks.get(_CURSOR)
        self._mark = msgpack.decode(mark, type=_Mark) if mark else _Mark()
        self._expected = self._mark.position
        self.cursor = self._decoded(cursor) if cursor else Cursor(FORMAT)
        self.store = ChunkedStore(self._rocks)

    def is_due(self) -> bool:
        """Whether there is anything to commit."""
        return (
            bool(self._rocks.changes())
            or msgpack.encode(self.cursor) != self._rocks.get(_CURSOR)
            or self.is_older_than(REFRESH_SECONDS)
        )

    def is_older_than(self, seconds: float) -> bool:
        return time.time() - self._mark.written_at > seconds

    def changes(self) -> Mapping[bytes, bytes | None]:
        """The changelog records for the writes since the last commit, with the cursor last."""
        self._rocks.put(_CURSOR, msgpack.encode(self.cursor))
        return self._rocks.changes()

    def settle(self, cursor_offset: int) -> None:
        """Write the changes locally."""
        self._mark.position = cursor_offset + 1
        self._commit()

    def catch_up(self, keep_going: Callable[[], bool]) -> bool:
        """Read the changelog to its end, outwaiting any open transaction. False if told to stop first.

        If there was nothing new, `store` and `cursor` remain the same objects.
        """
        end = self._cluster.ends(self.changelog, [self.partition])[self.partition]
        # Half, because a copy that was catching up when it stopped is older than its last write.
        if self.position > end or (
            self.position and self.is_older_than(self.changelog.tombstone_seconds / 2)
        ):
            self._start_over()
        started, reached = self.position, end
        if started < end:
            read = self._read(end, keep_going)
            if self.position > started:
                self.reset()
            if read is None:
                return False
            reached = read
        self._mark.position = self._expected = reached
        return True

    def follow(self, records: Iterable[Record]) -> bool:
        """Apply records that come in an unbroken run. False at the first that does not: `catch_up` then.

        Compaction and aborted transactions also break a run, but only a reader that has fetched the
        offsets itself can tell those from records that were dropped on the way here.
        """
        for record in records:
            if record.offset < self.position:
                continue
            if record.offset != self._expected:
                return False
            self._apply(record)
        return True

    def purge_if_due(self) -> None:
        """Take erased and expired data out of RocksDB's files, unless there are writes to commit first."""
        started = time.monotonic()
        if (
            self._mark.purged != self.cursor.erasures
            and started >= self._next_purge
            and not self._rocks.changes()
        ):
            self._rocks.purge()
            self._mark.purged = self.cursor.erasures
            self._commit()
            ended = time.monotonic()
            self._next_purge = ended + max(PURGE_PAUSE, PURGE_PAUSE_FACTOR * (ended - started))

    def close(self) -> None:
        self._rocks.close()

    def _read(self, end: int, keep_going: Callable[[], bool]) -> int | None:
        """Apply the committed records up to `end` at least, and return the offset reached."""
        cluster, options = self._cluster, {"enable.partition.eof": True, "fetch.wait.max.ms": 10}
        with closing(clients.consumer(cluster.settings, cluster.name("restore"), options)) as reader:
            reader.assign([TopicPartition(self.changelog.name, self.partition, self.position)])
            while keep_going():
                for message in reader.consume(1000, 0.05):
                    error, offset = message.error(), message.offset() or 0
                    if error is None:
                        self._apply(Record(offset, message.key(), message.value()))
                    elif error.code() != KafkaError._PARTITION_EOF:
                        raise KafkaException(error)
                    elif offset >= end:
                        return offset
        return None

    def _apply(self, record: Record) -> None:
        assert record.key is not None, "a compacted topic takes no record without a key"
        self._mark.position = self._expected = record.offset + 1
        if record.value is None:
            self._rocks.delete(record.key)
        else:
            self._rocks.put(record.key, record.value)
        if record.key == _CURSOR and record.value:
            self.cursor = self._decoded(record.value)
            self._expected += 1  # the transaction's marker
            self._commit()
        elif self._rocks.buffered_bytes > 2 * COMMIT_BYTES:
            self._commit()  # compaction has left only the last cursor

    def _commit(self) -> None:
        self._mark.written_at = time.time()
        self._rocks.put(_MARK, msgpack.encode(self._mark))
        # A power cut can only take the newest batches, whole, and the changelog still has those.
        self._rocks.commit(sync=False)

    def _start_over(self) -> None:
        """Kafka drops tombstones in time, so an old copy would keep what was deleted since."""
        _log.warning("the copy of %s[%d] is out of date: restoring it", self.changelog.name, self.partition)
        self._rocks.close()
        self._copies.discard(self.partition)
        self._rocks = RocksStore(self._copies.path(self.partition))
        self.reset()

    def _decoded(self, cursor: bytes) -> Cursor:
        refuse_newer(msgpack.decode(cursor, type=_Format).format, self.changelog.name)
        # The stages migrate an older format as they open it, and their next commit says so.
        return structs.replace(msgpack.decode(cursor, type=Cursor), format=FORMAT)


def refuse_newer(found: int, topic: str) -> None:
    if found > FORMAT:
        raise SockwatchError(
            f"{topic} has state format {found}, and this Sockwatch reads up to {FORMAT}; upgrade Sockwatch"
        )
