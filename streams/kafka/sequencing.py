"""Which contents of a batch the link stage takes: every update once, and in its source's order.

Faust can repeat records, and around a rebalance it can skip some. The numbers show both.
"""

import logging
import time
from collections.abc import Callable, Iterator

from msgspec import Struct

from detectors.errors import SockwatchError
from streams.kafka.replica import Cursor
from streams.kafka.update_batches import Item, UpdateBatch
from streams.messages import Progress

# A rebalance can undo a rewind, so it is asked for again after this long.
REWIND_SECONDS = 5.0
# One rereading might have begun too late by chance: a rebalance also goes back, to the committed offset.
REREADINGS = 2

_log = logging.getLogger(__name__)


class _Gap(Struct):
    seen_at: int  # the offset at which it last showed
    asked_at: float
    rereadings: int = 0


class Sequencer:
    """Advances `cursor` as it goes. `oldest` gives the oldest offset that Kafka still holds."""

    def __init__(self, cursor: Cursor, place: str, oldest: Callable[[], int], accept_loss: bool) -> None:
        self._cursor = cursor
        self._place = place
        self._oldest = oldest
        self._accept_loss = accept_loss
        self._gaps: dict[int, _Gap] = {}
        self._rewind = False

    @property
    def resume_at(self) -> int:
        """Nothing before this offset is needed again."""
        offsets = self._cursor.offsets
        return min((offsets.get(source, 0) for source in (*offsets, *self._gaps)), default=0)

    def take_rewind(self) -> int | None:
        """The offset to go back to, once, if something was missed."""
        wanted, self._rewind = self._rewind, False
        return (
            min(self._cursor.offsets.get(source, 0) for source in self._gaps)
            if wanted and self._gaps
            else None
        )

    def accept(self, batch: UpdateBatch, offset: int) -> Iterator[Item | Progress]:
        cursor = self._cursor
        for item in batch.items:
            if self._follows(item.source, item.number - 1, offset):
                cursor.numbers[item.source] = item.number
                # A clock that is wrongly far ahead must not keep every other source from being believed.
                cursor.read_at = max(cursor.read_at, min(batch.read_at, time.time()))
                yield item
        for tick in batch.ticks:
            source, reached = tick.progress.source, tick.progress.time
            if offset >= cursor.offsets.get(source, 0) and self._follows(source, tick.number, offset):
                # "Nothing is waiting" was true at one moment. It says nothing about events read later,
                # such as a backfill whose ban is still on its way through that source.
                yield Progress(source, reached, tick.progress.caught_up and batch.read_at >= cursor.read_at)

    def _follows(self, source: int, previous: int, offset: int) -> bool:
        """Whether the update numbered `previous` is the last one taken from the source."""
        taken = self._cursor.numbers.get(source, 0)
        if previous < taken or (previous > taken and not self._given_up(source, previous - taken, offset)):
            return False
        self._cursor.numbers[source], self._cursor.offsets[source] = previous, offset
        self._gaps.pop(source, None)
        return True

    def _given_up(self, source: int, missing: int, offset: int) -> bool:
        now = time.monotonic()
        gap = self._gaps.get(source)
        if gap is None:
            self._gaps[source], self._rewind = _Gap(offset, now), True
            return False
        reread = offset < gap.seen_at or (offset == gap.seen_at and not self._rewind)
        gap.seen_at = offset
        gap.rereadings += reread
        if reread or now - gap.asked_at > REWIND_SECONDS:
            gap.asked_at, self._rewind = now, True
        # A source with a number and no offset was last seen in a topic that has since been deleted.
        last_seen = self._cursor.offsets.get(source, -1 if source in self._cursor.numbers else 0)
        if gap.rereadings < REREADINGS or self._oldest() <= last_seen:
            return False
        lost = f"Kafka deleted {missing} snapshots of profile partition {source} from {self._place} unread"
        if not self._accept_loss:
            raise SockwatchError(f"{lost}. Set kafka.accept_loss to carry on without them")
        _log.error("%s; carrying on", lost)
        return True
