"""What pages on a link worker may do: read the domains owned here, find the others, and publish events."""

import asyncio
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from detectors.errors import SockwatchError
from detectors.event import Event
from streams.kafka.sender import Sender
from streams.kafka.topics import Cluster

if TYPE_CHECKING:
    from streams.kafka.link_runner import LinkRunner
    from streams.kafka.link_task import LinkTask
    from streams.link.stage import LinkStage

T = TypeVar("T")

# A person is waiting for the page.
PUBLISH_SECONDS = 10.0


class NotHere(SockwatchError):
    """The domain belongs to another worker, or this one is still taking it over."""


class LinkAccess:
    """Use it on the worker's event loop.

    A function given to `run` or `run_everywhere` runs on the stage's own thread, between two batches, and
    holds up that partition meanwhile. It must only read, and return nothing that reads the store later.
    """

    def __init__(self, runner: "LinkRunner", cluster: Cluster, url: str) -> None:
        self.url = url
        self._runner = runner
        self._cluster = cluster

    @property
    def warning(self) -> str | None:
        """Why some domains cannot be reached from here, until an operator mends it."""
        return self._runner.url_clash()

    async def domains(self) -> list[str]:
        """Those that are owned here."""
        return sorted(
            name for names in await self.run_everywhere(lambda stage: stage.domains()) for name in names
        )

    async def run(self, domain: str, function: Callable[["LinkStage"], T]) -> T:
        """Raises `NotHere`. The stage is the one that would hold the domain, whether or not it exists."""
        task = self._runner.tasks.get(self._cluster.topics.snapshots.partition_of(domain))
        results = await _run_on(task, function) if task else []
        if not results:
            raise NotHere(self.warning or "this worker does not own the domain now")
        return results[0]

    async def run_everywhere(self, function: Callable[["LinkStage"], T]) -> list[T]:
        """One result for each partition that is owned here."""
        calls = [_run_on(task, function) for task in self._runner.tasks.values()]
        return [result for results in await asyncio.gather(*calls) for result in results]

    def owner(self, domain: str) -> str | None:
        """The base URL of the domain's owner, which may be `url`. None before the first rebalance."""
        return self._runner.owner_urls().get(self._cluster.topics.snapshots.partition_of(domain))

    def peers(self) -> list[str]:
        """The base URLs of the other workers that own any partition."""
        return sorted(set(self._runner.owner_urls().values()) - {self.url})

    async def publish(self, event: Event) -> None:
        """Returns once the events topic holds it, or raises `SockwatchError`."""

        def send() -> None:
            with Sender(self._cluster, PUBLISH_SECONDS) as sender:
                if reject := sender.send(event):
                    raise SockwatchError(reject.message)

        await asyncio.to_thread(send)


async def _run_on(task: "LinkTask", function: Callable[["LinkStage"], T]) -> list[T]:
    """The result, or nothing if the stage is not running here."""

    def guarded() -> list[T]:
        owner = task.partition.owner
        return [function(owner.stage)] if owner else []

    return await task.call(guarded) if task.owns else []
