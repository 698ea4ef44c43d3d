"""How many leads a domain sends in one UTC day of event time.

A stream cannot wait for the evening to choose the day's best. So a lead is sent if it is among the `size`
most probable of its day so far. The day's best are then all sent, and of n leads in random order about
size * (1 + ln(n / size)) are.
"""

from bisect import insort

from msgspec import Struct

from detectors.event import DAY
from state.codec import decode, encode
from state.store import Store, key

_TABLE = "case.lead.budget"
# Times the size: the most that a day sends, in any order. In random order that takes 8,000 times the size.
HARD_LIMIT = 10
# Late events find their day's spending if it is among those last spent from.
MAX_DAYS = 32


class Spending(Struct, array_like=True):
    day: int
    turn: int = 0  # grows each time that any day is spent from
    sent: int = 0
    best: list[float] = []  # the highest probabilities sent, lowest first


class LeadBudget:
    def __init__(self, store: Store, domain: str, size: int) -> None:
        self._store, self._domain, self._size = store, domain, size
        stored = (decode(value, Spending) for _, value in store.scan(key(_TABLE, domain)))
        self._days = {spent.day: spent for spent in sorted(stored, key=lambda spent: spent.turn)}

    def allows(self, probability: float, time: float) -> bool:
        spent = self._days.get(int(time // DAY))
        if spent is None:
            return self._size > 0
        if spent.sent >= HARD_LIMIT * self._size:
            return False
        return len(spent.best) < self._size or probability > spent.best[-self._size]

    def spend(self, probability: float, time: float) -> None:
        day = int(time // DAY)
        turn = next(reversed(self._days.values())).turn + 1 if self._days else 0
        spent = self._days[day] = self._days.pop(day, Spending(day))
        spent.turn, spent.sent = turn, spent.sent + 1
        insort(spent.best, probability)
        del spent.best[: -self._size]
        self._store.put(key(_TABLE, self._domain, str(day)), encode(spent))
        while len(self._days) > MAX_DAYS:
            self._store.delete(key(_TABLE, self._domain, str(self._days.pop(next(iter(self._days))).day)))
