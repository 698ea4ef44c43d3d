"""What the profile stage makes of its records, between one commit and the next."""

import time
from collections.abc import Iterator

from msgspec import structs

from detectors.event import Event
from state.codec import encode
from streams.config import Config
from streams.kafka.intake import Intake, place_of
from streams.kafka.merge import Read
from streams.kafka.post_deltas import SentPosts
from streams.kafka.rejects import reject_output
from streams.kafka.replica import Replica
from streams.kafka.topics import Topics
from streams.kafka.transaction import Output
from streams.kafka.update_batches import Packer
from streams.messages import PURGING, Reject, Update
from streams.metrics import Metrics
from streams.profile import ProfileStage
from streams.profile.identifiers import Hasher

_REDACTION_KEY = b"redact"


class ProfilePartition:
    """One partition's stage, on its replica."""

    def __init__(self, replica: Replica, config: Config, metrics: Metrics, hasher: Hasher) -> None:
        self.replica = replica
        self.store = replica.store
        self.stage = ProfileStage(replica.store, config, metrics, replica.partition, hasher)
        self.sent_posts = SentPosts()
        self.fed_at = self.synced_at = time.monotonic()
        self.unsynced = True  # it may have changes that no update has carried
        self.syncing: Iterator[Update] | None = None


class Batch:
    """The output that waits for the next transaction."""

    def __init__(self, intake: Intake, topics: Topics, metrics: Metrics) -> None:
        self._intake = intake
        self._topics = topics
        self._metrics = metrics
        self.packer = Packer(topics.snapshots, metrics)
        self.output: list[Output] = []
        self.rerouted = False
        self._output_bytes = 0

    @property
    def bytes(self) -> int:
        return self.packer.bytes + self._output_bytes

    def take(self, partition: ProfilePartition, read: Read, rerouted: bool) -> None:
        """Apply one record, pass it on to its account's partition, or reject it."""
        message, events = read.message, read.content
        if isinstance(events, Reject):
            self._metrics.count("rejects", events.cause)
            self._reject(events)
            return
        arrived = message.timestamp()[1] / 1000
        for event in events:
            if rerouted and message.key() == _REDACTION_KEY:
                for update in partition.stage.redact(event):
                    self.publish(partition, update, arrived)
                continue
            home = self._intake.home(event.account)
            if home != partition.replica.partition:
                self.rerouted = True
                self._metrics.rerouted.inc()
                hashed = self._intake.hasher.event(event)
                self._add(Output(self._topics.rerouted.name, None, encode(hashed), home))
                continue
            for outcome in partition.stage.apply(event):
                if isinstance(outcome, Update):
                    self.publish(partition, outcome, arrived)
                else:
                    self._reject(structs.replace(outcome, place=place_of(message)))
            if event.kind == "erase":
                self._spread(event, home)

    def _spread(self, erasure: Event, home: int) -> None:
        """Accounts of any partition may name the erased one, in a reply or a verdict."""
        topic, bare = (
            self._topics.rerouted,
            Event(erasure.account, erasure.time, erasure.id, "erase", erasure.domain),
        )
        for number in range(topic.partitions):
            if number != home:
                self._add(Output(topic.name, _REDACTION_KEY, encode(bare), number))

    def publish(self, partition: ProfilePartition, update: Update, arrived: float) -> None:
        cursor = partition.replica.cursor
        cursor.erasures += update.cause in PURGING
        self.packer.add(update, cursor.numbers, arrived, partition.sent_posts)

    def _reject(self, reject: Reject) -> None:
        self._add(reject_output(self._topics.rejects.name, self._intake.hash_reject(reject)))

    def _add(self, output: Output) -> None:
        self.output.append(output)
        self._output_bytes += len(output.value or b"")
