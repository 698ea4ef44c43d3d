"""A state directory as the console's source. A verdict is left for the state's writer, if it has one."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

from detectors.errors import SockwatchError
from detectors.event import Event
from sockwatch.api.moderation import Review, Submitted, submit_verdict
from sockwatch.api.state import State
from sockwatch.console.errors import HttpError, not_found
from sockwatch.console.fingerprint import fingerprint
from state.directory import StateDirectory
from streams.config import Config
from streams.link.view import DomainView

T = TypeVar("T")

# A state that is being written is opened again after this pause, and in at most a fifth of the time.
PAUSE_SECONDS, PAUSE_FACTOR = 1.0, 5
_WARMED = 2  # the domains read last, whose index is loaded before a newly opened state takes over

_log = logging.getLogger(__name__)


class StoredSource:
    def __init__(self, directory: Path, config: Config) -> None:
        self.warning: str | None = None
        self._directory, self._config = directory, config
        self._fingerprint = fingerprint(directory)
        self._state = State(directory, config)
        self._recent: deque[str] = deque(maxlen=_WARMED)
        self._reader = ThreadPoolExecutor(1, "console")  # views are not safe on two threads
        self._turn = asyncio.Lock()  # to write the state, or to open it again

    async def domains(self) -> list[str]:
        return self._state.domains()

    async def read(self, domain: str, function: Callable[[DomainView], T]) -> T:
        def call() -> T:
            if domain not in self._state.domains():
                raise not_found(f"there is no domain {domain!r}")
            return function(self._state.domain(domain))

        if domain not in self._recent:
            self._recent.append(domain)
        return await asyncio.wrap_future(self._reader.submit(call))

    async def give(self, domain: str, review: Review) -> tuple[list[Event], bool]:
        async with self._turn:
            given = await asyncio.to_thread(self._give, domain, review)
            await self._reopen()
        return given.events, given.applied and self.warning is None

    def owner(self, domain: str) -> None:
        return None

    def peers(self) -> list[str]:
        return []

    async def run(self) -> None:
        try:
            while True:
                started = time.monotonic()
                async with self._turn:
                    if fingerprint(self._directory) != self._fingerprint:
                        await self._reopen()
                await asyncio.sleep(max(PAUSE_SECONDS, PAUSE_FACTOR * (time.monotonic() - started)))
        finally:
            self._reader.shutdown(cancel_futures=True)
            self._state.close()

    def _give(self, domain: str, review: Review) -> Submitted:
        if StateDirectory(self._directory, read_only=True).runner != "embedded":
            raise HttpError(
                HTTPStatus.CONFLICT, "this state is a worker's copy; use the worker's own console"
            )
        return submit_verdict(review, state=self._directory, domain=domain, config=self._config)

    async def _reopen(self) -> None:
        seen = fingerprint(self._directory)
        try:
            fresh = await asyncio.to_thread(self._open, list(self._recent))
        except Exception as error:
            if not self.warning:
                _log.warning(
                    "cannot read the state: %s", error, exc_info=not isinstance(error, SockwatchError)
                )
            self.warning = f"This may be out of date, since the state cannot be read now: {error}"
            return
        old, self._state, self._fingerprint, self.warning = self._state, fresh, seen, None
        self._reader.submit(old.close)  # after any read that began on it

    def _open(self, domains: list[str]) -> State:
        state = State(self._directory, self._config)
        for view in map(state.domain, set(domains) & set(state.domains())):
            if account := next((a for a in view.snapshots() if a.events), None):
                view.similar(account.account, 1)
        return state
