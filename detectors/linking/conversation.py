"""Whether two accounts have been talking with each other."""

from bisect import bisect_left

from detectors.event import DAY, HOUR
from detectors.snapshot import Snapshot

# Posts this close are in one conversation: on one item, or where posts have no item, as in a chat.
_ON_AN_ITEM, _WITHOUT_ITEM = 7 * DAY, HOUR / 2
_POSTS = 32


def conversation(newer: Snapshot, older: Snapshot) -> tuple[bool, float]:
    """Whether one replied to the other, and the share of the newer's texts in the older's conversations."""
    replied = any(post.reply_to == b.account for a, b in ((newer, older), (older, newer)) for post in a.posts)
    written = [post for post in newer.posts[-_POSTS:] if post.text]
    times: dict[str | None, list[float]] = {post.item: [] for post in written}
    for post in older.posts:
        if post.item in times:
            times[post.item].append(post.time)
    shared = 0
    for post in written:
        theirs, reach = times[post.item], _WITHOUT_ITEM if post.item is None else _ON_AN_ITEM
        nearest = bisect_left(theirs, post.time - reach)
        shared += nearest < len(theirs) and theirs[nearest] <= post.time + reach
    return replied, shared / max(len(written), 1)
