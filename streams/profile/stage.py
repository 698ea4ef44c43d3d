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
from detectors.identifiers import digests
from detectors.mentions import without_account
from detectors.settings import Settings
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from state.store import Store, key
from streams.formats.native import encode_event
from streams.messages import PURGING, Cause, Progress, Reject, Update
from streams.meter import Meter
from streams.profile.account import Account, account_key, remembered_id, stored_accounts
from streams.profile.cache import AccountCache
from streams.profile.clock import Clock
from streams.profile.domains import MAX_DOMAINS, Domains
from streams.profile.identifiers import Hasher, stored_hasher
from streams.profile.mentions import Mentions
from streams.profile.schedule import (
    ACTIVITY_PAUSE,
    EARLY_EXPIRY,
    EARLY_IDENTIFIER_EXPIRY,
    IDENTIFIER_STALE,
    Schedule,
    identifier_turn,
    next_checkpoint,
)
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
_UPGRADED = key("p.upgraded")
# These are dated by the wall clock, which may be years past a replayed stream, so they expire nothing.
_BY_REVIEWERS = ("verdict", "erase")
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
        self._mentions = Mentions(store)
        self._domains = Domains(store)
        self._on_cap = partial(meter.count, "caps")
        self._scheduled = store.get(_SCHEDULE) == encode(self._schedule)

    def apply(self, event: Event) -> Sequence[Update | Reject]:
        """Take one event. Return the updates of accounts whose timers it ran, and then its own outcome."""
        if event.identifiers:
            event = self.hasher().event(event)
        outcomes = self._apply(event)
        if event.also_in and event.kind in ("ban", "unban"):
            if len(self._domains.known) >= MAX_DOMAINS:
                self._on_cap("domains")
            for domain in self._domains.matching(event.also_in):
                if domain != event.domain and self._cache.has_events(account_key(domain, event.account)):
                    outcomes = (*outcomes, *self._apply(structs.replace(event, domain=domain)))
        return outcomes

    def redact(self, erasure: Event) -> Sequence[Update]:
        """Take an erased account's id out of the other accounts. `apply` does it for its own partition."""
        if not self._scheduled:
            self._reschedule()
        updates = []
        for stored in self._mentions.erase(erasure.domain, erasure.account, erasure.time):
            account = self._take_stored(stored)
            self._replace(account, without_account(self._fold(account), erasure.account))
            account.head.version += 1
            updates.append(self._publish(account, "redaction"))
            self._set_timer(account)
        return updates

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

    def _apply(self, event: Event) -> Sequence[Update | Reject]:
        if self._mentions.any_erased and (event.reply_to or event.reason or event.other or event.alias):
            left = self._mentions.without_erased(event)
            if left is None:
                self._meter.count("repeats", "erased")
                return ()
            event = left
        account = self._named.get((event.domain, event.account)) or self._take(event)
        head, time = account.head, event.time
        if time <= head.erased:
            self._meter.count("repeats", "erased")
            return ()
        digest = None
        if event.id is not None:
            digest = remembered_id(event, event.id)
            if digest in account.ids or (time <= head.inherited and account.has_inherited(event, event.id)):
                self._meter.count("repeats")
                return ()
            # A ban or a verdict must never be lost, and does no harm twice.
            if time <= head.forgotten and event.kind in ACTIVITY:
                return (self._late(event, head.forgotten),)
        self._meter.count("events", event.kind)

        updates: Sequence[Update] = ()
        if event.kind in _BY_REVIEWERS:
            self._clock.last = time
        elif self._clock.observe(account.key, time) and self._timers.earliest <= self._clock.now:
            updates = self._run_timers()
            head = account.head  # a new one, if the account has just expired
        if event.kind == "erase":
            return (*updates, self._erase(account, event.domain, event.account, time), *self.redact(event))

        if digest is not None:
            account.ids[digest] = time
        if event.reply_to:
            self._mentions.add(account, event.domain, event.reply_to)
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
                and not (event.identifiers or event.alias)
            ):
                return (*updates, *self._announce(account, event))
        return (*updates, *self._review(account, event))

    def _take(self, event: Event) -> Account:
        if not self._scheduled:
            self._reschedule()
        self._domains.add(event.domain)
        account = self._take_stored(account_key(event.domain, event.account))
        self._named[event.domain, event.account] = account
        return account

    def _take_stored(self, stored: bytes) -> Account:
        if len(self._cache.in_use) >= MAX_IN_USE:
            self.flush()
        return self._cache.take(stored)

    def _reschedule(self) -> None:
        """Apply changed periods, such as a new retention, to the accounts that are already stored."""
        upgrading = self._store.get(_UPGRADED) is None
        for stored in stored_accounts(self._store):
            account = self._take_stored(stored)
            if upgrading:
                self._upgrade(account)
            account.head.judged = max(account.head.judged, self._clock.now)
            self._set_timer(account)
        self._store.put(_UPGRADED, b"1")
        self._store.put(_SCHEDULE, encode(self._schedule))
        self._scheduled = True

    def _upgrade(self, account: Account) -> None:
        """Add what state format 1 did not keep. Its schedule had another shape, so this always runs."""
        account.head.inherited = account.head.latest
        if snapshot := account.snapshot():
            self._domains.add(snapshot.domain)
            self._mentions.index(account, snapshot)

    def _review(self, account: Account, event: Event) -> Sequence[Update]:
        """All that an event may need beyond the append."""
        head, time = account.head, event.time
        cause = _cause(event)
        if event.registered_at is not None:
            head.registered = min(head.registered, event.registered_at)
        if event.kind in ACTIVITY or event.kind == "register":
            head.first = min(head.first, time)
        if event.kind in ACTIVITY:
            head.oldest_post = min(head.oldest_post, time)
            if head.events >= next_checkpoint(head.checkpoint):
                head.checkpoint = head.events
                cause = "checkpoint" if head.events >= self._schedule.least else cause
        if event.identifiers:
            head.oldest_identifier = min(head.oldest_identifier, time)
        if head.events >= self._schedule.least and not cause:
            if event.kind == "register":
                cause = "register"
            elif event.identifiers and head.identifier_due == inf and _has_new_identifier(account, event):
                head.identifier_due = identifier_turn(head, time)
                cause = "identifier" if head.identifier_due == time else None
        updates: Sequence[Update] = ()
        if cause:
            updates = (self._publish(account, cause),)
            if event.kind in ACTIVITY:
                head.announced = time
        elif event.kind in ACTIVITY:
            updates = self._announce(account, event)
        if len(account.tail) >= TAIL_EVENTS or head.tail_chars >= TAIL_CHARS:
            self._fold(account)
        self._set_timer(account)
        return updates

    def _announce(self, account: Account, post: Event) -> Sequence[Update]:
        """Tell the link stage that the account is active, without a fold."""
        head = account.head
        if abs(post.time - head.announced) < ACTIVITY_PAUSE or head.events < self._schedule.least:
            return ()
        head.announced = post.time
        self._meter.count("snapshots", "activity")
        bare = Snapshot(post.domain, post.account, last_active=post.time)
        return (Update(bare, head.version, "activity", self._clock.last, self._source),)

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
        updates: list[Update] = []
        for _ in range(TIMERS_AN_EVENT):
            stored = self._timers.pop(self._clock.now)
            if stored is None:
                break
            account = self._cache.take(stored)
            account.head.wake = inf
            updates += self._wake(account)
            self._set_timer(account)
        else:
            self._meter.count("caps", "timers")
        return updates

    def _wake(self, account: Account) -> list[Update]:
        head, schedule, now = account.head, self._schedule, self._clock.now
        if schedule.next(head) > now or (snapshot := account.snapshot()) is None:
            return []
        if schedule.account_expires(head) <= now:
            return [self._erase(account, snapshot.domain, snapshot.account, head.latest)]
        causes: list[Cause] = []
        if schedule.window_ends(head) <= now:
            head.judged = now
            causes.append("window")
        elif head.identifier_due <= now:
            causes.append("identifier")
        elif schedule.goes_quiet(head) <= now:
            causes.append("quiet")
        if self._expire(account):
            causes.append("expiry")
        updates = []
        for cause in causes:
            head.version += 1
            updates.append(self._publish(account, cause))
        return updates

    def _expire(self, account: Account) -> bool:
        """Drop the posts and identifiers whose time has come. False if it has come for none."""
        head, schedule, now = account.head, self._schedule, self._clock.now
        posts_due, identifiers_due = (
            schedule.post_expires(head) <= now,
            schedule.identifier_expires(head) <= now,
        )
        if not (posts_due or identifiers_due):
            return False
        snapshot = self._fold(account)
        posts, identifiers = snapshot.posts, snapshot.identifiers
        if posts_due:
            posts = tuple(post for post in posts if post.time > now - EARLY_EXPIRY * schedule.retention)
        if identifiers_due:
            cutoff = now - EARLY_IDENTIFIER_EXPIRY * schedule.identifier_retention
            identifiers = tuple(used for used in identifiers if used.last > cutoff)
        self._replace(account, structs.replace(snapshot, posts=posts, identifiers=identifiers))
        return True

    def _fold(self, account: Account) -> Snapshot:
        snapshot = account.snapshot()
        assert snapshot is not None, "only an account with events is folded"
        if account.tail:
            before, snapshot = snapshot, fold(snapshot, account.tail, self._config, self._on_cap)
            self._mentions.update(account, before, snapshot)
            account.replace_tail(snapshot)
            if forgotten := account.forget_ids(self._config.profile.remembered_ids):
                self._meter.count("caps", "remembered_ids", forgotten)
        return snapshot

    def _replace(self, account: Account, snapshot: Snapshot) -> None:
        self._mentions.update(account, self._fold(account), snapshot)
        account.replace_tail(snapshot)

    def _current(self, account: Account) -> Snapshot | None:
        """The account with its tail folded in, and nothing changed."""
        snapshot = account.snapshot()
        return fold(snapshot, account.tail, self._config) if snapshot and account.tail else snapshot

    def _publish(self, account: Account, cause: Cause) -> Update:
        head, snapshot = account.head, self._fold(account)
        head.sent = head.version
        if cause not in PURGING:  # those are stored without being judged
            head.published, head.identifier_due = head.events, inf
        if head.oldest_identifier < inf:
            head.oldest_identifier = min([used.last for used in snapshot.identifiers], default=inf)
        self._meter.count("snapshots", cause)
        return Update(snapshot, head.version, cause, self._clock.last, self._source)

    def _erase(self, account: Account, domain: str, name: str, until: float) -> Update:
        empty = Snapshot(domain, name)
        self._cancel_timer(account)
        self._mentions.update(account, account.snapshot() or empty, empty)
        account.erase(until)
        self._meter.count("snapshots", "erase")
        return Update(empty, account.head.version, "erase", self._clock.last, self._source)

    def _late(self, event: Event, forgotten: float) -> Reject:
        self._meter.count("rejects", "late")
        message = (
            f"it cannot be told from a repeat: the account's ids up to {rfc3339(forgotten)} are no longer "
            "remembered (see profile.remembered_ids)"
        )
        return Reject(f"event {event.id}", "late", message, encode_event(event).decode())


def _cause(event: Event) -> Cause | None:
    """Why the event is published at once, whatever the account's size."""
    if event.kind == "profile" and event.identifiers and not (event.profile or event.name or event.alias):
        return None  # a sign-in, which matters only if it brings something new
    return _PUBLISHED_AT_ONCE.get(event.kind) or ("profile" if event.alias else None)


def _has_new_identifier(account: Account, event: Event) -> bool:
    snapshot, since = account.snapshot(), event.time - IDENTIFIER_STALE
    known = snapshot.identifiers if snapshot else ()
    return not {(used.kind, used.digest) for used in known if used.last > since}.issuperset(digests(event))
