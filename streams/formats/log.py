"""Several files as one log: read once, checked, and merged into one order whatever theirs was."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from itertools import count
from pathlib import Path
from typing import Self

from detectors.event import Event, Kind
from streams.formats.account_lists import is_account_list
from streams.formats.advice import WARNING
from streams.formats.ban_lists import fit
from streams.formats.errors import BadFile, Damaged, quoted
from streams.formats.files import STDIN, FilePath, display_name, naming
from streams.formats.items import Items, describes_items
from streams.formats.native import Horizon
from streams.formats.presets import Presets
from streams.formats.reading import Keep, MostlyRejects, Reading
from streams.formats.selection import Selection, kind_of, matches
from streams.formats.settings import InputSettings, Preset
from streams.formats.sources import Source
from streams.formats.spool import Sorter, Tape
from streams.messages import Reject

Progress = Callable[[int, int | None], None]  # bytes read, and their total if it is known

_MOST_PRESETS = 8
_NOTES_A_TOPIC = 5  # for each file


def _has_table_ids(source: Source) -> bool:
    """Unlike the contract's ids, a table's may be numbered anew in each channel."""
    columns = source.mapping.columns if source.mapping else {}
    return "id" in columns and (columns["id"], columns["account"]) != ((("id",),), (("account",),))


def _is_about_accounts(source: Source, kind: Kind | None) -> bool:
    if source.mapping is None:
        return kind in ("ban", "unban")
    return is_account_list(source.mapping.preset)


class Log:
    """Use as a context manager: the events wait in temporary files."""

    def __init__(self) -> None:
        self.notes: list[str] = []  # how each file was read, for the user
        self.error: BadFile | None = None  # to be raised once the events and rejects are dealt with
        self.fingerprint = ""  # the same for the same events, in whatever files and order they came
        self.skipped = 0  # records that are sound but no account's event, such as a deleted user's post
        self.presets: list[Preset] = []  # how each kind of table was read
        self._topics: Counter[tuple[FilePath, str]] = Counter()
        self._events: Tape[Event] = Tape(Event)
        self._rejects: Tape[Reject] = Tape(Reject)

    @property
    def count(self) -> int:
        return self._events.count

    @property
    def rejected(self) -> int:
        return self._rejects.count

    def events(self, skip: int = 0) -> Iterator[Event]:
        """By time, then by content. Every event has an id."""
        return self._events.read(skip)

    def rejects(self) -> Iterator[Reject]:
        return self._rejects.read()

    def close(self) -> None:
        self._events.close()
        self._rejects.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def read(
        self, paths: Sequence[FilePath], settings: InputSettings, on_progress: Progress, limit: int | None
    ) -> None:
        """Fill the log. `open_log` calls this."""
        presets, origins = Presets(settings), count(1)
        items, paths = self._load_items(paths, settings)
        if not any(Path(path).suffix in (".zip", ".xlsx") for path in paths):
            for name in [
                name for name in settings.kinds if not any(matches(Path(path), name) for path in paths)
            ]:
                self.notes.append(f"{WARNING}a kind is set for {quoted(name)}, but no file has that name")
        sizes = [
            Path(path).stat().st_size if path != STDIN and Path(path).is_file() else None for path in paths
        ]
        total = None if None in sizes else sum(filter(None, sizes))
        done = 0

        def on_read(position: int) -> None:
            on_progress(done + position, total)

        with ExitStack() as stack:
            sorter = stack.enter_context(closing(Sorter()))
            lists: dict[FilePath, Tape[Event]] = {}  # of bans or users, which wait for the other files

            def keeper(path: FilePath, source: Source) -> Keep:
                origin = next(origins) * (-1 if _has_table_ids(source) else 1)
                if _is_about_accounts(source, kind_of(Path(path), settings)):
                    if path not in lists:
                        lists[path] = stack.enter_context(closing(Tape(Event)))
                    return lambda event: lists[path].extend([event], [len(event.reason or "")])
                if items:
                    return lambda event: sorter.add(items.join(event), origin)
                return partial(sorter.add, origin=origin)

            for path, size in zip(paths, sizes, strict=True):
                reading = Reading(Horizon(settings), self._rejects, limit)
                try:
                    with naming(path):
                        self._read_file(path, settings, presets, reading, keeper, on_read)
                except Damaged as error:
                    damage = f"{error}; records read before that: {reading.good:,}"
                    self.error = Damaged(f"{self.error}\n{damage}" if self.error else damage)
                except MostlyRejects as error:
                    self.error = error
                    return
                self.skipped += reading.skipped
                done += size or 0
            # Each list is fitted to the activity alone, so that the order of the files changes nothing.
            ready = [
                (tape, fit(tape, sorter.unsorted(), partial(self._note, path)))
                for path, tape in lists.items()
            ]
            for (tape, fitted), origin in zip(ready, origins, strict=False):
                for event in tape.read():
                    sorter.add(fitted(event), origin)
            self.fingerprint = sorter.finish(self._events)
            if overlap := sorter.content_ids.overlap:
                self.notes.append(f"events that are in more than one file, and count once: {overlap:,}")
            if renamed := sorter.table_ids.count:
                self.notes.append(
                    f"posts that share an id with another of their account's, and count too: {renamed:,}"
                )

    def _read_file(
        self,
        path: FilePath,
        settings: InputSettings,
        presets: Presets,
        reading: Reading,
        keeper: Callable[[FilePath, Source], Keep],
        on_read: Callable[[int], None],
    ) -> None:
        note = partial(self._note, path)
        left_out: Counter[str] = Counter()
        with closing(Selection(path, settings, presets, note).sources(on_read)) as sources:
            for part, source in sources:
                is_guessed = source.mapping is not None and "account" not in settings.map
                with naming(path, part):
                    reading.read(display_name(path, part), source, keeper(path, source), is_guessed)
                if mapping := source.mapping:
                    left_out += mapping.left_out
                    if mapping.preset not in self.presets and len(self.presets) < _MOST_PRESETS:
                        self.presets.append(mapping.preset)
                if reading.is_done:
                    break
        reading.finish()
        if left_out:
            counts = ", ".join(f"{key} {cells:,}" for key, cells in sorted(left_out.items()))
            note(f"cells that could not be read, and were left out of their events: {counts}")
        if reading.skipped:
            note(f"records skipped as no account's own activity: {reading.skipped:,}")
        for warning in reading.sample.warnings():
            note(warning)
        if reading.is_done:
            note(f"stopped after {reading.good:,} records")

    def _note(self, path: FilePath, message: str) -> None:
        """The members of an archive have much the same notes."""
        text = f"{display_name(path)}: {message}".encode(errors="replace").decode()
        topic = (path, message.partition(":")[0])
        if self._topics[topic] < _NOTES_A_TOPIC and text not in self.notes[-100:]:
            self._topics[topic] += 1
            self.notes.append(text)

    def _load_items(self, paths: Sequence[FilePath], settings: InputSettings) -> tuple[Items, list[FilePath]]:
        tables = [path for path in paths if len(paths) > 1 and describes_items(path, settings)]
        if len(tables) == len(paths):
            tables = []
        items = Items()
        for path in [*tables, settings.items] if settings.items else tables:
            items.load(path, settings)
            self._note(path, f"read as item attributes, now known for {len(items):,} items")
        return items, [path for path in paths if path not in tables]


def open_log(
    paths: Iterable[FilePath],
    settings: InputSettings,
    on_progress: Progress | None = None,
    limit: int | None = None,
) -> Log:
    """Read each file to its end, or to `limit` good records; "-" is standard input.

    A file that cannot be read raises `BadFile`. When a file breaks off, the log holds all that was good,
    and `error` says so. When most of a file's records fail, it holds the rejects, no events, and an `error`.
    """
    log = Log()
    try:
        named = [STDIN if str(path) == STDIN else path for path in paths]
        log.read(named, settings, on_progress or (lambda *_: None), limit)
    except BaseException as error:
        log.close()
        if isinstance(error, OSError):
            raise BadFile(f"the input could not be read, or spooled to TMPDIR: {error}") from None
        raise
    return log
