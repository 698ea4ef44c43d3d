"""Where a console's data comes from."""

from collections.abc import Callable
from typing import Protocol, TypeVar

from detectors.event import Event
from sockwatch.api.moderation import Review
from streams.link.view import DomainView

T = TypeVar("T")


class Source(Protocol):
    @property
    def warning(self) -> str | None:
        """Why what it gives may be out of date or incomplete."""

    async def domains(self) -> list[str]:
        """Those that are held here."""

    async def read(self, domain: str, function: Callable[[DomainView], T]) -> T:
        """Run a function where the domain can be read. It must be brief, and keep no view."""

    async def give(self, domain: str, review: Review) -> tuple[list[Event], bool]:
        """Make a verdict durable. Returns its events, and whether `read` shows it already."""

    def owner(self, domain: str) -> str | None:
        """The base URL of the domain's owner, if that is another worker."""

    def peers(self) -> list[str]:
        """The base URLs of the other workers."""

    async def run(self) -> None:
        """Its work in the background, if it has any."""
