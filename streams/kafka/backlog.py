"""Waits until the workers have done all that the events topic held, judging by their committed offsets."""

import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress

from confluent_kafka import KafkaException, TopicPartition

from detectors.errors import SockwatchError
from streams.kafka import clients
from streams.kafka.topics import Cluster, Topic

# The note on a committed offset when the link stage has been sent everything before it.
SYNCED = "synced"
LOOK_SECONDS = 0.1
# An idle profile worker sends its progress twice a second. A full batch can take far longer, and an idle link
# worker commits twice a minute: so the longer limit holds once a stage has shown life.
STALL_SECONDS, BUSY_STALL_SECONDS = 8.0, 45.0
STALL_LOOK_SECONDS, STALL_REPEAT_SECONDS = 1.0, 60.0


class GroupOffsets:
    """A stage's committed offsets, read by a consumer that never joins the group.

    librdkafka's admin call for them crashes the process when the group's coordinator is not ready.
    """

    def __init__(self, cluster: Cluster, stage: str) -> None:
        self._consumer = clients.consumer(cluster.settings, cluster.name(stage), {"log_level": 0})

    def of(self, topic: Topic, partitions: Iterable[int]) -> list[TopicPartition]:
        places = [TopicPartition(topic.name, partition) for partition in partitions]
        try:
            return self._consumer.committed(places, clients.REQUEST_SECONDS)
        except KafkaException:
            # A group that this client may not see only times out. The reason waits in the queue.
            for message in self._consumer.consume(100, 0):
                clients.raise_if_refused(KafkaException(message.error()))
            raise

    def close(self) -> None:
        self._consumer.close()


class _StallWatch:
    """Tells when a stage shows no sign of life. A worker moves on in the snapshots topic even when idle."""

    def __init__(self, cluster: Cluster, stage: str, offsets: GroupOffsets) -> None:
        self._cluster, self._stage, self._offsets = cluster, stage, offsets
        self._seen: list[int] = []
        self._patience = STALL_SECONDS
        self._looked_at = self._moved_at = time.monotonic()

    def advice(self) -> str | None:
        now = time.monotonic()
        if now - self._looked_at < STALL_LOOK_SECONDS:
            return None
        self._looked_at = now
        with suppress(KafkaException):
            if (position := self._position()) != self._seen:
                if self._seen:
                    self._moved_at, self._patience = now, BUSY_STALL_SECONDS
                elif self._stage == "link" and max(position) >= 0:
                    self._patience = BUSY_STALL_SECONDS
                self._seen = position
        if now - self._moved_at < self._patience:
            return None
        self._moved_at, settings = now + STALL_REPEAT_SECONDS, self._cluster.settings
        return (
            f"No worker seems to be running the {self._stage} stage for the prefix {settings.prefix!r}. "
            f"Start one: sockwatch worker --brokers {settings.brokers} --prefix {settings.prefix} "
            "--state DIR\nIf one is running, check its --prefix, its --stage and its log. "
            "The events wait in Kafka, so Ctrl-C loses none."
        )

    def _position(self) -> list[int]:
        topic = self._cluster.topics.snapshots
        if self._stage == "profile":
            return list(self._cluster.ends(topic, [0]).values())
        return [place.offset for place in self._offsets.of(topic, range(topic.partitions))]


def wait_until_processed(
    cluster: Cluster,
    on_wait: Callable[[str, int], None] = lambda *_: None,
    on_stall: Callable[[str], None] = lambda _: None,
) -> None:
    """Return when every alert of those events is published and queries show them.

    `on_wait` is told, at each look, which stage is awaited and how many records it has left; it may raise.
    """
    topics = cluster.topics
    if unseen := [topic.name for topic in (topics.rerouted, topics.snapshots) if not topic.partitions]:
        raise SockwatchError(f"This client cannot see {' or '.join(unseen)}")
    # The rerouted topic twice: an erasure that came through it goes on to the other partitions.
    # The snapshots twice: the progress that every source sends next releases the links held back.
    stages = {"profile": [topics.events, *[topics.rerouted] * 2], "link": [topics.snapshots] * 2}
    for stage, inputs in stages.items():
        with closing(GroupOffsets(cluster, stage)) as offsets:
            watch = _StallWatch(cluster, stage, offsets)
            for topic in inputs:
                for left in _backlog(cluster, offsets, topic, synced=stage == "profile"):
                    on_wait(stage, left)
                    if advice := watch.advice():
                        on_stall(advice)
                    time.sleep(LOOK_SECONDS)


def _backlog(cluster: Cluster, offsets: GroupOffsets, topic: Topic, synced: bool) -> Iterable[int]:
    """The records left at each look, until the topic is read as far as it reached at the first."""
    starts: dict[int, int] = {}
    ends: dict[int, int] = {}
    left = 0
    while True:
        try:
            starts = starts or cluster.starts(topic, range(cluster.partitions(topic)))
            ends = ends or cluster.ends(topic, starts)
            committed = offsets.of(topic, ends)
            left = sum(max(0, ends[at.partition] - max(at.offset, starts[at.partition])) for at in committed)
            if not left and all(at.metadata == SYNCED if synced else at.offset >= 0 for at in committed):
                return
        except KafkaException as error:  # a broker may be restarting
            clients.raise_if_refused(error)
        yield left
