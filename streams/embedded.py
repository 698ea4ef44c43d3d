"""Both stages on one RocksDB. This class owns the commit order:

1. One write batch: both stages' state, the input positions, the undelivered alerts, leads and rejects,
   and the offsets at which those belong in their files.
2. Those are appended to their files, and synced.
3. A second batch drops them from the state.

Killed before 1, a run resumes from the commit before. Killed after it, the next run repeats 2 and 3, and
step 2 skips what the files already hold. Verdicts and erasures from the inbox join step 1, and leave the
inbox after it.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

from msgspec import Struct, json

from detectors.alert import Alert
from detectors.event import Event
from state.codec import decode, encode
from state.directory import StateDirectory
from state.rocks import RocksStore
from state.store import key
from streams.config import Config
from streams.inbox import Inbox
from streams.link.stage import LinkStage
from streams.messages import PURGING, Reject, Update
from streams.meter import Meter
from streams.profile import ProfileStage
from streams.profile.rejects import RejectHasher
from streams.profile.second_process import Folded, SecondProcess
from streams.remembered import remember
from streams.sinks import LineFile

AlertSink = Callable[[Sequence[Alert]], None]

REJECTS_FILE = "rejects.jsonl"
# Uncommitted writes are held in memory, and twice more while RocksDB takes them.
COMMIT_BYTES = 48 << 20
RUN_EVENTS = 500
# Runs that the second process may be ahead, and bytes of writes that it holds before it opens the state anew.
RUNS_AHEAD = 8
LENT_BYTES = 128 << 20
# A purge rewrites the whole database, so during a run it waits a minute, and gets a twentieth of the time.
PURGE_PAUSE = 60.0
PURGE_PAUSE_FACTOR = 20
INBOX_PAUSE = 0.2  # seconds between looks

_CHANGE_BYTES = 150  # of Python objects for one write, beside its key and value
_LEDGER = key("r.ledger")
_POSITIONS = "r.position"


class Ledger(Struct):
    """What the runner still owes the world outside its state."""

    alerts_offset: int = 0
    rejects_offset: int = 0
    rejects: bytearray = bytearray()  # JSON Lines
    purge: bool = False  # erased or expired data may still be in RocksDB's files
    leads_offset: int = 0


class Embedded:
    """Feed it events, and commit them with the position they came from.

    `directory` None is a temporary state. `alerts` is a file, "-" for standard output, or a function; with
    None they wait in the state for a run that has somewhere to put them. `leads` is the same, but with None
    they are only kept for queries. `rejects` is a file, by default in the state directory. A new state
    replaces its output files, and an existing one appends to them.

    With `moderating` it is open only to take the inbox, and the state does not remember its settings.
    Whatever was not committed is dropped on `close`. After an error, close it and open it again.
    """

    def __init__(
        self,
        directory: Path | str | None,
        config: Config,
        alerts: Path | str | AlertSink | None = None,
        rejects: Path | str | None = None,
        meter: Meter | None = None,
        *,
        leads: Path | str | AlertSink | None = None,
        moderating: bool = False,
    ) -> None:
        self.config = config
        self.meter = meter or Meter()
        self._uncommitted = 0
        self._next_purge = 0.0
        self._moderating = moderating
        self.changed_settings: list[str] = []  # from the state's last run; known after the first commit
        self._remembered = moderating
        self._turn = threading.RLock()
        self._at_rest = True  # no call is under way, and none has failed
        self._server: Future[None] | None = None
        self._wanted = False  # something waits in the inbox
        self._lent = False  # the second process has the profile stage, and `self.profile` is out of date
        with ExitStack() as opened:
            directory = directory or opened.enter_context(TemporaryDirectory(prefix="sockwatch-"))
            state = opened.enter_context(StateDirectory(directory))
            self.directory = state.path
            self.store = opened.enter_context(RocksStore(state.database))
            self.profile = ProfileStage(self.store, config, self.meter)
            self.link = LinkStage(self.store, config, self.meter)
            self.hashed = RejectHasher(lambda: self.profile.hasher(), config.input)
            self.rejects_path = Path(rejects or state.path / REJECTS_FILE)
            self._rejects = opened.enter_context(closing(LineFile(self.rejects_path)))
            self._alerts, self._leads = (
                opened.enter_context(closing(LineFile(sink))) if isinstance(sink, Path | str) else sink
                for sink in (alerts, leads)
            )
            ledger = self.store.get(_LEDGER)
            self._new = ledger is None
            self._ledger = decode(ledger, Ledger) if ledger else Ledger()
            self._inbox = Inbox(state.path)
            self._deliver()
            if self._inbox.waiting():
                self.commit()
            self._opened = opened.pop_all()

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Take the inbox, and purge, even while the caller waits for input. Use only methods meanwhile."""
        ended = threading.Event()
        with ThreadPoolExecutor(1, "inbox") as pool:
            self._server = pool.submit(self._serve, ended)
            try:
                yield
            finally:
                ended.set()
        self._server.result()

    def position(self, source: str) -> int | str | None:
        """What was last committed as the position in `source`."""
        with self._working():
            stored = self.store.get(key(_POSITIONS, source))
        return None if stored is None else json.decode(stored, type=int | str)

    def feed(self, events: Iterable[Event]) -> None:
        """Run events through both stages. It never commits: only the caller knows the position."""
        with self._working():
            # The stages take long turns, since each pushes the other out of the processor's cache.
            apply, waiting = self.profile.apply, iter(events)
            while run := list(islice(waiting, RUN_EVENTS)):
                for outcome in [outcome for event in run for outcome in apply(event)]:
                    self._take(outcome)
                self._uncommitted += len(run)

    def feed_through(self, process: SecondProcess, runs: Iterator[list[Event]]) -> Iterator[int]:
        """Like `feed`, with the profile stage in `process`. Commit first, and exhaust it.

        It yields each run's length once the run may be committed. It ends before `runs` does when the inbox
        needs the profile stage or the process holds too much: then commit, and call it again.
        """
        with self._working():
            process.open(self.store, self.config)
            self._lent = True
        ahead = held = 0
        while True:
            for run in islice(runs, 0 if self._wanted or held >= LENT_BYTES else RUNS_AHEAD - ahead):
                process.send(run)
                ahead += 1
            if not ahead:
                break
            with self._working():
                folded = process.receive()
                held += self._take_folded(folded)
            ahead -= 1
            yield folded.events
        with self._working():
            self.profile, self._lent = ProfileStage(self.store, self.config, self.meter), False

    def reject(self, reject: Reject) -> None:
        """Record a piece of input that could not be read as an event, with its identifiers hashed."""
        with self._working():
            reject = self.hashed(reject)
            self.meter.count("rejects", reject.cause)
            self._ledger.rejects += json.encode(reject) + b"\n"
            self._uncommitted += 1

    @property
    def full(self) -> bool:
        """Whether it is time to commit."""
        return (
            (self._wanted and not self._lent)
            or self._uncommitted >= self.config.replay.batch_size
            or self.store.buffered_bytes + len(self._ledger.rejects) >= COMMIT_BYTES
        )

    def commit(self, positions: Mapping[str, int | str] | None = None) -> None:
        """Make what was fed durable, together with the position reached in each source, and deliver."""
        with self._working():
            if not self._remembered:
                self.changed_settings, self._remembered = remember(self.directory, self.config), True
            self._record(positions or {})
            self._deliver()
            if time.monotonic() >= self._next_purge:
                self._purge()

    def finish(self) -> None:
        """The input has run dry: bring queries up to the last event. Commit the positions first.

        More may be fed afterwards.
        """
        with self._working():
            for update in self.profile.sync():
                self.link.apply(update)
                if self.full:
                    self.commit()
            self.link.apply(self.profile.progress(caught_up=True))
            self.commit()
            self._purge()

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _working(self) -> Iterator[None]:
        """Keep the inbox's thread out; after an error, for good."""
        with self._turn:
            if self._server and self._server.done():
                self._server.result()
            before, self._at_rest = self._at_rest, False
            yield
            self._at_rest = before

    def _take(self, outcome: Update | Reject) -> None:
        if isinstance(outcome, Update):
            self._ledger.purge |= outcome.cause in PURGING
            self.link.apply(outcome)
        else:
            self._ledger.rejects += json.encode(outcome) + b"\n"

    def _take_folded(self, folded: Folded) -> int:
        """Returns about how many bytes of memory its writes take."""
        before = self.store.buffered_bytes
        for stored, value in folded.changes.items():
            if value is None:
                self.store.delete(stored)
            else:
                self.store.put(stored, value)
        written = self.store.buffered_bytes - before + _CHANGE_BYTES * len(folded.changes)
        for tally in folded.tallies:
            self.meter.count(*tally)
        for outcome in chain[Update | Reject](folded.updates, folded.rejects):
            self._take(outcome)
        self._uncommitted += folded.events
        return written

    def _serve(self, ended: threading.Event) -> None:
        """It delivers nothing, so that a sink is only ever called on the caller's thread."""
        while not ended.wait(INBOX_PAUSE):
            self._wanted = bool(self._inbox.waiting())
            with self._turn:
                # Events that were fed cannot be committed without their position, so then `full` asks.
                if self._at_rest and not (self._uncommitted or self._new or self._lent):
                    if self._wanted:
                        self._record({})
                    if time.monotonic() >= self._next_purge:
                        self._purge()

    def _take_inbox(self) -> list[Path]:
        self._wanted = False
        files = self._inbox.waiting()
        events = self._inbox.events(files, self.profile.progress(caught_up=False).time) if files else []
        self.feed(events)
        for event in events:
            # Timers that an erasure ran may have raised the account, and here that has nowhere to go.
            if self._moderating and event.kind == "erase":
                self.link.outbox.withdraw(event.domain, event.account)
        return files

    def _record(self, positions: Mapping[str, int | str]) -> None:
        """Step 1."""
        if self._new:
            # Not before now, so that a run which fails to read its input leaves the old files as they were.
            for sink in (self._rejects, self._alerts, self._leads):
                if isinstance(sink, LineFile):
                    sink.clear()
            self._new = False
        taken = [] if self._lent else self._take_inbox()
        self.profile.flush()
        for source, position in positions.items():
            self.store.put(key(_POSITIONS, source), json.encode(position))
        self._ledger.rejects_offset = self._rejects.end()
        if isinstance(self._alerts, LineFile):
            self._ledger.alerts_offset = self._alerts.end()
        if isinstance(self._leads, LineFile):
            self._ledger.leads_offset = self._leads.end()
        elif self._leads is None:
            self.link.outbox.drop_new_leads()
        self._save_ledger()
        self._uncommitted = 0
        for file in taken:
            file.unlink(missing_ok=True)

    def _deliver(self) -> None:
        """Steps 2 and 3."""
        ledger, outbox = self._ledger, self.link.outbox
        alerts = _hand_over(outbox.pending(), self._alerts, ledger.alerts_offset)
        leads = _hand_over(outbox.pending_leads(), self._leads, ledger.leads_offset)
        if not (alerts or leads or ledger.rejects):
            return
        if ledger.rejects:
            self._rejects.append(bytes(ledger.rejects), ledger.rejects_offset)
        outbox.delivered(alerts)
        outbox.leads_delivered(leads)
        ledger.rejects = bytearray()
        self._save_ledger()

    def _purge(self) -> None:
        """Take dropped data off the disk. It follows delivery, so the state's copies of alerts go too."""
        if self._ledger.purge:
            started = time.monotonic()
            self.store.purge()
            self._ledger.purge = False
            self._save_ledger()
            ended = time.monotonic()
            self._next_purge = ended + max(PURGE_PAUSE, PURGE_PAUSE_FACTOR * (ended - started))

    def _save_ledger(self) -> None:
        """Commit the ledger, and with it everything written since the last commit."""
        self.store.put(_LEDGER, encode(self._ledger))
        self.store.commit()


def _hand_over(waiting: list[Alert], sink: LineFile | AlertSink | None, offset: int) -> list[Alert]:
    """Returns what the sink now has."""
    if sink is None or not waiting:
        return []
    # As they would read after a restart, when a weight of 0 has become 0.0.
    records = decode(encode(waiting), list[Alert])
    if isinstance(sink, LineFile):
        sink.append(json.Encoder().encode_lines(records), offset)
    else:
        sink(records)
    return records
