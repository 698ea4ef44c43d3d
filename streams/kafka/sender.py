"""Puts events in the events topic, each in the partition that owns its account."""

from functools import cached_property
from typing import Self

from confluent_kafka import KafkaError, KafkaException, Message

from detectors.errors import SockwatchError
from detectors.event import Event
from streams.config import Config
from streams.formats.limits import RECORD_BYTES
from streams.formats.native import encode_event
from streams.kafka import clients
from streams.kafka.identifier_key import shared_hasher
from streams.kafka.rejects import FORWARDED_KEY, reject_output, shown
from streams.kafka.topics import Cluster
from streams.kafka.transaction import ANY_PARTITION, produce
from streams.messages import Reject
from streams.profile.identifiers import Hasher, new_key
from streams.profile.rejects import RejectHasher

# Long enough for a broker to restart.
DELIVERY_SECONDS = 120.0
# Covers a record's key and the header of its batch.
_ENVELOPE_BYTES = 2048
# Events between looks at the delivery reports.
_POLL_EVERY = 1000


class Sender:
    """Leaving the `with` block waits until the brokers hold everything, or raises `SockwatchError`.

    No raw identifier leaves it, in an event or in a reject.
    """

    def __init__(
        self, cluster: Cluster, timeout: float = DELIVERY_SECONDS, config: Config | None = None
    ) -> None:
        self.sent = 0
        self.cluster = cluster
        self._config = config or Config()
        self._topics = topics = cluster.topics
        self._homes = (
            topics.rerouted if 0 < topics.rerouted.partitions <= topics.events.partitions else topics.events
        )
        self._hash_reject = RejectHasher(lambda: self._reject_hasher, self._config.input)
        self._limit = min(RECORD_BYTES, self._topics.events.message_bytes - _ENVELOPE_BYTES)
        self._errors: list[KafkaError] = []
        options = {
            "batch.size": min(self._limit, 1_000_000),
            "linger.ms": 20,
            "log_level": 3,  # errors; the warnings are of retries that it makes by itself
            "message.timeout.ms": int(timeout * 1000),
            "delivery.report.only.error": True,
            "on_delivery": self._note,
        }
        self._producer = clients.producer(cluster.settings, options)

    @classmethod
    def open(cls, config: Config, brokers: str | None, prefix: str | None, *, create: bool = False) -> Self:
        """Without `create`, a deployment that does not exist is an error."""
        return cls(Cluster.find(config.kafka.at(brokers, prefix), create=create), config=config)

    def send(self, event: Event) -> Reject | None:
        """An event too large for the topic goes to the rejects topic, and is returned as a reject."""
        if event.identifiers:
            event = self._hasher.event(event)
        value, topic = encode_event(event), self._topics.events
        if len(value) > self._limit:
            message = f"the event has {len(value):,} bytes, and {topic.name} takes {self._limit:,}"
            return self.reject(Reject(f"event {event.id}", "too_large", message, shown(value)))
        self._produce(topic.name, value, event.account.encode(), self._homes.partition_of(event.account))
        self.sent += 1
        if self.sent % _POLL_EVERY == 0:
            self._producer.poll(0)
        return None

    def reject(self, reject: Reject) -> Reject:
        """Returns it as it may be shown. If this client may not write rejects, a worker passes it on."""
        hashed, topics = self._hash_reject(reject), self._topics
        output = reject_output(topics.rejects.name, hashed)
        if topics.rejects.writable:
            self._produce(output.topic, output.value, output.key, ANY_PARTITION)
        else:
            self._produce(topics.events.name, output.value, FORWARDED_KEY, ANY_PARTITION)
        return hashed

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self._producer.purge()
        # In steps, so that Ctrl-C is heard.
        while self._producer.flush(0.2):
            pass
        if not failure:
            self._check()

    @cached_property
    def _hasher(self) -> Hasher:
        return shared_hasher(self.cluster.metadata, self._config.identifiers)

    @cached_property
    def _reject_hasher(self) -> Hasher:
        """An address in one bad record must not stop a sender that has no other need of the key."""
        try:
            return self._hasher
        except SockwatchError:
            return Hasher(new_key())

    def _produce(self, topic: str, value: bytes | None, key: bytes | None, partition: int) -> None:
        try:
            produce(self._producer, topic, value, key, partition)
        except KafkaException as error:
            self._errors.append(error.args[0])
        self._check()

    def _note(self, error: KafkaError | None, _: Message) -> None:
        if error and not self._errors:
            self._errors.append(error)

    def _check(self) -> None:
        if self._errors:
            raise SockwatchError(
                f"Kafka did not take every event: {self._errors[0].str()}. Send again: repeats count once"
            )
