"""A domain's alerts by UTC day of event time: what its budget has left, and whether they surge."""

from collections import Counter
from collections.abc import Iterable

from detectors.event import DAY
from streams.cases.entry import Entry

HISTORY_DAYS = 28  # whole weeks, so that no weekday counts more than another


class Volume:
    """Counted from the entries, so it stores nothing."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._decided: Counter[float] = Counter()
        self._sent: Counter[float] = Counter()
        for entry in entries:
            self.count(entry, 1)

    def count(self, entry: Entry, step: int) -> None:
        if entry.finding:
            day = entry.finding.time // DAY
            self._decided[day] += step
            self._sent[day] += 0 if entry.withheld else step

    def sent(self, time: float) -> int:
        return self._sent[time // DAY]

    def surge(self, time: float) -> float:
        """The alerts of today or yesterday, whichever has more, over one more than the usual for a day.

        The usual is the mean of the four weeks before, from the first day of them that had an alert.
        """
        today, decided = time // DAY, self._decided.get
        if not (recent := max(decided(today, 0), decided(today - 1, 0))):
            return 0.0
        history = [decided(today - 2 - age, 0) for age in range(HISTORY_DAYS)]
        days = max((age + 1 for age, count in enumerate(history) if count), default=1)
        return recent / (1 + sum(history) / days)
