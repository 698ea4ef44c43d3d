"""Reads a profile worker's inputs in batches, merged by event time."""

import time
from collections.abc import Mapping

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from streams.kafka.clients import COMMIT_BYTES
from streams.kafka.intake import Intake
from streams.kafka.merge import Merge, Place, Read
from streams.kafka.registry import RegistryDown

# Records taken at a time, so that a batch of large ones ends near its limit in bytes.
READ_RECORDS = 500
# Short, so that an input which was held back is soon read again.
READ_SECONDS = 0.05


class InputReader:
    """Assigns the consumer, which must report the end of a partition, and is good until `close`."""

    def __init__(
        self, consumer: Consumer, intake: Intake, offsets: Mapping[Place, int], rerouted: str
    ) -> None:
        self.closed = False
        self.outage: RegistryDown | None = None  # nothing more is fetched after one
        self._consumer = consumer
        self._intake = intake
        self._rerouted = rerouted
        self._fetched = dict(offsets)
        self._merge = Merge(offsets)
        self._paused: set[Place] = set()
        consumer.assign([TopicPartition(*place, offset) for place, offset in offsets.items()])

    def batch(self, records: int, seconds: float) -> list[tuple[Place, Read]]:
        """Use none of it if `closed` meanwhile: by a rebalance, or because an offset is no longer held."""
        deadline, size, ran_dry = time.monotonic() + seconds, 0, False
        batch: list[tuple[Place, Read]] = []
        while not self.closed:
            for place, read in self._merge.take(() if self.outage else self._unread()):
                batch.append((place, read))
                size += read.size
                if len(batch) >= records or size >= COMMIT_BYTES:
                    return batch
            if ran_dry or self.outage:
                break
            self._pause(self._merge.full())
            wait = min(READ_SECONDS, max(0.0, deadline - time.monotonic()))
            messages = self._consumer.consume(READ_RECORDS, wait)
            ran_dry = len(messages) < READ_RECORDS and time.monotonic() >= deadline
            try:
                for message in messages:
                    self._add(message)
            except RegistryDown as error:
                self.outage = error
        return batch

    def offset(self, place: Place) -> int:
        """Of the next record that a batch will have. It steps over transaction markers."""
        waiting = self._merge.first(place)
        return self._fetched[place] if waiting is None else waiting.message.offset() or 0

    def lag(self, place: Place) -> int | None:
        """None until the first answer from its leader."""
        end = self._end(place)
        return None if end < 0 else max(0, end - self.offset(place))

    def close(self) -> None:
        if not self.closed:
            self.closed = True
            self._pause(set())  # a pause would outlast the assignment

    def _add(self, message: Message) -> None:
        place, error = (message.topic() or "", message.partition() or 0), message.error()
        if self.closed:
            return
        if error is None:
            self._merge.add(place, message, self._intake.events(message, place[0] == self._rerouted))
            self._fetched[place] = (message.offset() or 0) + 1
        elif error.code() == KafkaError._PARTITION_EOF:
            self._fetched[place] = max(self._fetched[place], message.offset() or 0)
        elif error.code() == KafkaError._AUTO_OFFSET_RESET:
            self.close()
        else:
            raise KafkaException(error)

    def _unread(self) -> set[Place]:
        """Rerouted events are late in any case, so nothing waits for them."""
        return {
            place
            for place, fetched in self._fetched.items()
            if place[0] != self._rerouted and not 0 <= self._end(place) <= fetched
        }

    def _end(self, place: Place) -> int:
        return self._consumer.get_watermark_offsets(TopicPartition(*place), cached=True)[1]

    def _pause(self, wanted: set[Place]) -> None:
        if pausing := wanted - self._paused:
            self._consumer.pause([TopicPartition(*place) for place in pausing])
        if resuming := self._paused - wanted:
            self._consumer.resume([TopicPartition(*place) for place in resuming])
        self._paused = wanted
