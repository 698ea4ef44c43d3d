"""Runs one link partition on a thread of its own, so that no refit or restore stalls the event loop."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, Protocol, TypeVar

from confluent_kafka import KafkaException

from streams.kafka import clients
from streams.kafka.clients import RETRY_SECONDS
from streams.kafka.link_partition import LinkPartition
from streams.kafka.replica import Record
from streams.metrics import Metrics

T = TypeVar("T")
Role = Literal["owner", "standby"]

# When this many records wait, Faust stops fetching.
INBOX_RECORDS = 256
# Handed to the thread at a time; a query waits for one such batch at most.
BATCH_BYTES = 512 * 1024

_log = logging.getLogger(__name__)


class Group(Protocol):
    """What a task needs of the consumer group."""

    async def seek(self, role: Role, partition: int, offset: int) -> None:
        """Move the feed of that role: the snapshots for an owner, the changelog for a standby."""

    async def confirm(self, partition: int, offset: int) -> bool:
        """Commit an offset. Only the partition's owner can."""


class LinkTask:
    """`run` lasts until the role is None."""

    def __init__(self, partition: LinkPartition, group: Group, metrics: Metrics) -> None:
        self.partition = partition
        self.role: Role | None = None
        self.last_offset: int | None = None  # of the last batch handled
        self._group = group
        self._metrics = metrics
        self._thread = ThreadPoolExecutor(1, f"link-{partition.number}")
        self._inbox: asyncio.Queue[tuple[Role, Record]] = asyncio.Queue(INBOX_RECORDS)
        self._wake = asyncio.Event()
        self._term = 0  # counts the times a role was given
        self._assumed = -1  # the term whose role is in force
        self._doubted = False

    @property
    def owns(self) -> bool:
        """Whether the stage is running here."""
        return self.role == "owner" and self._assumed == self._term

    def assign(self, role: Role | None) -> None:
        self.role, self._doubted = role, False
        self._term += 1
        self._drop_inbox()
        self._wake.set()

    async def receive(self, role: Role, record: Record) -> None:
        if role == self.role:
            await self._inbox.put((role, record))
            self._wake.set()

    async def call(self, function: Callable[[], T]) -> T:
        """Run a function on the partition's thread, between two batches."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, function)

    async def run(self) -> None:
        try:
            while self.role is not None:
                try:
                    await (self._work if self._assumed == self._term else self._assume)(self.role)
                except KafkaException as error:
                    clients.raise_if_refused(error)
                    await self._stand_down(clients.describe(error))
        finally:
            self.assign(None)
            await self.call(self.partition.close)
            self._thread.shutdown(wait=False)

    async def _assume(self, role: Role) -> None:
        term, partition = self._term, self.partition
        # A worker that was fenced may be the stale one, and must not fence the true owner in return.
        if (
            role == "owner"
            and self._doubted
            and not await self._group.confirm(partition.number, partition.resume_at)
        ):
            self._drop_inbox()
            await asyncio.sleep(RETRY_SECONDS)
            return
        become = partition.take_over if role == "owner" else partition.stand_by
        if await self.call(lambda: become(lambda: self._term == term)) and self._term == term:
            self._assumed, self._doubted = term, False
            _log.info("link partition %d is here as %s", partition.number, role)
            start = partition.resume_at if role == "owner" else partition.replica.position
            await self._group.seek(role, partition.number, start)

    async def _work(self, role: Role) -> None:
        if self._inbox.empty():
            self._wake.clear()
            await self._wake.wait()
            return
        term, partition, records = self._term, self.partition, self._batch(role)
        if role == "owner":
            more_waiting = not self._inbox.empty()
            offset = await self.call(lambda: partition.process(records, more_waiting))
            self.last_offset = records[-1].offset if records else self.last_offset
            if offset is not None:
                _log.warning(
                    "link partition %d missed snapshots: back to offset %d", partition.number, offset
                )
                self._metrics.rewinds.inc()
        else:
            offset = await self.call(lambda: partition.follow(records, lambda: self._term == term))
        if offset is not None:
            await self._group.seek(role, partition.number, offset)

    async def _stand_down(self, reason: str) -> None:
        _log.warning("link partition %d goes back to the changelog: %s", self.partition.number, reason)
        self._metrics.recoveries.labels("link").inc()
        self._assumed, self._doubted = -1, True
        await self.call(self.partition.stand_down)
        await asyncio.sleep(RETRY_SECONDS)

    def _batch(self, role: Role) -> list[Record]:
        records, size = [], 0
        while size < BATCH_BYTES and not self._inbox.empty():
            meant_for, record = self._inbox.get_nowait()
            if meant_for == role:
                records.append(record)
                size += len(record.value or b"")
        return records

    def _drop_inbox(self) -> None:
        """Taking up a role moves the feed back to where it is needed."""
        while not self._inbox.empty():
            self._inbox.get_nowait()
