"""Where one account's record names another, and the record without that name."""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from detectors.snapshot import Snapshot

ERASED = "[erased]"
# The longest name that `possible_names` finds.
_NAME_WORDS = 4
# Not beside a Latin letter or a digit. Other scripts may run on without spaces, or add endings to a name.
_LETTER = "0-9A-Za-zÀ-ÖØ-öø-ɏ"
_PUNCTUATION = "\"'“”‘’«»()[]{}<>.,;:!?@*"


def without_name(note: str, account: str) -> str:
    """The note with the account's id blanked, in any case, and with underscores for spaces.

    >>> without_name("Same as User:Ann_Lee, not Ann Leeds.", "ann lee")
    'Same as User:[erased], not Ann Leeds.'
    """
    name = "[ _]".join(map(re.escape, re.split("[ _]", account)))
    pattern = rf"{re.escape(ERASED)}|(?<![{_LETTER}]){name}(?![{_LETTER}])"
    return re.sub(pattern, ERASED, note, flags=re.IGNORECASE)


def possible_names(note: str) -> Iterator[str]:
    """Each short run of a note's words, to be tested against ids that are known only by their digests."""
    words = note.split()
    for start in range(len(words)):
        for end in range(start + 1, min(start + _NAME_WORDS, len(words)) + 1):
            yield " ".join(words[start:end]).strip(_PUNCTUATION)


def named(snapshot: Snapshot) -> set[str]:
    """The ids in its fields that are meant for one. Most values of `reply_to` may be posts' ids."""
    ids = {post.reply_to for post in snapshot.posts} | {verdict.other for verdict in snapshot.verdicts}
    return {*filter(None, ids), *snapshot.aliases}


def notes(snapshot: Snapshot) -> str:
    """What moderators wrote: verdicts' notes and bans' reasons, one a line."""
    written = [verdict.note for verdict in snapshot.verdicts] + [ban.reason for ban in snapshot.sanctions]
    return "\n".join(filter(None, written))


def without_account(snapshot: Snapshot, account: str) -> Snapshot:
    """A verdict about a pair with `account` goes whole. What the snapshot's own user wrote stays."""
    return replace(
        snapshot,
        posts=tuple(replace(p, reply_to=None) if p.reply_to == account else p for p in snapshot.posts),
        aliases=tuple(alias for alias in snapshot.aliases if alias != account),
        sanctions=tuple(
            replace(ban, reason=ban.reason and without_name(ban.reason, account))
            for ban in snapshot.sanctions
        ),
        verdicts=tuple(
            replace(verdict, note=verdict.note and without_name(verdict.note, account))
            for verdict in snapshot.verdicts
            if verdict.other != account
        ),
    )
