"""The profile stage as a member of a consumer group: it reads a batch, applies it and commits.

The group shares out the partitions of the rerouted topic, whose count never changes. The owner of
partition p also reads every partition q of the events topic with q % count == p. Offsets come from the
changelog; the group's copy of them fences a former owner, and shows the lag to Kafka's own tools.
"""

import logging
import time
from itertools import islice
from threading import Event

from confluent_kafka import Consumer, KafkaException, TopicPartition

from streams.config import Config
from streams.kafka import clients
from streams.kafka.backlog import SYNCED
from streams.kafka.clients import COMMIT_BYTES, REQUEST_SECONDS, RETRY_SECONDS
from streams.kafka.directory import Copies
from streams.kafka.input_offsets import REROUTED, resume_inputs
from streams.kafka.input_reader import InputReader
from streams.kafka.intake import Intake
from streams.kafka.merge import Place, Read
from streams.kafka.profile_batch import Batch, ProfilePartition
from streams.kafka.registry import RegistryDown
from streams.kafka.replica import Replica
from streams.kafka.topics import Cluster, Topic
from streams.kafka.transaction import Committer
from streams.metrics import Metrics

# An idle worker repeats its progress this often, which bounds how long it can hold a link back.
TICK_SECONDS = 0.5
# A sync sends whole snapshots, so it waits for a real pause, not for the gap between two batches.
PAUSE_SECONDS = 1.0
SYNCS_A_BATCH = 1000
FETCH_BYTES = 256 * 1024  # of one partition at a time: the merge holds what comes before its turn
REMINDER_SECONDS = 60.0  # between warnings that the Schema Registry is still down

_log = logging.getLogger(__name__)


class ProfileRunner:
    """`run` takes a thread. Other threads may only read `ready`."""

    def __init__(self, cluster: Cluster, config: Config, copies: Copies, metrics: Metrics, name: str) -> None:
        self._cluster = cluster
        self._topics = cluster.topics
        self._config = config
        self._copies = copies
        self._metrics = metrics
        self._name = name
        self._intake = Intake(config, cluster)
        self._batch = Batch(self._intake, self._topics, metrics)
        self._committer: Committer | None = None
        self._replicas: dict[int, Replica] = {}
        self._partitions: dict[int, ProfilePartition] = {}
        # For each input, the partition that reads it and its key in that partition's cursor.
        self._inputs: dict[Place, tuple[ProfilePartition, int]] = {}
        self._assigned: set[int] | None = None
        self._membership: object = None
        self._reader: InputReader | None = None
        self._input_topics: list[Topic] = []
        self._paused_at: float | None = None  # while it waits for the Schema Registry: when it last said so
        self._committed_at = self._read_at = 0.0
        self._dry: set[int] = set()
        options = {
            "client.id": name,  # the assignor sorts by it, so a worker that returns gets the same partitions
            "partition.assignment.strategy": "range",
            "auto.offset.reset": "error",
            "enable.partition.eof": True,
            "max.partition.fetch.bytes": FETCH_BYTES,
        }
        self._consumer = clients.consumer(config.kafka, cluster.name("profile"), options)

    @property
    def _recovered(self) -> bool:
        reader = self._reader
        return reader is not None and not reader.closed

    @property
    def ready(self) -> bool:
        silence = time.monotonic() - self._committed_at
        working = self._recovered and self._paused_at is None
        return working and silence < self._config.kafka.session_timeout_seconds

    def run(self, stop: Event) -> None:
        try:
            self._consumer.subscribe([self._topics.rerouted.name], self._on_assign, self._on_revoke)
            while not stop.is_set():
                try:
                    if self._reader and self._recovered:
                        self._step(self._reader)
                    else:
                        self._recover(stop)
                except RegistryDown as error:
                    self._pause(error)
                    stop.wait(RETRY_SECONDS)
                except KafkaException as error:
                    clients.raise_if_refused(error)
                    _log.warning("going back to the changelog: %s", clients.describe(error))
                    self._stand_down()
                    stop.wait(RETRY_SECONDS)
        finally:
            self._stop_reading()
            self._release(set())
            self._consumer.close()

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        self._stop_reading()
        consumer.assign([])  # nothing is read before the state is recovered
        self._assigned = {place.partition for place in partitions}
        # Taken now: after an expulsion the consumer's own has no generation, which the broker would accept.
        self._membership = consumer.consumer_group_metadata()

    def _on_revoke(self, *_: object) -> None:
        self._stop_reading()
        self._assigned, self._membership = None, None

    def _stop_reading(self) -> None:
        if self._reader:
            self._reader.close()
            self._reader = None

    def _recover(self, stop: Event) -> None:
        self._consumer.poll(0.1)
        assigned, membership = self._assigned, self._membership
        if assigned is None:
            return

        def keep_going() -> bool:
            self._consumer.poll(0)
            return self._membership is membership and not stop.is_set()

        self._consumer.assign([])
        self._release(assigned)
        self._copies.keep_only(assigned)
        if self._committer is None:
            settings = self._config.kafka
            name = self._cluster.name(f"profile.{self._name}")
            # A dead worker's open transaction holds up its successor until this timeout.
            self._committer = Committer(
                settings, name, max(REQUEST_SECONDS, settings.session_timeout_seconds)
            )
        for number in sorted(assigned):
            if number not in self._replicas:
                changelog = self._topics.profile_changelog
                self._replicas[number] = Replica(self._cluster, changelog, number, self._copies)
            replica = self._replicas[number]
            known = self._partitions.pop(number, None)
            if known:
                known.syncing = None
            if not replica.catch_up(keep_going):
                return
            if known is None or known.store is not replica.store:
                known = ProfilePartition(replica, self._config, self._metrics, self._intake.hasher)
            known.unsynced = True
            self._partitions[number] = known
        self._assign_inputs()
        if self._paused_at is None:
            _log.info("profile partitions here: %s", sorted(assigned))

    def _assign_inputs(self) -> None:
        self._input_topics = events, rerouted = self._look_at_inputs()
        cursors = {number: partition.replica.cursor for number, partition in self._partitions.items()}
        resume_inputs(self._cluster, events, rerouted, cursors)
        self._inputs = {}
        offsets = {}
        for number, partition in self._partitions.items():
            for key, offset in cursors[number].offsets.items():
                place = (rerouted.name, number) if key == REROUTED else (events.name, key)
                self._inputs[place] = partition, key
                offsets[place] = offset
        self._reader = InputReader(self._consumer, self._intake, offsets, rerouted.name)

    def _look_at_inputs(self) -> list[Topic]:
        return [self._cluster.current(topic) for topic in (self._topics.events, self._topics.rerouted)]

    def _pause(self, error: RegistryDown) -> None:
        """Recovering goes back to the record that could not be read, and keeps this worker in the group."""
        self._stop_reading()
        if self._paused_at is None or time.monotonic() - self._paused_at >= REMINDER_SECONDS:
            self._paused_at = time.monotonic()
            _log.warning("paused, and rejecting nothing: %s", error)

    def _stand_down(self) -> None:
        """Forget all that was not committed."""
        self._metrics.recoveries.labels("profile").inc()
        self._stop_reading()
        self._batch = Batch(self._intake, self._topics, self._metrics)
        self._release(set())
        if self._committer:
            self._committer.close()
            self._committer = None

    def _release(self, keep: set[int]) -> None:
        self._inputs = {}
        for number in set(self._replicas) - keep:
            if partition := self._partitions.pop(number, None):
                partition.syncing = None  # its iterator would keep the database open
            self._replicas.pop(number).close()
            self._metrics.forget_partition("profile", number)

    def _step(self, reader: InputReader) -> None:
        settings = self._config.kafka
        syncing = any(partition.syncing for partition in self._partitions.values())
        records = reader.batch(settings.batch_size, 0 if syncing else settings.batch_seconds)
        # At every batch: the offset of a record from a topic that was made again would mean another record.
        if reader.closed or self._look_at_inputs() != self._input_topics:
            reader.close()
            return  # whoever recovers these partitions reads the records again
        self._read_at, self._dry = time.time(), set()
        self._apply(records)
        self._note_positions(reader)
        synced = self._sync()
        if records or synced or time.monotonic() - self._committed_at >= TICK_SECONDS:
            self._commit()
        if reader.outage and not records:
            raise reader.outage
        if (
            self._paused_at is not None
            and not reader.outage
            and (records or self._dry == set(self._partitions))
        ):
            self._paused_at = None
            _log.info("no longer waiting for the Schema Registry")

    def _apply(self, records: list[tuple[Place, Read]]) -> None:
        now = time.monotonic()
        for place, read in records:
            partition, key = self._inputs[place]
            self._batch.take(partition, read, key == REROUTED)
            partition.replica.cursor.offsets[key] = (read.message.offset() or 0) + 1
            partition.fed_at, partition.unsynced = now, True
            if self._batch.bytes >= COMMIT_BYTES:
                self._commit()

    def _note_positions(self, reader: InputReader) -> None:
        """Step over transaction markers, and find which partitions have nothing waiting."""
        lags: dict[int, list[int | None]] = {number: [] for number in self._partitions}
        for place, (partition, key) in self._inputs.items():
            partition.replica.cursor.offsets[key] = reader.offset(place)
            lags[partition.replica.partition].append(reader.lag(place))
        for number, each in lags.items():
            self._metrics.lag.labels("profile", number).set(sum(filter(None, each)))
        if not self._batch.rerouted:
            self._dry = {number for number, each in lags.items() if set(each) == {0}}

    def _sync(self) -> bool:
        """Bring queries up to date after a pause, or now and then under load. True if it did any of that."""
        now, worked = time.monotonic(), False
        for number, partition in self._partitions.items():
            paused = number in self._dry and now - partition.fed_at >= PAUSE_SECONDS
            overdue = now - partition.synced_at >= self._config.kafka.sync_seconds
            if partition.syncing is None and partition.unsynced and (paused or overdue):
                partition.syncing, partition.unsynced = partition.stage.sync(), False
            if partition.syncing is not None:
                worked, sent = True, 0
                for update in islice(partition.syncing, SYNCS_A_BATCH):
                    self._batch.publish(partition, update, self._read_at)
                    sent += 1
                    if self._batch.bytes >= COMMIT_BYTES:
                        return True
                if sent < SYNCS_A_BATCH:
                    partition.syncing, partition.synced_at = None, now
        return worked

    def _commit(self) -> None:
        assert self._committer is not None
        batch, self._batch = self._batch, Batch(self._intake, self._topics, self._metrics)
        sources, offsets = [], []
        for number, partition in self._partitions.items():
            partition.stage.flush()
            sources.append((partition.stage.progress(number in self._dry), partition.replica.cursor.numbers))
        for (topic, number_in_topic), (partition, key) in self._inputs.items():
            note = "" if partition.unsynced or partition.syncing else SYNCED
            offsets.append(
                TopicPartition(topic, number_in_topic, partition.replica.cursor.offsets.get(key, 0), note)
            )
        if offsets:
            self._committer.run(
                [replica for replica in self._replicas.values() if replica.is_due()],
                [*batch.output, *batch.packer.batches(self._read_at, sources)],
                (offsets, self._membership),
            )
        self._committed_at = time.monotonic()
        for number, replica in self._replicas.items():
            replica.purge_if_due()
            self._metrics.state_bytes.labels("profile", number).set(replica.size())
