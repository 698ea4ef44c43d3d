"""A link worker as the console's source."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from detectors.errors import SockwatchError
from detectors.event import Event
from sockwatch.api.moderation import Review, verdict_events_at
from sockwatch.console.details import find_case
from sockwatch.console.errors import HttpError, not_found, unavailable
from streams.kafka.access import LinkAccess, NotHere
from streams.link.stage import LinkStage
from streams.link.view import DomainView

T = TypeVar("T")

# How long a reviewer waits for a verdict to pass both stages, before being told that it is on its way.
ARRIVAL_SECONDS, _POLL_SECONDS = 3.0, 0.05


class LiveSource:
    def __init__(self, access: LinkAccess) -> None:
        self._access = access

    @property
    def warning(self) -> str | None:
        return self._access.warning

    async def domains(self) -> list[str]:
        return await self._access.domains()

    async def read(self, domain: str, function: Callable[[DomainView], T]) -> T:
        def call(stage: LinkStage) -> T:
            if domain not in stage.domains():
                raise not_found(f"there is no domain {domain!r}")
            return function(stage.view(domain))

        try:
            return await self._access.run(domain, call)
        except NotHere:
            raise unavailable(self.warning or "the domain is moving between workers") from None

    async def give(self, domain: str, review: Review) -> tuple[list[Event], bool]:
        events = await self.read(domain, lambda view: _events(view, review))
        for sent, event in enumerate(events):
            try:
                await self._access.publish(event)
            except SockwatchError as error:
                raise unavailable(f"Kafka took {sent} of its {len(events)} events: {error}") from None
        deadline = time.monotonic() + ARRIVAL_SECONDS
        while time.monotonic() < deadline:
            with suppress(HttpError):  # it is in Kafka, wherever the domain goes
                if await self.read(domain, lambda view: all(_arrived(view, event) for event in events)):
                    return events, True
            await asyncio.sleep(_POLL_SECONDS)
        return events, False

    def owner(self, domain: str) -> str | None:
        url = self._access.owner(domain)
        return None if url == self._access.url else url

    def peers(self) -> list[str]:
        return self._access.peers()

    async def run(self) -> None:
        """The link stage keeps itself current."""


def _events(view: DomainView, review: Review) -> list[Event]:
    case = find_case(view, review.case) if review.case else None
    for account in review.accounts if review.decision != "legitimate" else ():
        view.require(account)
    return verdict_events_at(time.time(), review, view.name, case, view.casebook.cases.pairs())


def _arrived(view: DomainView, event: Event) -> bool:
    accounts = (event.account,) if event.other is None else (event.account, event.other)
    ruling = view.casebook.cases.verdict(accounts, event.alert_kind)
    return ruling is not None and (ruling.decision, ruling.note) == (event.verdict, event.reason)
