"""What the profile stage makes of its records, between one commit and the next."""

import logging
import time
from collections.abc import Iterator
from functools import lru_cache

from confluent_kafka import Message
from msgspec import DecodeError

from detectors.event import Event
from state.codec import decode, encode
from streams.config import Config
from streams.formats.errors import BadEvent
from streams.formats.wire import Decoder
from streams.kafka.rejects import reject_output, shown
from streams.kafka.replica import Replica
from streams.kafka.topics import Topics
from streams.kafka.transaction import Output
from streams.kafka.update_batches import Packer
from streams.messages import Reject, Update
from streams.metrics import Metrics
from streams.profile import ProfileStage

# In a cursor's offsets, the rerouted topic stands beside the partitions of the events topic.
REROUTED = -1

_log = logging.getLogger(__name__)


class ProfilePartition:
    """One partition's stage, on its replica."""

    def __init__(self, replica: Replica, config: Config, metrics: Metrics) -> None:
        self.replica = replica
        self.store = replica.store
        self.stage = ProfileStage(replica.store, config, metrics, replica.partition)
        self.fed_at = self.synced_at = time.monotonic()
        self.unsynced = True  # it may have changes that no update has carried
        self.syncing: Iterator[Update] | None = None


class Intake:
    """Turns records into events: those of the events topic in any JSON format, and our own rerouted ones."""

    def __init__(self, config: Config, topics: Topics) -> None:
        self._decoder = Decoder(config.input)
        self.home = lru_cache(maxsize=1 << 16)(topics.rerouted.partition_of)

    def events(self, value: bytes | None, rerouted: bool) -> list[Event]:
        if not value:
            raise BadEvent("syntax", "the record has no value")
        try:
            return [decode(value, Event)] if rerouted else self._decoder.decode(value)
        except BadEvent:
            raise
        except DecodeError as error:
            raise BadEvent("syntax", str(error)) from None
        except Exception as error:
            # Decoding touches no state, so even a fault of ours must not let one record stop a partition.
            _log.exception("a record broke its reader")
            raise BadEvent("value", f"the record broke its reader: {type(error).__name__}") from None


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

    def take(self, partition: ProfilePartition, message: Message, rerouted: bool) -> None:
        """Apply one record, pass it on to its account's partition, or reject it."""
        try:
            events = self._intake.events(message.value(), rerouted)
        except BadEvent as error:
            self._metrics.count("rejects", error.cause)
            self._reject(message, error.cause, error.message)
            return
        for event in events:
            home = self._intake.home(event.account)
            if home != partition.replica.partition:
                self.rerouted = True
                self._metrics.rerouted.inc()
                self._add(Output(self._topics.rerouted.name, None, encode(event), home))
                continue
            for outcome in partition.stage.apply(event):
                if isinstance(outcome, Update):
                    self.publish(partition, outcome, message.timestamp()[1] / 1000)
                else:
                    self._reject(message, outcome.cause, outcome.message, outcome.record)

    def publish(self, partition: ProfilePartition, update: Update, arrived: float) -> None:
        cursor = partition.replica.cursor
        cursor.erasures += update.cause == "erase"
        self.packer.add(update, cursor.numbers, arrived)

    def _reject(self, message: Message, cause: str, why: str, record: str | None = None) -> None:
        place = f"{message.topic()}[{message.partition()}]@{message.offset()}"
        self._add(reject_output(self._topics, Reject(place, cause, why, record or shown(message.value()))))

    def _add(self, output: Output) -> None:
        self.output.append(output)
        self._output_bytes += len(output.value or b"")
