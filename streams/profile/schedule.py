"""When an account is published: at which counts of events, and at which times."""

from functools import lru_cache
from math import ceil, inf
from typing import Self

from msgspec import Struct

from detectors.event import DAY, HOUR
from detectors.settings import Settings
from streams.profile.account import Head

# Evidence grows fastest at first. After these, each step adds half, so the work stays linear in the events.
FIRST_CHECKPOINTS = (*range(1, 11), 12, 15, 20, 30, 45)
GROWTH = 1.5
LONGEST_STEP = 500
# Going quiet is worth a snapshot once the unpublished events are a quarter of the published ones.
QUIET_DIVISOR = 4
# When a retained post expires, those in the last tenth of their life go too: so ten updates a period.
EARLY_EXPIRY = 0.9
# Likewise for identifiers, which are fewer and worth more: with the default, those in their last day.
EARLY_IDENTIFIER_EXPIRY = 0.99
# A newcomer model judges nobody with fewer posts and edits before a window ends.
NEWCOMER_EVENTS = 5
# An account that keeps changing its address is published for it four times at once, and then once an hour.
IDENTIFIER_BURST, IDENTIFIER_PAUSE = 4, HOUR
# A value that was last folded this long ago counts as new, since evidence weighs how close in time it is.
IDENTIFIER_STALE = 7 * DAY
ACTIVITY_PAUSE = HOUR / 4


@lru_cache(maxsize=1024)
def next_checkpoint(events: int) -> int:
    """The checkpoint after the one at `events` posts and edits.

    >>> [next_checkpoint(events) for events in (0, 20, 45, 68, 2000)]
    [1, 30, 68, 102, 2500]
    """
    grown = min(ceil(events * GROWTH), events + LONGEST_STEP)
    return next((checkpoint for checkpoint in FIRST_CHECKPOINTS if checkpoint > events), grown)


def identifier_turn(head: Head, time: float) -> float:
    """Take the account's next turn to be published for an identifier, and return its time: a leaky bucket."""
    allowance = (IDENTIFIER_BURST - 1) * IDENTIFIER_PAUSE
    # A bucket that is fuller than turns can make it was filled at a stray time, or before a backfill.
    drained = head.identified if time < head.identified <= time + allowance + DAY else time
    head.identified = drained + IDENTIFIER_PAUSE
    return max(time, drained - allowance)


class Schedule(Struct, frozen=True, array_like=True):
    """Periods are in seconds, and a due time of infinity is never."""

    quiet: float
    windows: tuple[float, ...]
    retention: float
    least: int  # posts and edits; with fewer, no detector could use a snapshot
    identifier_retention: float

    @classmethod
    def of(cls, settings: Settings) -> Self:
        windows = settings.newcomer.windows_days if settings.newcomer.model else ()
        return cls(
            settings.profile.quiet_days * DAY,
            tuple(sorted(days * DAY for days in windows)),
            (settings.profile.retention_days or inf) * DAY,
            min(NEWCOMER_EVENTS, settings.link.min_events) if windows else settings.link.min_events,
            settings.identifiers.retention_days * DAY,
        )

    def quiet_from(self, head: Head) -> int:
        """The count of posts and edits from which going quiet publishes the account."""
        return max(1, self.least, head.published + ceil(head.published / QUIET_DIVISOR))

    def goes_quiet(self, head: Head) -> float:
        return head.latest + self.quiet if head.events >= self.quiet_from(head) else inf

    def window_ends(self, head: Head) -> float:
        start = min(head.first, head.registered)
        # A window that closed before the account was first seen has nothing in it.
        done = max(head.judged, head.first)
        return next((start + length for length in self.windows if start + length > done), inf)

    def post_expires(self, head: Head) -> float:
        return head.oldest_post + self.retention

    def identifier_expires(self, head: Head) -> float:
        return head.oldest_identifier + self.identifier_retention

    def account_expires(self, head: Head) -> float:
        return inf if head.latest == -inf else head.latest + self.retention

    def next(self, head: Head) -> float:
        due = min(self.goes_quiet(head), head.identifier_due, self.identifier_expires(head))
        if self.windows:
            due = min(due, self.window_ends(head))
        if self.retention < inf:
            due = min(due, self.post_expires(head), self.account_expires(head))
        return due
