"""The link stage as a Faust app.

Faust shares out the partitions and their standbys, runs the agent that reads the snapshots, and feeds each
standby from the table's changelog. An owner writes that changelog in transactions of its own, because
nothing fences Faust's writes: a worker that woke from a pause could overwrite its successor's.
"""

import asyncio
import logging
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import faust
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import IllegalStateError, KafkaConnectionError
from faust.types import TP, EventT, StreamT
from faust.types.auth import CredentialsT

from detectors.errors import SockwatchError
from streams.config import Config
from streams.kafka import clients, faust_driver, oauth, tls
from streams.kafka.directory import Copies
from streams.kafka.link_partition import LinkPartition
from streams.kafka.link_task import LinkTask, Role
from streams.kafka.replica import Record
from streams.kafka.settings import KafkaSettings
from streams.kafka.topics import Cluster
from streams.metrics import Metrics

REPORT_SECONDS = 0.5  # between commits of the offsets, and measures of the lag
# Faust's queues are counted in records, and a batch may be a quarter of a megabyte.
QUEUED_RECORDS = 128

_log = logging.getLogger(__name__)


class LinkRunner:
    """Make it and use it on the event loop."""

    def __init__(self, cluster: Cluster, config: Config, directory: Path, metrics: Metrics, url: str) -> None:
        self.tasks: dict[int, LinkTask] = {}
        self._cluster = cluster
        self._config = config
        self._copies = Copies(directory, "link")
        self._metrics = metrics
        self._running: dict[int, asyncio.Task[None]] = {}
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._url = url
        self._stopping = False
        self._confirmed_at = 0.0
        topics = cluster.topics
        self._feeds: dict[Role, str] = {"owner": topics.snapshots.name, "standby": topics.link_changelog.name}
        self._app = app = _app(cluster, directory, url)
        raw: dict[str, Any] = {"key_serializer": "raw", "value_serializer": "raw", "acks": False}
        changelog = app.topic(topics.link_changelog.name, allow_empty=True, **raw)
        app.tables.add(_Table(self, app, name="link", changelog_topic=changelog))
        app.agent(app.topic(topics.snapshots.name, allow_empty=True, **raw), name="link")(self._agent)

    @property
    def ready(self) -> bool:
        owners = [task for task in self.tasks.values() if task.role == "owner"]
        in_touch = time.monotonic() - self._confirmed_at < self._config.kafka.session_timeout_seconds
        return in_touch and not self._app.rebalancing and all(task.owns for task in owners)

    def owner_urls(self) -> dict[int, str]:
        """The base URL of each partition's owner, as of the last rebalance."""
        owned = self._app.assignor.tables_metadata()
        return {
            number: url for url, topics in owned.items() for numbers in topics.values() for number in numbers
        }

    def url_clash(self) -> str | None:
        """A warning, if workers advertise one URL. Faust then lists the partitions of only one of them."""
        urls, assignor = self.owner_urls(), self._app.assignor
        others = set(range(self._cluster.topics.snapshots.partitions))
        others -= {place.partition for place in assignor.assigned_actives()}
        hidden = sorted(number for number in others if urls.get(number, self._url) == self._url)
        if not (urls and hidden):
            return None
        return (
            f"two workers advertise the same URL, so the cases of link partitions {hidden} cannot be shown "
            f"at {self._url}; give each worker a --host and a --url at which the others reach it"
        )

    async def run(self, stop: asyncio.Event) -> None:
        """Until `stop` is set. Raises the first failure of Faust or of a partition."""
        jobs: list[asyncio.Future[Any]] = [
            asyncio.create_task(job) for job in (self._run_app(), self._report(), stop.wait())
        ]
        try:
            done, _ = await asyncio.wait([self._failure, *jobs], return_when=asyncio.FIRST_COMPLETED)
            for finished in done:
                finished.result()
        finally:
            self._stopping = True
            for task in self.tasks.values():
                task.assign(None)
            await asyncio.gather(*self._running.values(), return_exceptions=True)
            jobs[1].cancel()
            await self._app.stop()
            for job in jobs:
                job.cancel()

    async def rebalance(self) -> None:
        """Give every partition its role, and delete the copies that are no longer kept up to date here."""
        if self._stopping:
            return
        if warning := self.url_clash():
            _log.warning("%s", warning)
        assignor = self._app.assignor
        roles: dict[int, Role] = {place.partition: "standby" for place in assignor.assigned_standbys()}
        roles |= {place.partition: "owner" for place in assignor.assigned_actives()}
        for number, task in self.tasks.items():
            task.assign(roles.get(number))
        for number in set(self.tasks) - set(roles):
            del self.tasks[number]
            await asyncio.wait([self._running.pop(number)])
        self._copies.keep_only(set(roles))
        for number in set(roles) - set(self.tasks):
            partition = LinkPartition(number, self._cluster, self._config, self._copies, self._metrics)
            self.tasks[number] = task = LinkTask(partition, self, self._metrics)
            task.assign(roles[number])
            self._running[number] = asyncio.create_task(task.run())
            self._running[number].add_done_callback(self._note_failure)

    async def receive(self, role: Role, event: EventT[bytes]) -> None:
        message = event.message
        if task := self.tasks.get(message.partition):
            await task.receive(role, Record(message.offset, message.key, message.value))

    async def seek(self, role: Role, partition: int, offset: int) -> None:
        await self._consumer.move(TP(self._feeds[role], partition), offset)

    async def confirm(self, partition: int, offset: int) -> bool:
        return await self._commit({partition: offset})

    @property
    def _consumer(self) -> faust_driver.Consumer:
        return cast(faust_driver.Consumer, self._app.consumer)

    async def _agent(self, stream: StreamT[bytes]) -> None:
        """Only hands records on: Faust would answer an exception here by skipping the record."""
        async for event in stream.events():
            await self.receive("owner", event)

    async def _run_app(self) -> None:
        await self._app.start()
        await self._app.wait_until_stopped()
        raise self._app.crash_reason or RuntimeError("Faust stopped by itself")

    async def _report(self) -> None:
        while True:
            await asyncio.sleep(REPORT_SECONDS)
            if self._app.rebalancing or not self._app.rebalancing_count:
                continue
            owned = {number: task for number, task in self.tasks.items() if task.owns}
            for number, task in owned.items():
                self._measure_lag(number, task)
            if not owned or await self._commit({n: task.partition.resume_at for n, task in owned.items()}):
                self._confirmed_at = time.monotonic()

    def _measure_lag(self, number: int, task: LinkTask) -> None:
        with suppress(AssertionError, IllegalStateError):  # aiokafka's word for "no longer assigned"
            end = self._consumer.highwater(TP(self._feeds["owner"], number))
            if end is not None and task.last_offset is not None:
                # A transaction's marker follows the last batch.
                self._metrics.lag.labels("link", number).set(max(0, end - task.last_offset - 2))

    async def _commit(self, offsets: dict[int, int]) -> bool:
        places = {TP(self._feeds["owner"], number): offset for number, offset in offsets.items()}
        return await self._consumer.commit_offsets(places, self._config.kafka.session_timeout_seconds)

    def _note_failure(self, task: asyncio.Task[None]) -> None:
        if not task.cancelled() and (error := task.exception()) and not self._failure.done():
            self._failure.set_exception(error)


class _Table(faust.Table[bytes, bytes]):
    """The link stage's state. Its partitions are the tasks' RocksDB replicas."""

    logger = faust_driver.LOGGER

    def __init__(self, runner: LinkRunner, app: faust.App, **options: Any) -> None:
        super().__init__(app, key_type=bytes, value_type=bytes, **options)
        self._runner = runner

    async def on_rebalance(self, *_: Any, **__: Any) -> None:
        await self._runner.rebalance()

    def persisted_offset(self, tp: TP) -> int | None:
        task = self._runner.tasks.get(tp.partition)
        return task.partition.replica.position - 1 if task else None

    async def on_changelog_event(self, event: EventT[bytes]) -> None:
        await self._runner.receive("standby", event)

    def apply_changelog_batch(self, batch: Iterable[EventT[bytes]]) -> None:
        """`on_changelog_event` has already passed each of them on."""


def _app(cluster: Cluster, directory: Path, url: str) -> faust.App:
    settings = cluster.settings
    session = settings.session_timeout_seconds
    return faust_driver.App(
        cluster.name("link"),
        broker=[f"kafka://{address}" for address in clients.brokers(settings)],
        broker_client_id="sockwatch",
        broker_credentials=_credentials(settings),
        broker_heartbeat_interval=min(1.0, session / 3),
        broker_max_poll_records=QUEUED_RECORDS,
        broker_request_timeout=max(90.0, 2 * session),
        broker_session_timeout=session,
        canonical_url=url,
        datadir=directory,
        tabledir=directory / "link",
        env={},  # Faust would let variables such as BROKER_URL override all of this
        recovery_consistency_check=False,
        stream_buffer_maxsize=QUEUED_RECORDS,
        table_standby_replicas=settings.standbys,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,  # the worker has one server for both stages
    )


class _TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings

    async def token(self) -> str:
        try:
            return (await asyncio.to_thread(oauth.tokens(self._settings).current)).value
        except SockwatchError as error:
            raise KafkaConnectionError(str(error)) from None  # which aiokafka waits out

    def extensions(self) -> dict[str, str]:
        return self._settings.sasl_extensions


def _credentials(settings: KafkaSettings) -> CredentialsT | None:
    context = tls.tls_context(settings)
    if not settings.security_protocol.startswith("SASL"):
        return faust.SSLCredentials(context) if context else None
    if settings.sasl_mechanism == "OAUTHBEARER":
        return faust.OAuthCredentials(oauth_cb=_TokenProvider(settings), ssl_context=context)
    return faust.SASLCredentials(
        username=settings.sasl_username,
        password=settings.sasl_password,
        mechanism=settings.sasl_mechanism,
        ssl_context=context,
    )
