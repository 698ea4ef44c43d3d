"""What is wrong with a deployment's topics, each with its remedy."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from msgspec import structs

from detectors.event import DAY
from streams.kafka.clients import MESSAGE_BYTES
from streams.kafka.settings import KafkaSettings

if TYPE_CHECKING:
    from streams.kafka.topics import Topic, Topics

# The broker's default for a topic, which holds any one part of a chunked value.
CHANGELOG_MESSAGE_BYTES = 1_000_000


def milliseconds(days: float) -> int:
    return max(1, int(days * DAY * 1000))


def compacted(topic: "Topic") -> str:
    return f"{topic.name} is compacted, which would drop records unread; set cleanup.policy=delete"


def errors(topics: "Topics") -> Iterator[str]:
    """Those that would lose records, or stop a worker later."""
    lasting = topics.profile_changelog, topics.link_changelog, topics.metadata
    for topic in structs.astuple(topics):
        policy = topic.config["cleanup.policy"]
        if topic not in lasting and "compact" in policy:
            yield compacted(topic)
        elif topic in lasting and policy != "compact":
            yield f"{topic.name} holds the state, and must never expire; set cleanup.policy=compact"
    for queue, changelog in (
        (topics.rerouted, topics.profile_changelog),
        (topics.snapshots, topics.link_changelog),
    ):
        if changelog.partitions != queue.partitions:
            yield (
                f"{queue.name} has {queue.partitions} partitions and {changelog.name} has "
                f"{changelog.partitions}; they must be equal, and never change"
            )
        for topic, needed in ((queue, MESSAGE_BYTES), (changelog, CHANGELOG_MESSAGE_BYTES)):
            if topic.message_bytes < needed:
                yield f"{topic.name} takes too small a record; set max.message.bytes={needed}"
    if topics.events.partitions < topics.rerouted.partitions:
        yield f"{topics.events.name} has fewer partitions than {topics.rerouted.name}; add some to it"


def warnings(topics: "Topics", settings: KafkaSettings) -> Iterator[str]:
    """Those that a worker can run with, but that weaken what the docs promise."""
    lag, retention = milliseconds(settings.compaction_days), milliseconds(settings.retention_days)
    for topic in (topics.profile_changelog, topics.link_changelog):
        if int(topic.config.get("max.compaction.lag.ms", lag + 1)) > lag:
            yield (
                f"{topic.name} can keep erased data for longer than kafka.compaction_days; "
                f"set max.compaction.lag.ms={lag}"
            )
    for topic in (topics.rerouted, topics.snapshots):
        if not 0 <= int(topic.config["retention.ms"]) <= retention:
            yield (
                f"{topic.name} keeps erased data for longer than kafka.retention_days; "
                f"set retention.ms={retention}"
            )
    every = structs.astuple(topics)
    if single := [topic.name for topic in every if topic.replicas == 1]:
        yield f"one failed disk would lose {', '.join(single)}, with a single replica; use 3 in production"
    if lax := [t.name for t in every if t.replicas > 2 and t.config.get("min.insync.replicas") == "1"]:
        yield f"a write to {', '.join(lax)} can be acknowledged by one replica; set min.insync.replicas=2"
    if unclean := [t.name for t in every if t.config.get("unclean.leader.election.enable") == "true"]:
        yield f"a change of leader can lose records of {', '.join(unclean)}; turn off unclean.leader.election"
