"""One worker process: its stages, its sinks and its web server, started and stopped together."""

import asyncio
import logging
import os
import signal
import socket
import sys
import threading
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from hashlib import blake2b
from pathlib import Path
from typing import Literal, Protocol

from aiohttp.web import Application, AppRunner, SockSite
from msgspec import Struct

from state.directory import StateDirectory
from streams.config import Config
from streams.formats.wire import Decoder
from streams.kafka import clients, tls, topic_checks, web
from streams.kafka.access import LinkAccess
from streams.kafka.directory import Copies
from streams.kafka.relay import AlertSink, Relay
from streams.kafka.topics import Cluster
from streams.metrics import Metrics, Stage
from streams.remembered import remember

Stages = Literal["profile", "link", "all"]
Mount = Callable[[Application, LinkAccess], None]

# Under the 30 s that Kubernetes allows. Cutting a stop short is as safe as any crash.
STOP_SECONDS = 20.0
# The event loop waits this long for a busy stage's thread at each turn. Python's default is 5 ms.
SWITCH_SECONDS = 0.001

_log = logging.getLogger(__name__)


class Service(Struct, frozen=True):
    """What one worker runs, and where it listens."""

    directory: Path
    stages: Stages = "all"
    host: str = "127.0.0.1"
    port: int | None = None
    url: str | None = None  # at which other workers reach this one
    mount: Mount | None = None  # adds pages to a link worker's server, before it starts
    sinks: Mapping[str, AlertSink] = {}  # by name; they get the alerts of the whole deployment


class _Runner(Protocol):
    @property
    def ready(self) -> bool: ...


def serve(service: Service, config: Config) -> None:
    """Run on the main thread until SIGTERM or SIGINT. Raises what made a stage fail."""
    Decoder(config.input)  # refuses a format that no record can have, before anything is made
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # until there is something to stop
    sys.setswitchinterval(SWITCH_SECONDS)
    with (
        StateDirectory(service.directory, runner="worker") as state,
        web.listen(service.host, service.port) as listener,
    ):
        cluster = Cluster.open(config.kafka)
        if changed := remember(state.path, config):
            _log.info("these settings differ from the last run's: %s", ", ".join(changed))
        for warning in topic_checks.warnings(cluster.topics, config.kafka):
            _log.warning("%s", warning)
        if service.stages != "profile":
            tls.check_brokers(config.kafka, clients.brokers(config.kafka))
        worker = _Worker(service, config, cluster, state.path.resolve(), listener)
        try:
            asyncio.run(worker.run())
        finally:
            if worker.deadline:
                worker.deadline.cancel()


class _Worker:
    def __init__(
        self, service: Service, config: Config, cluster: Cluster, directory: Path, listener: socket.socket
    ) -> None:
        self._service = service
        self._config = config
        self._cluster = cluster
        self._directory = directory
        self._listener = listener
        self._url = (service.url or web.base_url(listener)).rstrip("/")
        self._metrics = Metrics()
        self._runners: dict[Stage, _Runner] = {}
        self._application = web.application(self._metrics, self._readiness)
        self._jobs: list[Callable[[], Awaitable[None]]] = []
        self._threads = ThreadPoolExecutor(1 + len(service.sinks), "worker")
        self._stop = asyncio.Event()
        self._stop_threads = threading.Event()
        self.deadline: threading.Timer | None = None

    async def run(self) -> None:
        if self._service.stages != "link":
            self._add_profile()
        if self._service.stages != "profile":
            self._add_link()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, self._begin_stop, None)
        server = AppRunner(self._application, access_log=None, shutdown_timeout=2.0)
        await server.setup()
        await SockSite(server, self._listener).start()
        _log.info(
            "running %s for %s.* at %s", " and ".join(self._runners), self._config.kafka.prefix, self._url
        )
        failures = await asyncio.gather(*map(self._supervise, self._jobs))
        await server.cleanup()
        for failure in filter(None, failures):
            raise failure
        _log.info("stopped")

    def _add_profile(self) -> None:
        from streams.kafka.profile_runner import ProfileRunner

        copies, changelog = Copies(self._directory, "profile"), self._cluster.topics.profile_changelog
        copies.claim(changelog.name, changelog.id)
        # The same after a restart, so that the new process aborts the transaction that the old one left open.
        identity = f"{socket.gethostname()} {self._listener.getsockname()} {self._directory}"
        name = blake2b(os.fsencode(identity), digest_size=8).hexdigest()
        self._runners["profile"] = runner = ProfileRunner(
            self._cluster, self._config, copies, self._metrics, name
        )
        self._add_thread(runner.run)

    def _add_link(self) -> None:
        from streams.kafka.link_runner import LinkRunner

        changelog = self._cluster.topics.link_changelog
        Copies(self._directory, "link").claim(changelog.name, changelog.id)
        runner = LinkRunner(self._cluster, self._config, self._directory, self._metrics, self._url)
        self._runners["link"] = runner
        self._jobs.append(lambda: runner.run(self._stop))
        if self._service.mount:
            self._service.mount(self._application, LinkAccess(runner, self._cluster, self._url))
        for name, sink in self._service.sinks.items():
            self._add_thread(Relay(name, sink, self._cluster, self._metrics).run)

    def _add_thread(self, run: Callable[[threading.Event], None]) -> None:
        self._jobs.append(lambda: asyncio.wrap_future(self._threads.submit(run, self._stop_threads)))

    def _readiness(self) -> dict[str, bool]:
        return {stage: runner.ready and not self._stop.is_set() for stage, runner in self._runners.items()}

    async def _supervise(self, job: Callable[[], Awaitable[None]]) -> Exception | None:
        """When one job fails, all stop."""
        try:
            await job()
        except Exception as error:
            self._begin_stop(error)
            return error
        return None

    def _begin_stop(self, failure: Exception | None) -> None:
        if not self._stop.is_set():
            _log.info("stopping")
            self._stop.set()
            self._stop_threads.set()
            self.deadline = threading.Timer(STOP_SECONDS, _cut_short, [failure])
            self.deadline.start()


def _cut_short(failure: Exception | None) -> None:
    """A call to a broker that is down can block for longer than a stop may take."""
    _log.log(logging.ERROR if failure else logging.WARNING, "the stop was cut short", exc_info=failure)
    os._exit(1 if failure else 0)
