"""A deployment's topics: their names, their making and checking, and which partition owns what."""

import logging
import re
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from typing import Self, TypeVar

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
    murmur2,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AclOperation,
    AdminClient,
    ConfigResource,
    NewTopic,
    OffsetSpec,
    ResourceType,
)
from msgspec import Struct, json, structs

from detectors.errors import SockwatchError
from streams.kafka import clients, topic_checks
from streams.kafka.clients import MESSAGE_BYTES, REQUEST_SECONDS
from streams.kafka.metadata import Metadata
from streams.kafka.settings import KafkaSettings
from streams.kafka.topic_checks import milliseconds

T = TypeVar("T")

# Kafka allows 249 characters in a topic's name.
_PREFIX = re.compile(r"[A-Za-z0-9._-]{1,200}")

_log = logging.getLogger(__name__)


class Topic(Struct, frozen=True):
    """A topic as it was found. One that is missing, or hidden from this client, has no partitions."""

    name: str
    id: str  # differs when a topic is deleted and made again
    partitions: int
    config: dict[str, str]
    replicas: int = 1
    writable: bool = True  # by this client

    @property
    def message_bytes(self) -> int:
        return int(self.config.get("max.message.bytes", MESSAGE_BYTES))

    @property
    def tombstone_seconds(self) -> float:
        return int(self.config["delete.retention.ms"]) / 1000

    def partition_of(self, name: str) -> int:
        """Where Java's producer puts a record with this key."""
        return murmur2(name.encode(), self.partitions)


class Topics(Struct, frozen=True):
    """An account belongs to its partition of `rerouted`, and a domain to its partition of `snapshots`."""

    events: Topic
    rerouted: Topic
    profile_changelog: Topic
    snapshots: Topic
    link_changelog: Topic
    alerts: Topic
    shadow_alerts: Topic
    leads: Topic
    shadow_leads: Topic
    rejects: Topic
    metadata: Topic


# In the order of the fields above.
_SUFFIXES = (
    *("events", "rerouted", "profile-changelog", "snapshots", "link-changelog"),
    *("alerts", "alerts.shadow", "leads", "leads.shadow", "rejects", "metadata"),
)


class _Forbidden(SockwatchError):
    """This client lacks a right that setting up the topics needs."""


class Cluster:
    """The brokers, with our topics in place."""

    def __init__(self, settings: KafkaSettings, admin: AdminClient, topics: Topics) -> None:
        self.settings = settings
        self.admin = admin
        self.topics = topics
        self.metadata = Metadata(settings)

    @classmethod
    def open(cls, settings: KafkaSettings) -> Self:
        """Connect, make the topics that are missing, and check those that are not."""
        admin = connect(settings)
        try:
            cluster = cls(settings, admin, _ensure_topics(admin, settings))
        except KafkaException as error:
            raise SockwatchError(
                f"cannot set up the topics {settings.prefix}.*: {clients.describe(error)}"
            ) from None
        with suppress(KafkaException):  # a sender need not have the right, and a worker asks again
            cluster.first_offsets(cluster.topics.events)
        return cluster

    @classmethod
    def find(cls, settings: KafkaSettings, *, create: bool) -> Self:
        """For a sender: the right to write to the events topic is enough, and only its config is read."""
        admin = connect(settings)
        found = {suffix: _look(admin, f"{settings.prefix}.{suffix}") for suffix in _SUFFIXES}
        events = found["events"]
        if create and None in found.values():
            try:
                return cls.open(settings)
            except _Forbidden:
                if events is None:
                    raise
        if events is None:
            raise SockwatchError(_no_deployment(admin, settings))
        if not events.writable:
            raise SockwatchError(f"this client may not write to {events.name}; check --prefix, and its ACLs")
        with suppress(KafkaException):
            found["events"] = events = configured(admin, events)
        if "compact" in events.config.get("cleanup.policy", ""):
            raise SockwatchError(topic_checks.compacted(events))
        topics = [topic or _unseen(f"{settings.prefix}.{suffix}") for suffix, topic in found.items()]
        return cls(settings, admin, Topics(*topics))

    def name(self, suffix: str) -> str:
        """Of a consumer group or a transactional id."""
        return f"{self.settings.prefix}.{suffix}"

    def partitions(self, topic: Topic) -> int:
        return self.current(topic).partitions

    def current(self, topic: Topic) -> Topic:
        """Without its config. An operator may add partitions at any time, or delete it and make it again."""
        return describe(self.admin, topic.name)

    def first_offsets(self, events: Topic) -> dict[int, int]:
        """Where each partition began when the deployment first saw the topic. One added since began at 0."""
        name = f"first-offsets {events.id}"
        if (record := self.metadata.get(name)) is None:
            starts = self.starts(events, range(events.partitions))
            if gone := sum(starts.values()):
                _log.warning(
                    "%s had deleted its first %d records before they could be read", events.name, gone
                )
            self.metadata.propose(name, record := json.encode(starts))
        return json.decode(record, type=dict[int, int])

    def starts(self, topic: Topic, partitions: Iterable[int]) -> dict[int, int]:
        return self._offsets(topic, partitions, OffsetSpec.earliest())  # type: ignore[no-untyped-call]

    def ends(self, topic: Topic, partitions: Iterable[int]) -> dict[int, int]:
        """Past the last record, even one of a transaction that is still open."""
        return self._offsets(topic, partitions, OffsetSpec.latest())  # type: ignore[no-untyped-call]

    def _offsets(self, topic: Topic, partitions: Iterable[int], which: OffsetSpec) -> dict[int, int]:
        # After a partition's leader changes, librdkafka would ask with the old epoch until its cache expires.
        self.admin.list_topics(topic.name, REQUEST_SECONDS)
        found = self.admin.list_offsets(
            {TopicPartition(topic.name, partition): which for partition in partitions},
            isolation_level=IsolationLevel.READ_UNCOMMITTED,
            request_timeout=REQUEST_SECONDS,
        )
        return {place.partition: answer.result().offset for place, answer in found.items()}


def connect(settings: KafkaSettings) -> AdminClient:
    if not _PREFIX.fullmatch(settings.prefix):
        raise SockwatchError("a prefix is 1 to 200 ASCII letters, digits, dots, dashes and underscores")
    return clients.connect(settings)


def _ensure_topics(admin: AdminClient, settings: KafkaSettings) -> Topics:
    queue = {
        "cleanup.policy": "delete",
        "retention.ms": milliseconds(settings.retention_days),
        # Kafka deletes whole segments, so a record can outlive the retention by one segment's span.
        "segment.ms": milliseconds(min(1.0, settings.retention_days)),
        "max.message.bytes": MESSAGE_BYTES,
    }
    changelog = {
        "cleanup.policy": "compact",
        "max.compaction.lag.ms": milliseconds(settings.compaction_days),
        "delete.retention.ms": milliseconds(1.0),
        "max.message.bytes": MESSAGE_BYTES,
    }

    def ensure(suffix: str, partitions: int, config: Mapping[str, object]) -> Topic:
        name, texts = f"{settings.prefix}.{suffix}", {key: str(value) for key, value in config.items()}
        try:
            return _ensure(admin, NewTopic(name, partitions, settings.replication or -1, config=texts))
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise
            raise _Forbidden(
                f"this client may not describe or create {name}. Allow that, or have it made with "
                f"{partitions} partitions and {', '.join(map('='.join, texts.items()))}"
            ) from None

    # A producer may stamp a record with its event's time, and history would then expire on arrival.
    events = ensure("events", settings.partitions, queue | {"message.timestamp.type": "LogAppendTime"})
    rerouted = ensure("rerouted", events.partitions, queue)
    snapshots = ensure("snapshots", settings.link_partitions, queue)
    topics = Topics(
        events,
        rerouted,
        ensure("profile-changelog", rerouted.partitions, changelog),
        snapshots,
        ensure("link-changelog", snapshots.partitions, changelog),
        ensure("alerts", 1, queue),
        ensure("alerts.shadow", 1, queue),
        ensure("leads", 1, queue),
        ensure("leads.shadow", 1, queue),
        ensure("rejects", 1, queue),
        ensure("metadata", 1, {"cleanup.policy": "compact"}),
    )
    if problems := list(topic_checks.errors(topics)):
        raise SockwatchError("\n".join(problems))
    return topics


def _look(admin: AdminClient, name: str) -> Topic | None:
    """None if it does not exist."""
    try:
        return describe(admin, name)
    except KafkaException as error:
        if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            return None
        if error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            return _unseen(name)
        raise SockwatchError(f"cannot look up {name}: {clients.describe(error)}") from None


def _unseen(name: str) -> Topic:
    return Topic(name, "", 0, {}, writable=False)


def _no_deployment(admin: AdminClient, settings: KafkaSettings) -> str:
    prefixes = []
    with suppress(KafkaException):
        names = admin.list_topics(timeout=REQUEST_SECONDS).topics
        prefixes = sorted(name.removesuffix(".rerouted") for name in names if name.endswith(".rerouted"))
    return (
        f"there is no deployment with the prefix {settings.prefix!r} at {settings.brokers} "
        f"(no topic {settings.prefix}.events), so nothing was sent; "
        + (f"choose with --prefix from: {', '.join(prefixes[:20])}" if prefixes else "check --prefix")
    )


def _ensure(admin: AdminClient, wanted: NewTopic) -> Topic:
    """Looks first, so that a deployment whose topics were made for it needs no right to make any."""
    deadline = time.monotonic() + REQUEST_SECONDS
    asked = False
    while True:
        try:
            return configured(admin, describe(admin, wanted.topic))
        except KafkaException as error:
            if error.args[0].code() != KafkaError.UNKNOWN_TOPIC_OR_PART or time.monotonic() > deadline:
                raise
        if asked:
            time.sleep(0.02)  # brokers learn of a new topic a moment after it is made
            continue
        asked = True
        try:
            _only(admin.create_topics([wanted], request_timeout=REQUEST_SECONDS).values())
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise


def describe(admin: AdminClient, name: str) -> Topic:
    """Without its config, so that any right on the topic is enough."""
    found = _only(
        admin.describe_topics(
            TopicCollection([name]), request_timeout=REQUEST_SECONDS, include_authorized_operations=True
        ).values()
    )
    replicas = min((len(partition.replicas) for partition in found.partitions), default=0)
    # A broker that lists no rights may well grant them.
    writable = AclOperation.WRITE in (found.authorized_operations or [AclOperation.WRITE])
    return Topic(name, str(found.topic_id), len(found.partitions), {}, replicas, writable)


def configured(admin: AdminClient, topic: Topic) -> Topic:
    resource = ConfigResource(ResourceType.TOPIC, topic.name)
    config = _only(admin.describe_configs([resource], request_timeout=REQUEST_SECONDS).values())
    return structs.replace(topic, config={key: entry.value for key, entry in config.items()})


def _only(answers: Iterable[Future[T]]) -> T:
    (answer,) = answers
    return answer.result()
