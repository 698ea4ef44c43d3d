"""Keeps the statistics of the domains that reviewers are looking at.

They are computed from a read-only copy of the state, on a thread of their own, which holds up neither a
page nor a link stage.
"""

import asyncio
import logging
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from detectors.errors import SockwatchError
from sockwatch.api.state import State
from sockwatch.console.domain_stats import DomainStats, compute_stats
from sockwatch.console.errors import unavailable
from sockwatch.console.fingerprint import Fingerprint, fingerprint
from streams.config import Config

KEPT = 16  # domains
# A state that keeps changing is read again after this pause, and in at most a twentieth of the time.
PAUSE_SECONDS, PAUSE_FACTOR = 5.0, 20
# Outdated statistics that nobody has used for this long are dropped: they may name erased accounts.
IDLE_SECONDS = 900.0

_log = logging.getLogger(__name__)


@dataclass
class _Slot:
    used: float = 0.0
    made: float = 0.0
    stats: DomainStats | None = None
    failure: str | None = None
    fingerprint: Fingerprint | None = None
    tried: asyncio.Event = field(default_factory=asyncio.Event)


class StatsCache:
    def __init__(self, directory: Path, config: Config) -> None:
        self._directory, self._config = directory, config
        self._slots: dict[str, _Slot] = {}
        self._thread = ThreadPoolExecutor(1, "stats")
        self._wake = asyncio.Event()
        self._closed = False

    def ready(self, domain: str) -> DomainStats | None:
        """The statistics, if there are any. Asking does not start computing them."""
        slot = self._slots.get(domain)
        return slot.stats if slot else None

    def want(self, domain: str) -> None:
        if domain not in self._slots:
            if len(self._slots) == KEPT:
                del self._slots[min(self._slots, key=lambda name: self._slots[name].used)]
            self._slots[domain] = _Slot()
            self._wake.set()
        self._slots[domain].used = time.monotonic()

    async def get(self, domain: str, patience: float | None) -> DomainStats:
        """The latest, at once. It waits only for a domain's first, and then for `patience` seconds."""
        self.want(domain)
        slot = self._slots[domain]
        if not slot.tried.is_set():
            try:
                await asyncio.wait_for(slot.tried.wait(), patience)
            except TimeoutError:
                raise unavailable("the figures of this domain are still being computed") from None
        if slot.stats is None:
            raise unavailable(f"the figures of this domain could not be computed: {slot.failure}")
        return slot.stats

    async def run(self) -> None:
        """Until it is cancelled."""
        due = 0.0
        try:
            while True:
                self._wake.clear()
                if chosen := self._next(again=time.monotonic() >= due):
                    started = time.monotonic()
                    await self._renew(*chosen)
                    ended = time.monotonic()
                    due = ended + max(PAUSE_SECONDS, PAUSE_FACTOR * (ended - started))
                else:
                    await _woken(self._wake, 1.0)
        finally:
            self._closed = True
            self._thread.shutdown(cancel_futures=True)

    def _next(self, again: bool) -> tuple[str, _Slot] | None:
        """A domain with no statistics; or with `again`, outdated ones. They take turns."""
        slots = list(self._slots.items())
        if first := next((entry for entry in slots if not entry[1].tried.is_set()), None):
            return first
        now = fingerprint(self._directory) if slots and again else None
        outdated = [(domain, slot) for domain, slot in slots if now is not None and slot.fingerprint != now]
        for domain, slot in outdated:
            if time.monotonic() - slot.used > IDLE_SECONDS:
                del self._slots[domain]
        return min((e for e in outdated if e[0] in self._slots), key=lambda e: e[1].made, default=None)

    async def _renew(self, domain: str, slot: _Slot) -> None:
        slot.fingerprint, slot.made = fingerprint(self._directory), time.monotonic()
        try:
            slot.stats = await asyncio.wrap_future(self._thread.submit(self._compute, domain))
        except Exception as error:
            slot.failure, slot.fingerprint = str(error), None
            _log.warning("the statistics failed: %s", error, exc_info=not isinstance(error, SockwatchError))
        slot.tried.set()

    def _compute(self, domain: str) -> DomainStats:
        with State(self._directory, self._config) as state:
            return compute_stats(state.domain(domain), self._check)

    def _check(self) -> None:
        if self._closed:
            raise CancelledError


async def _woken(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()
