"""Leaves out of an update the posts that the link stage was sent with the account's last one.

The link stage takes each source's updates once and in order, and stores them, so it has those posts through
any restart or repeat. What the profile stage remembers is only a saving: without it, it sends every post.
"""

from collections.abc import Callable, Sequence
from zlib import crc32

from cachetools import LRUCache
from msgspec import Struct, msgpack, structs

from detectors.event import Post
from detectors.snapshot import Snapshot
from streams.formats.limits import MIB
from streams.messages import Update

# For each profile partition. Most of these posts are in its cache of accounts as well.
REMEMBERED_BYTES = 32 * MIB
_POST_BYTES = 400


class Omitted(Struct, frozen=True, array_like=True, gc=False):
    """The update's posts begin with the last `count` of those that the link stage holds."""

    count: int
    checksum: int


class SentPosts:
    """One source's. Drop it when a transaction with its updates fails."""

    def __init__(self) -> None:
        self._posts: LRUCache[tuple[str, str], tuple[Post, ...]] = LRUCache(REMEMBERED_BYTES, _size)

    def shorten(self, update: Update) -> tuple[Update, Omitted | None]:
        if update.cause == "activity":  # its snapshot replaces none
            return update, None
        snapshot, posts = update.snapshot, update.snapshot.posts
        before = self._posts.pop((snapshot.domain, snapshot.account), ())
        if posts and _size(posts) <= REMEMBERED_BYTES:
            self._posts[snapshot.domain, snapshot.account] = posts
        kept = before[before.index(posts[0]) :] if posts and posts[0] in before else ()
        if not kept or posts[: len(kept)] != kept:
            return update, None
        return with_posts(update, posts[len(kept) :]), Omitted(len(kept), _checksum(kept))

    def forget(self, snapshot: Snapshot) -> None:
        self._posts.pop((snapshot.domain, snapshot.account), None)


def restored(update: Update, omitted: Omitted, latest: Callable[[str], Snapshot | None]) -> Update | None:
    """None if the posts are not held, which takes a snapshot that Kafka deleted unread."""
    held = latest(update.snapshot.account)
    kept = held.posts[-omitted.count :] if held else ()
    return with_posts(update, kept + update.snapshot.posts) if _checksum(kept) == omitted.checksum else None


def with_posts(update: Update, posts: tuple[Post, ...]) -> Update:
    return structs.replace(update, snapshot=structs.replace(update.snapshot, posts=posts))


def _size(posts: Sequence[Post]) -> int:
    return _POST_BYTES * len(posts) + sum([len(post.text) for post in posts])


def _checksum(posts: Sequence[Post]) -> int:
    """Of what an expiry or a redaction changes too, so that neither is ever undone."""
    return crc32(msgpack.encode([(float(post.time), post.reply_to, len(post.text)) for post in posts]))
