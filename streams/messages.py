"""What the profile stage tells the link stage, and what either says of an event it cannot use."""

from typing import Literal

from msgspec import Struct

from detectors.snapshot import Snapshot

Cause = Literal[
    "checkpoint",
    "register",
    "identifier",
    "quiet",
    "window",
    "profile",
    "sanction",
    "verdict",
    "expiry",
    "redaction",
    "erase",
    "activity",
    "sync",
]
# Causes that need not come with the stream, so their time says nothing of how far it has come.
BY_REVIEWERS: frozenset[Cause] = frozenset({"verdict", "redaction", "erase"})
# Causes that drop personal data, so that a store must be purged of its older copies.
PURGING: frozenset[Cause] = frozenset({"expiry", "redaction", "erase"})


class Update(Struct, frozen=True, eq=False, tag=True):
    """An account's snapshot. Updates are absolute, so a repeat is harmless: the highest `version` wins.

    A "sync" update only brings queries up to date. When one is sent depends on the runner (the end of
    a replay, a pause in a topic), so it must never influence an alert; every other cause depends on
    the events alone. An "erase" update carries an empty snapshot. A "redaction" is the snapshot without the
    name of another account, which was erased; an "expiry" is without its old posts or identifiers.

    An "activity" update only says that the account posted at `snapshot.last_active`. The rest of its
    snapshot is empty, and must never replace a stored one.
    """

    snapshot: Snapshot
    version: int  # grows with every event applied to the account, and on expiry
    cause: Cause
    time: float  # the time of the event that the profile stage was handling
    source: int = 0  # the profile partition that owns the account


class Progress(Struct, frozen=True, tag=True):
    """How far one profile partition has read. It follows its updates, to every link partition."""

    source: int
    time: float  # of the last event it handled
    caught_up: bool  # no input is waiting


class Reject(Struct, frozen=True):
    """An event that was not used, with all that is needed to mend it and send it again."""

    place: str  # "events.jsonl:12" or "topic[3]@1042"
    cause: str  # one of a few fixed words, safe as a metric label
    message: str
    record: str
