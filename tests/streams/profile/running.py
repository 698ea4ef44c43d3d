"""A profile stage on a store in memory, and events for it."""

from msgspec import convert

from detectors.event import DAY, Event
from state.memory import MemoryStore
from streams.config import Config
from streams.meter import Meter
from streams.profile import ProfileStage

T0 = 1_700_000_000.0
FROM_FIVE = {"link": {"min_events": 5}}
FROM_ONE = {"link": {"min_events": 0}}
FROM_TEN = {"link": {"min_events": 10}}
WITH_MODEL = {"newcomer": {"model": "unread by this stage"}}


def post(account, day, **fields):
    fields = {"id": f"{account}@{day}", "text": f"Words of {account} on day {day}."} | fields
    return Event(account, T0 + day * DAY, **fields)


def posts(account, count, day=0):
    return [post(account, day + number / 10_000) for number in range(count)]


def crowd(day):
    """Enough accounts, never seen again, to bring the stream's time to `day`."""
    return [post(f"passer-by {day} {number}", day) for number in range(3)]


class Run:
    def __init__(self, **sections):
        self.store, self.meter = MemoryStore(), Meter()
        self.config = convert({"profile": {"quiet_days": 7}} | FROM_FIVE | sections, Config)
        self.stage = ProfileStage(self.store, self.config, self.meter)

    def restart(self, **sections):
        self.stage.flush()
        self.config = convert(FROM_FIVE | sections, Config) if sections else self.config
        self.stage = ProfileStage(self.store, self.config, self.meter)

    def feed(self, events):
        return [outcome for event in events for outcome in self.stage.apply(event)]

    def told(self, events, account="ann"):
        """(cause, posts and edits) of each snapshot of one account."""
        updates = (update for update in self.feed(events) if update.cause != "activity")
        return [(u.cause, u.snapshot.events) for u in updates if u.snapshot.account == account]

    def snapshot(self, account="ann"):
        return next((s for s in self.stage.snapshots() if s.account == account), None)

    def stored(self):
        self.stage.flush()
        return b"".join(key + value for key, value in self.store.entries.items())
