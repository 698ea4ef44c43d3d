"""One pass over one file: each record becomes events or a reject, unless most of them fail."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from typing import Any

from detectors.event import Event
from streams.formats import limits
from streams.formats.advice import EventSample
from streams.formats.errors import Ambiguous, BadEvent, BadFile, Damaged
from streams.formats.native import Horizon
from streams.formats.paths import OUTER, plain
from streams.formats.records import Line, Numbered, Record, as_bytes, as_object
from streams.formats.sources import Source
from streams.formats.spool import HeldRecords, Tape
from streams.messages import Reject

WITHHELD = "[withheld]"
# A file is given up when rejects outnumber good records: at its end, or as soon as there are this many.
_REJECTS_TO_STOP_EARLY = 1000
# Fewer than this say little about a file, so long as some record in it is good.
_REJECTS_TO_STOP = 30

Keep = Callable[[Event], None]


class MostlyRejects(BadFile):
    """The file is being read in the wrong way, so even its good records are suspect."""


def rejection(place: str, record: Record, bad: BadEvent) -> Reject:
    shown = as_bytes(record)[: limits.REJECT_BYTES].decode(errors="backslashreplace").rstrip("\r\n")
    return Reject(place, bad.cause, bad.message, shown)


def _without(value: Any, paths: Sequence[str]) -> Any:
    """A record with the values at these paths withheld."""
    value = plain(value)
    if isinstance(value, list):
        inner = [
            rest if step.isdecimal() else path for path in paths for step, _, rest in [path.partition(".")]
        ]
        return WITHHELD if "" in inner else [_without(part, inner) for part in value]
    if not isinstance(value, dict):
        return value
    kept = {}
    for key, part in value.items():
        inner = [path[len(key) + 1 :] for path in paths if path.startswith(f"{key}.")]
        if key != OUTER:
            kept[key] = WITHHELD if key in paths and part else _without(part, inner) if inner else part
    return kept


def _shown(record: Record, source: Source) -> Record:
    """As it may be kept in a reject: with no identifiers from its columns, and nothing from around it."""
    with suppress(BadEvent):
        row = as_object(record)
        return _without(row, source.private) if source.private or OUTER in row else record
    is_asked = source.mapping and any(key.startswith("identifiers") for key in source.mapping.columns)
    return WITHHELD.encode() if is_asked else record


class Reading:
    """Of all the tables in one file that was named."""

    def __init__(self, horizon: Horizon, rejects: Tape[Reject], limit: int | None) -> None:
        self._horizon, self._rejects, self._limit = horizon, rejects, limit
        self._causes: Counter[str] = Counter()
        self._examples: dict[str, str] = {}
        self.sample = EventSample()
        self.good = 0
        self.skipped = 0  # of the good records, those that gave no event

    @property
    def is_done(self) -> bool:
        return self._limit is not None and self.good >= self._limit

    def read(self, name: str, source: Source, keep: Keep, account_is_guessed: bool) -> None:
        """Records with an ambiguous date or number wait until the rest of the table has had its say."""
        damage = None
        with closing(HeldRecords()) as waiting:
            try:
                self._take(name, source, keep, account_is_guessed, waiting)
            except Damaged as error:
                damage = error
            source.builder.settle()
            self._take(name, source._replace(records=waiting.read()), keep, account_is_guessed, None)
        if damage:
            raise damage

    def finish(self) -> None:
        self._stop_if_failing(_REJECTS_TO_STOP if self.good else 1)

    def _take(
        self, name: str, source: Source, keep: Keep, is_guessed: bool, waiting: HeldRecords | None
    ) -> None:
        convert, horizon, sample = source.convert, self._horizon, self.sample
        records: Iterator[Numbered] = source.records
        for line, record in records:
            try:
                events = convert(record)
                for event in events:
                    if event.time > horizon.time:
                        horizon.check(event)
                    keep(event)
            except Ambiguous as doubt:
                if waiting is None:
                    raise BadFile(f"line {line}: {doubt}") from None
                waiting.add(line, record)
            except BadEvent as bad:
                self._reject(name, line, _shown(record, source), bad)
                if waiting is not None:
                    self._stop_if_failing(_REJECTS_TO_STOP_EARLY + len(waiting))
            else:
                if not events:
                    self.skipped += 1
                elif not self.good % sample.stride:
                    sample.add(events[0], is_guessed)
                self.good += 1
                if self.good == self._limit and waiting is not None:
                    return

    def _reject(self, name: str, line: Line, record: Record, bad: BadEvent) -> None:
        reject = rejection(f"{name}:{line}".encode(errors="replace").decode(), record, bad)
        self._rejects.extend([reject], [len(reject.record)])
        self._causes[bad.cause] += 1
        self._examples.setdefault(bad.cause, f"line {line}: {bad.message}")

    def _stop_if_failing(self, least: int) -> None:
        bad = self._causes.total()
        if bad >= least and bad > self.good:
            example = self._examples[self._causes.most_common(1)[0][0]]
            raise MostlyRejects(
                f"{bad:,} of {bad + self.good:,} records failed, so nothing was used; {example}"
            )
