"""One account in the store: a small head, a folded snapshot, and chunks of events not yet folded.

An event costs an append. The large records, the snapshot and the ids, are rewritten only by a fold.
"""

from collections.abc import Iterator
from hashlib import blake2b
from math import inf

from msgspec import Struct

from detectors.event import ACTIVITY, Event, Post
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from state.store import Store, key
from streams.formats.event_ids import unscored_id
from streams.formats.platforms.wiki_conventions import REVISION

_HEADS = key("p.head")
_SNAPSHOTS = key("p.snapshot")
_IDS = key("p.ids")
_CHUNKS = key("p.tail")
_UNSENT = key("p.unsent")

# Rough bytes of Python objects, for the cache's budget.
_ACCOUNT_BYTES, _ID_BYTES, _EVENT_BYTES, _DECODED_FACTOR = 1200, 120, 500, 2


def account_key(domain: str, account: str) -> bytes:
    """A digest, so that no key, and so no tombstone, holds a name."""
    return blake2b(key(domain, account), digest_size=16).digest()


def id_hash(event_id: str) -> bytes:
    """Among 10,000 ids, a new one is mistaken for a repeat once in 10**15 events."""
    return blake2b(event_id.encode(), digest_size=8).digest()


def remembered_id(event: Event, event_id: str) -> bytes:
    """An id that was made from the content is remembered without the votes, which a later export changes."""
    return id_hash((event.votes is not None and unscored_id(event)) or event_id)


def stored_accounts(store: Store, *, unsent: bool = False) -> Iterator[bytes]:
    """The key of every account, erased ones too; or of those with changes that no update has carried."""
    table = _UNSENT if unsent else _HEADS
    return (stored.removeprefix(table) for stored, _ in store.scan(table))


class Head(Struct, array_like=True, gc=False):
    """An account's bookkeeping. With only `version`, `sent` and `erased` set, it is a tombstone."""

    version: int = 0
    sent: int = 0  # the version of the last update, of any cause
    erased: float = -inf  # events up to this time were erased
    forgotten: float = -inf  # the time of the newest id that is no longer remembered
    events: int = 0  # posts and edits
    published: int = 0  # `events` at the last deciding update
    checkpoint: int = 0  # `events` at the last checkpoint
    review: int = 0  # `events` at which a checkpoint or a timer next needs attention
    first: float = inf  # the time of the earliest post, edit or sign-up
    latest: float = -inf  # of the latest event of any kind
    oldest_post: float = inf  # of the oldest post still held
    registered: float = inf  # the earliest `registered_at`
    judged: float = -inf  # the newcomer windows that end by this time are done
    wake: float = inf  # when its timer is due
    chunks: int = 0
    tail_chars: int = 0
    oldest_identifier: float = inf  # no identifier here or in the last update was last used before this
    identified: float = -inf  # see `identifier_turn`
    identifier_due: float = inf  # when a new identifier that had to wait is published
    announced: float = -inf  # the time of the last post that an update told of
    inherited: float = -inf  # events up to this time were stored in state format 1


class Account:
    """An account in memory. Nothing reaches the store before `save`, except `erase`."""

    def __init__(self, store: Store, key: bytes) -> None:
        self.key = key
        self._store = store
        head = store.get(_HEADS + key)
        self.head = decode(head, Head) if head else Head()
        self.ids: dict[bytes, float] = {}  # id hash -> event time
        self.tail: list[Event] = []
        self._unread = bool(head)  # the store may have a snapshot that is not in memory
        if head:
            self._load()
        self.weight = 0  # bytes of memory at the last `save`
        self._snapshot: Snapshot | None = None
        self._snapshot_bytes = 0
        self._folded = False  # since the last `save`
        self._saved_events = len(self.tail)
        self._listed_unsent = self.head.sent != self.head.version

    def _load(self) -> None:
        if ids := self._store.get(_IDS + self.key):
            self.ids = decode(ids, dict[bytes, float])
        for number in range(self.head.chunks):
            self.tail += decode(self._required(self._chunk(number)), list[Event])
        self.ids.update((remembered_id(e, e.id), e.time) for e in self.tail if e.id is not None)

    def snapshot(self) -> Snapshot | None:
        """What the last fold gave; the tail is not in it. None if the account holds nothing."""
        if self._unread:
            self._unread = False
            if stored := self._store.get(_SNAPSHOTS + self.key):
                self._snapshot, self._snapshot_bytes = decode(stored, Snapshot), len(stored)
        if self._snapshot is None and self.tail:
            return Snapshot(self.tail[0].domain, self.tail[0].account)
        return self._snapshot

    def replace_tail(self, snapshot: Snapshot) -> None:
        """Take a snapshot that includes the tail."""
        self._snapshot, self._folded, self._unread = snapshot, True, False
        self.tail, self._saved_events = [], 0
        self.head.tail_chars = 0
        self.head.oldest_post = snapshot.posts[0].time if snapshot.posts else inf

    def has_inherited(self, event: Event, event_id: str) -> bool:
        """Whether state format 1 counted this event, under a hash other than `remembered_id`."""
        return id_hash(event_id) in self.ids or (event_id.startswith(REVISION) and self._has_revision(event))

    def _has_revision(self, revision: Event) -> bool:
        """That format knew a wiki edit by the id that one stream gave it."""
        snapshot = self.snapshot()
        if snapshot is None or revision.time not in self.ids.values():
            return False
        held: list[Post | Event] = [*snapshot.posts, *(e for e in self.tail if e.kind in ACTIVITY)]
        then = [post for post in held if post.time == revision.time]
        if not then:
            return not snapshot.posts or revision.time < snapshot.posts[0].time
        return any(post.item == revision.item and not (post.id or "").startswith(REVISION) for post in then)

    def forget_ids(self, keep: int) -> int:
        """Keep the ids of the newest events, and return how many went.

        Newest by event time, not arrival: were a far-future id forgotten, every later event would be late.
        """
        excess = len(self.ids) - keep
        if excess <= 0:
            return 0
        for time, digest in sorted(zip(self.ids.values(), self.ids, strict=True))[:excess]:
            del self.ids[digest]
            self.head.forgotten = max(self.head.forgotten, time)
        return excess

    def erase(self, until: float) -> None:
        """Delete everything but a tombstone, at a new version."""
        self._delete_chunks()
        self._store.delete(_SNAPSHOTS + self.key)
        self._store.delete(_IDS + self.key)
        version = self.head.version + 1
        self.head = Head(version, sent=version, erased=max(until, self.head.latest))
        self.ids, self.tail, self._snapshot = {}, [], None
        self._folded, self._saved_events, self._snapshot_bytes = False, 0, 0

    def save(self) -> None:
        store, head = self._store, self.head
        if self._folded:
            self._delete_chunks()
            snapshot = encode(self._snapshot)
            store.put(_SNAPSHOTS + self.key, snapshot)
            store.put(_IDS + self.key, encode(self.ids))
            self._folded, self._snapshot_bytes = False, len(snapshot)
        if len(self.tail) > self._saved_events:
            store.put(self._chunk(head.chunks), encode(self.tail[self._saved_events :]))
            head.chunks += 1
            self._saved_events = len(self.tail)
        unsent = head.sent != head.version
        if unsent and not self._listed_unsent:
            store.put(_UNSENT + self.key, b"")
        elif self._listed_unsent and not unsent:
            store.delete(_UNSENT + self.key)
        self._listed_unsent = unsent
        store.put(_HEADS + self.key, encode(head))
        self.weight = (
            _ACCOUNT_BYTES
            + _ID_BYTES * len(self.ids)
            + _EVENT_BYTES * len(self.tail)
            + _DECODED_FACTOR * (head.tail_chars + self._snapshot_bytes)
        )

    def _chunk(self, number: int) -> bytes:
        return _CHUNKS + self.key + number.to_bytes(2)

    def _delete_chunks(self) -> None:
        for number in range(self.head.chunks):
            self._store.delete(self._chunk(number))
        self.head.chunks = 0

    def _required(self, stored: bytes) -> bytes:
        value = self._store.get(stored)
        if value is None:
            raise RuntimeError(f"the profile state is corrupt: {stored!r} is missing")
        return value
