"""An account's first day and first month.

The earliest edits are kept, 19 bytes each, and the rest are summed by window. So the state is bounded,
the paper's variables are exact however busy the account is, and a late event or sign-up time that
moves the start of the windows only changes which of the kept edits they hold.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple
from zlib import crc32

import numpy as np
from msgspec import Struct

from detectors.event import ACTIVITY, DAY, Event
from detectors.nonverbal.settings import NewcomerSettings, SectionGroups, section_key

GROUPS = ("article", "article talk", "user", "user talk", "project", "other")
KEPT_EDITS = 64  # keeping 256 adds nothing to the first-day AUC on Wikipedia's newcomers
NO_SIZE = -(2**31)
_MAX_SIZE = 2**31 - 1


class Edit(NamedTuple):
    """A post or edit, without its words."""

    time: float
    size: int  # bytes added, negative if removed, or NO_SIZE
    item: int  # a hash; 0 if there was none
    section: int  # likewise
    group: int  # an index into GROUPS


_PACKED = struct.Struct("<diIHB")
EDIT_DTYPE = np.dtype(list(zip(Edit._fields, ("<f8", "<i4", "<u4", "<u2", "u1"), strict=True)))


class Tally(Struct, frozen=True, array_like=True, gc=False):
    """Sums over the edits of one window."""

    days: float
    groups: tuple[int, ...] = (0,) * len(GROUPS)
    sized: int = 0  # edits whose size is known
    added: int = 0
    removed: int = 0
    last: float = float("-inf")  # the time of the latest

    def plus(self, edits: Sequence[Edit]) -> "Tally":
        if not edits:
            return self
        groups, sized, added, removed = list(self.groups), self.sized, self.added, self.removed
        last = self.last
        for time, size, _, _, group in edits:
            groups[group] += 1
            if time > last:
                last = time
            if size != NO_SIZE:
                sized += 1
                if size > 0:
                    added += size
                else:
                    removed -= size
        return Tally(self.days, tuple(groups), sized, added, removed, last)


class Opening(NamedTuple):
    """What an account did from its start to some moment. There is at least one edit."""

    registered: float | None
    edits: list[Edit]  # the kept ones, oldest first
    tally: Tally  # of them all


class EarlyActivity(Struct, frozen=True, omit_defaults=True):
    start: float | None = None  # of the windows: the sign-up or the first edit, whichever is earlier
    registered: float | None = None
    kept: bytes = b""  # the earliest edits, packed, oldest first
    overflow: tuple[Tally, ...] = ()  # the edits that did not fit, by window
    edited: bool | None = None  # whether any event was an edit rather than a post; None in state format 1

    def fold(self, events: Sequence[Event], settings: NewcomerSettings) -> "EarlyActivity":
        span = settings.windows_days[-1] * DAY
        start, registered, kept, overflow = self.start, self.registered, self.kept, self.overflow
        edited = self.edited
        for event in events:
            signed_up = event.registered_at
            if signed_up is None and event.kind == "register":
                signed_up = event.time
            if signed_up is not None and (registered is None or signed_up < registered):
                registered = signed_up
                start = signed_up if start is None else min(start, signed_up)
            if event.kind not in ACTIVITY:
                continue
            edited = edited or event.kind == "edit"
            if start is None or event.time < start:
                start = event.time
            if event.time >= start + span:
                continue
            kept = _insert(kept, event, settings.sections)
            if len(kept) > KEPT_EDITS * _PACKED.size:
                kept, latest = kept[: -_PACKED.size], Edit._make(_PACKED.unpack(kept[-_PACKED.size :]))
                overflow = tuple(
                    tally.plus([latest]) if latest.time < start + tally.days * DAY else tally
                    for tally in overflow or map(Tally, settings.windows_days)
                )
        if kept is self.kept and (registered, edited) == (self.registered, self.edited):
            return self
        return EarlyActivity(start, registered, kept, overflow, edited)

    def closes(self, days: float) -> float:
        """When a window ends; never, for an account that has not begun."""
        return float("inf") if self.start is None else self.start + days * DAY

    def edits(self, before: float) -> list[Edit]:
        return [Edit._make(edit) for edit in _PACKED.iter_unpack(self.kept) if edit[0] < before]

    def window(self, days: float) -> Opening | None:
        """All that the account did in a window; None if that is nothing."""
        edits = self.edits(self.closes(days))
        if not edits:
            return None
        rest = Tally(days)
        if len(edits) == KEPT_EDITS:
            rest = next((tally for tally in self.overflow if tally.days == days), rest)
        return Opening(self.registered, edits, rest.plus(edits))

    def opening(self, edits: list[Edit]) -> Opening:
        """The account as it was after some of its kept edits."""
        return Opening(self.registered, edits, Tally(0).plus(edits))


def _insert(kept: bytes, event: Event, groups: SectionGroups) -> bytes:
    size = event.size_delta
    if size is None and event.kind == "post" and event.text:
        size = len(event.text.encode(errors="replace"))
    packed = _PACKED.pack(
        event.time,
        NO_SIZE if size is None else max(-_MAX_SIZE, min(size, _MAX_SIZE)),
        crc32(event.item.encode(errors="replace")) if event.item else 0,
        *_place(event.section or "", groups),
    )
    at = len(kept)
    while at and _PACKED.unpack_from(kept, at - _PACKED.size)[0] > event.time:
        at -= _PACKED.size
    return kept[:at] + packed + kept[at:]


@lru_cache(maxsize=1024)
def _place(section: str, groups: SectionGroups) -> tuple[int, int]:
    """A section's hash and its group."""
    key = section_key(section)
    return crc32(key.encode(errors="replace")) & 0xFFFF, groups.by_section().get(key, len(GROUPS) - 1)
