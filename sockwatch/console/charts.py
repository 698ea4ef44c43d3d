"""The geometry of charts over time. Positions are shares of the width or height, so they fit any window."""

from collections import defaultdict
from collections.abc import Sequence
from math import sqrt

from msgspec import Struct

from detectors.event import DAY
from sockwatch.console.side_by_side import BanSpan, Lane
from streams.cases.queries import AlertCount
from streams.formats.limits import LATEST

_TICKS = 4


class Scale(Struct, frozen=True):
    low: float
    high: float

    def __call__(self, value: float) -> float:
        """Values beyond either end are drawn at it."""
        return min(max((value - self.low) / ((self.high - self.low) or 1), 0.0), 1.0)

    def ticks(self) -> list[tuple[float, float]]:
        """Places and their values."""
        return [(i / _TICKS, self.low + (self.high - self.low) * i / _TICKS) for i in range(_TICKS + 1)]


class Track(Struct, frozen=True):
    lane: Lane
    days: list[tuple[float, float, float, int]]  # place, height, time, events
    bans: list[tuple[float, float, BanSpan]]  # start, width


class Timeline(Struct, frozen=True):
    scale: Scale
    tracks: list[Track]


class Bar(Struct, frozen=True):
    count: AlertCount
    left: float
    bottom: float
    sent: float  # height
    withheld: float


class Rates(Struct, frozen=True):
    scale: Scale
    width: float
    most: int
    bars: list[Bar]


def timeline(lanes: Sequence[Lane], alerted: float | None = None) -> Timeline:
    """It spans the accounts' sign-ups and activity, the start of each ban, and the alert."""
    times = [time for lane in lanes for time in (lane.registered, lane.first, lane.last) if time is not None]
    times += [ban.start for lane in lanes for ban in lane.bans] + ([] if alerted is None else [alerted])
    first, last = min(times, default=0.0), max(times, default=0.0)
    scale = Scale(first // DAY * DAY, min(last + max(DAY, (last - first) / 50), LATEST))
    most = max((count for lane in lanes for _, count in lane.days), default=1)
    tracks = [
        Track(
            lane,
            [(scale((day + 0.5) * DAY), sqrt(count / most), day * DAY, count) for day, count in lane.days],
            [
                (scale(ban.start), scale(scale.high if ban.end is None else ban.end) - scale(ban.start), ban)
                for ban in lane.bans
            ],
        )
        for lane in lanes
    ]
    return Timeline(scale, tracks)


def rates(counts: Sequence[AlertCount], period: float, now: float) -> Rates:
    """Stacked by kind. `counts` is earliest first, and not empty."""
    scale = Scale(counts[0].start, min(max(now // period * period, counts[-1].start) + period, LATEST))
    heights: defaultdict[float, int] = defaultdict(int)
    stacked = []
    for count in counts:
        stacked.append((count, heights[count.start]))
        heights[count.start] += count.sent + count.withheld
    most = max(heights.values())
    bars = [Bar(c, scale(c.start), below / most, c.sent / most, c.withheld / most) for c, below in stacked]
    return Rates(scale, scale(scale.low + period), most, bars)
