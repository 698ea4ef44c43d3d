"""Waits until the workers have done all that the events topic held, judging by their committed offsets."""

import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress

from confluent_kafka import KafkaException, TopicPartition

from streams.kafka import clients
from streams.kafka.topics import Cluster, Topic

# The note on a committed offset when the link stage has been sent everything before it.
SYNCED = "synced"
LOOK_SECONDS = 0.1


class GroupOffsets:
    """A stage's committed offsets, read by a consumer that never joins the group.

    librdkafka's admin call for them crashes the process when the group's coordinator is not ready.
    """

    def __init__(self, cluster: Cluster, stage: str) -> None:
        self._consumer = clients.consumer(cluster.settings, cluster.name(stage), {"log_level": 0})

    def of(self, topic: Topic, partitions: Iterable[int]) -> list[TopicPartition]:
        places = [TopicPartition(topic.name, partition) for partition in partitions]
        return self._consumer.committed(places, clients.REQUEST_SECONDS)

    def close(self) -> None:
        self._consumer.close()


def wait_until_processed(cluster: Cluster, on_wait: Callable[[str, int], None] = lambda *_: None) -> None:
    """Return when every alert of those events is published and queries show them.

    `on_wait` is told, at each look, which stage is awaited and how many records it has left; it may raise.
    """
    topics = cluster.topics
    # The snapshots twice: the progress that every source sends next releases the links held back.
    for stage, inputs in (("profile", [topics.events, topics.rerouted]), ("link", [topics.snapshots] * 2)):
        with closing(GroupOffsets(cluster, stage)) as offsets:
            for topic in inputs:
                for left in _backlog(cluster, offsets, topic, synced=stage == "profile"):
                    on_wait(stage, left)
                    time.sleep(LOOK_SECONDS)


def _backlog(cluster: Cluster, offsets: GroupOffsets, topic: Topic, synced: bool) -> Iterable[int]:
    """The records left at each look, until the topic is read as far as it reached at the first."""
    starts: dict[int, int] = {}
    ends: dict[int, int] = {}
    left = 0
    while True:
        with suppress(KafkaException):  # a broker may be restarting
            starts = starts or cluster.starts(topic, range(cluster.partitions(topic)))
            ends = ends or cluster.ends(topic, starts)
            committed = offsets.of(topic, ends)
            left = sum(max(0, ends[at.partition] - max(at.offset, starts[at.partition])) for at in committed)
            if not left and all(at.metadata == SYNCED if synced else at.offset >= 0 for at in committed):
                return
        yield left
