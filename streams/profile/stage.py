"""The profile stage.

What it folds and publishes depends on the events and their order alone: never on batches, restarts, the
cache or `sync`.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from math import inf

from msgspec import structs

from detectors.alert import rfc3339
from detectors.event import ACTIVITY, Event, Kind
from detectors.folding import fold
from detectors.settings import Settings
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from state.store import Store, key
from streams.formats.native import encode_event
from streams.messages import Cause, Progress, Reject, Update
from streams.meter import Meter
from streams.profile.account import Account, account_key, id_hash, stored_accounts
from streams.profile.cache import AccountCache
from streams.profile.clock import Clock
from streams.profile.identifiers import Hasher, stored_hasher
from streams.profile.schedule import EARLY_EXPIRY, Schedule, next_checkpoint
from streams.profile.timers import Timers

# A fold rewrites the whole snapshot, so it waits for this many events, or text that could fill half of a
# Kafka record at four bytes a character.
TAIL_EVENTS = 256
TAIL_CHARS = 128_000
# After a gap in the stream every account is due at once; the rest wait for the next events.
TIMERS_AN_EVENT = 256
# With this many accounts in use, the stage flushes by itself, so that the cache can drop some.
MAX_IN_USE = 4096

_CLOCK = key("p.clock")
_SCHEDULE = key("p.schedule")
_PUBLISHED_AT_ONCE: dict[Kind, Cause] = {
    "ban": "sanction",
    "unban": "sanction",
    "verdict": "verdict",
    "profile": "profile",
}


class ProfileStage:
    """Owns the accounts of one partition. After `flush`, all its state is in the store."""

    def __init__(
        self, store: Store, config: Settings, meter: Meter, source: int = 0, hasher: Hasher | None = None
    ) -> None:
        """Without a `hasher`, identifiers are hashed with the configured key or the store's own."""
        self._hasher = hasher
        self._store = store
        self._config = config
        self._meter = meter
        self._source = source
        self._schedule = Schedule.of(config)
        self._cache = AccountCache(store)
        self._named: dict[tuple[str, str], Account] = {}  # accounts in use, found without hashing the name
        self._timers = Timers(store)
        clock = store.get(_CLOCK)
        self._clock = decode(clock, Clock) if clock else Clock()
        self._scheduled = store.get(_SCHEDULE) == encode(self._schedule)

    def apply(self, event: Event) -> Sequence[Update | Reject]:
        """Take one event. Return the updates of accounts whose timers it ran, and then its own outcome."""
        account = self._named.get((event.domain, event.account)) or self._take(event)
        if event.identifiers:
            event = self.hasher().event(event)
        time = event.time
        if time <= account.head.erased:
            self._meter.count("repeats", "erased")
            return ()
        digest = None
        if event.id is not None:
            digest = id_hash(event.id)
            if digest in account.ids:
                self._meter.count("repeats")
                return ()
            # A ban or a verdict must never be lost, and does no harm twice.
            if time <= account.head.forgotten and event.kind in ACTIVITY:
                return (self._late(event, account.head.forgotten),)
        self._meter.count("events", event.kind)

        updates: Sequence[Update] = ()
        if self._clock.observe(account.key, time) and self._timers.earliest <= self._clock.now:
            updates = self._run_timers()
        if event.kind == "erase":
            return (*updates, self._erase(account, Snapshot(event.domain, event.account), time))

        head = account.head
        if digest is not None:
            account.ids[digest] = time
        account.tail.append(event)
        head.version += 1
        head.tail_chars += len(event.text)
        if time > head.latest:
            head.latest = time
        if event.kind in ACTIVITY:
            head.events += 1
            if (
                head.events < head.review
                and time >= head.oldest_post
                and len(account.tail) < TAIL_EVENTS
                and head.tail_chars < TAIL_CHARS
                and (event.registered_at is None or event.registered_at >= head.registered)
            ):
                return updates
        return (*updates, *self._review(account, event))

    def hasher(self) -> Hasher:
        if self._hasher is None:
            self._hasher = stored_hasher(self._store, self._config.identifiers)
        return self._hasher

    def flush(self) -> None:
        """Write what changed into the store. Call it before the store's commit."""
        if self._cache.in_use:
            self._cache.flush()
            self._named = {}
            self._store.put(_CLOCK, encode(self._clock))

    def sync(self) -> Iterator[Update]:
        """An update for each account with unpublished changes. The caller may flush and commit meanwhile."""
        self.flush()
        for stored in stored_accounts(self._store, unsent=True):
            account = self._take_stored(stored)
            if snapshot := self._current(account):
                account.head.sent = account.head.version
                self._meter.count("snapshots", "sync")
                yield Update(snapshot, account.head.version, "sync", self._clock.last, self._source)
        self.flush()

    def progress(self, caught_up: bool) -> Progress:
        return Progress(self._source, self._clock.last, caught_up)

    def snapshots(self) -> Iterator[Snapshot]:
        """Every account, up to its last event."""
        self.flush()
        accounts = (Account(self._store, stored) for stored in stored_accounts(self._store))
        return filter(None, map(self._current, accounts))

    def _take(self, event: Event) -> Account:
        if not self._scheduled:
            self._reschedule()
        account = self._take_stored(account_key(event.domain, event.account))
        self._named[event.domain, event.account] = account
        return account

    def _take_stored(self, stored: bytes) -> Account:
        if len(self._cache.in_use) >= MAX_IN_USE:
            self.flush()
        return self._cache.take(stored)

    def _reschedule(self) -> None:
        """Apply changed periods, such as a new retention, to the accounts that are already stored."""
        for stored in stored_accounts(self._store):
            account = self._take_stored(stored)
            account.head.judged = max(account.head.judged, self._clock.now)
            self._set_timer(account)
        self._store.put(_SCHEDULE, encode(self._schedule))
        self._scheduled = True

    def _review(self, account: Account, event: Event) -> Sequence[Update]:
        """All that an event may need beyond the append."""
        head = account.head
        cause = _PUBLISHED_AT_ONCE.get(event.kind)
        if event.registered_at is not None:
            head.registered = min(head.registered, event.registered_at)
        if event.kind in ACTIVITY or event.kind == "register":
            head.first = min(head.first, event.time)
        if event.kind in ACTIVITY:
            head.oldest_post = min(head.oldest_post, event.time)
            if head.events == next_checkpoint(head.checkpoint):
                head.checkpoint = head.events
                cause = "checkpoint" if head.events >= self._schedule.least else None
        updates = [self._publish(account, self._fold(account), cause)] if cause else []
        if len(account.tail) >= TAIL_EVENTS or head.tail_chars >= TAIL_CHARS:
            self._fold(account)
        self._set_timer(account)
        return updates

    def _set_timer(self, account: Account) -> None:
        """An account has one timer, which only ever moves earlier: one that wakes too soon is set again."""
        head = account.head
        head.review = next_checkpoint(head.checkpoint)
        if head.events < (quiet_from := self._schedule.quiet_from(head)):
            head.review = min(head.review, quiet_from)
        due = self._schedule.next(head)
        if due < head.wake:
            self._cancel_timer(account)
            self._timers.add(due, account.key)
            head.wake = due

    def _cancel_timer(self, account: Account) -> None:
        if account.head.wake < inf:
            self._timers.cancel(account.head.wake, account.key)

    def _run_timers(self) -> list[Update]:
        updates = []
        for _ in range(TIMERS_AN_EVENT):
            stored = self._timers.pop(self._clock.now)
            if stored is None:
                break
            account = self._cache.take(stored)
            account.head.wake = inf
            if update := self._wake(account):
                updates.append(update)
            self._set_timer(account)
        else:
            self._meter.count("caps", "timers")
        return updates

    def _wake(self, account: Account) -> Update | None:
        head, schedule, now = account.head, self._schedule, self._clock.now
        if schedule.next(head) > now or (snapshot := account.snapshot()) is None:
            return None
        if schedule.account_expires(head) <= now:
            return self._erase(account, Snapshot(snapshot.domain, snapshot.account), head.latest)
        cause: Cause = "quiet"
        if schedule.window_ends(head) <= now:
            head.judged, cause = now, "window"
        snapshot = self._fold(account)
        if schedule.post_expires(head) <= now:
            cutoff = now - EARLY_EXPIRY * schedule.retention
            snapshot = structs.replace(snapshot, posts=tuple(p for p in snapshot.posts if p.time > cutoff))
            account.replace_tail(snapshot)
        head.version += 1
        return self._publish(account, snapshot, cause)

    def _fold(self, account: Account) -> Snapshot:
        snapshot = account.snapshot()
        assert snapshot is not None, "only an account with events is folded"
        if account.tail:
            snapshot = fold(snapshot, account.tail, self._config, partial(self._meter.count, "caps"))
            account.replace_tail(snapshot)
            if forgotten := account.forget_ids(self._config.profile.remembered_ids):
                self._meter.count("caps", "remembered_ids", forgotten)
        return snapshot

    def _current(self, account: Account) -> Snapshot | None:
        """The account with its tail folded in, and nothing changed."""
        snapshot = account.snapshot()
        return fold(snapshot, account.tail, self._config) if snapshot and account.tail else snapshot

    def _publish(self, account: Account, snapshot: Snapshot, cause: Cause) -> Update:
        head = account.head
        head.published, head.sent = head.events, head.version
        self._meter.count("snapshots", cause)
        return Update(snapshot, head.version, cause, self._clock.last, self._source)

    def _erase(self, account: Account, empty: Snapshot, until: float) -> Update:
        self._cancel_timer(account)
        account.erase(until)
        return self._publish(account, empty, "erase")

    def _late(self, event: Event, forgotten: float) -> Reject:
        self._meter.count("rejects", "late")
        message = (
            f"it cannot be told from a repeat: the account's ids up to {rfc3339(forgotten)} are no longer "
            "remembered (see profile.remembered_ids)"
        )
        return Reject(f"event {event.id}", "late", message, encode_event(event).decode())
