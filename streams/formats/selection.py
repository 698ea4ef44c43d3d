"""The sources in a file that are worth reading. An archive or a workbook also holds much that is not."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from fnmatch import fnmatchcase
from pathlib import Path

from detectors.event import Kind
from streams.formats import guessing
from streams.formats.charsets import Note
from streams.formats.errors import BadFile, NoLog, quoted
from streams.formats.files import STDIN, FilePath, Framed, Opener, Part, Wanted, naming
from streams.formats.platforms import git
from streams.formats.platforms.known import follows_contract
from streams.formats.presets import Presets
from streams.formats.settings import InputSettings
from streams.formats.sources import Source, Sources
from streams.formats.spool import HeldRecords

_MOST_HELD = 64  # with more tables of bare activity than this, and no writing yet, they are what is meant
_SUBSTANCE = frozenset({"text", "rating", "tags", "kind", "profile"})


def kind_of(path: Path, settings: InputSettings) -> Kind | None:
    named = (kind for name, kind in settings.kinds.items() if matches(path, name))
    return next(named, settings.kind)


def matches(path: Path, name: str) -> bool:
    return Path(name) == path or any(name == one or fnmatchcase(one, name) for one in (path.name, str(path)))


def _is_bare(source: Source) -> bool:
    """Whether its rows have little but an account and a time, as a list of channels or of likes has."""
    mapping = source.mapping
    return mapping is not None and not mapping.preset.kind and _SUBSTANCE.isdisjoint(mapping.columns)


class Selection:
    def __init__(self, path: FilePath, settings: InputSettings, presets: Presets, note: Note) -> None:
        self._path, self._settings, self._presets, self._note = path, settings, presets, note
        self._passed: list[str] = []
        self._unknown: list[str] = []
        self._first_fault: BadFile | None = None

    def sources(self, on_read: Callable[[int], None]) -> Generator[tuple[str, Source], None, None]:
        """Each with the name of its member or sheet. It must be read before the next is asked for."""
        settings, chosen = self._settings, self._presets.map
        is_searched = bool(settings.map or settings.preset or settings.records)
        wanted = Wanted(
            lambda cells: guessing.header_score(cells, chosen),
            self._presets.sought,
            lambda record: not is_searched and follows_contract(record),
        )
        with ExitStack() as stack:
            if self._path != STDIN and (folder := Path(self._path)).is_dir():
                commits = git.commit_records(stack.enter_context(closing(git.run_log(folder))))
                log = Framed("git", commits, root=git.repository_name(folder))
                yield from self._chosen(self._all(iter([Part("", iter([log]))])), stack)
                return
            parts = stack.enter_context(
                closing(Opener(settings, wanted, self._note, on_read).parts(self._path))
            )
            yield from self._chosen(self._all(parts), stack)

    def _all(self, parts: Iterator[Part]) -> Iterator[tuple[str, Source, list[str]]]:
        for part in parts:
            path = Path(self._path, part.name.lstrip("/"))
            kind = kind_of(path, self._settings) or kind_of(Path(self._path), self._settings)
            try:
                with naming(self._path, part.name):
                    for framed in part.tables:
                        notes: list[str] = []
                        source = Sources(self._settings, self._presets, path, kind, notes.append).of(framed)
                        yield part.name, source, notes
            except BadFile as fault:
                may_be_anything = path.suffix.lower() in ("", ".txt", ".log") and type(fault) is BadFile
                if not part.name or not (isinstance(fault, NoLog) or may_be_anything):
                    raise
                self._first_fault = self._first_fault or fault
                self._unknown.append(part.name)

    def _chosen(
        self, found: Iterator[tuple[str, Source, list[str]]], stack: ExitStack
    ) -> Iterator[tuple[str, Source]]:
        held: list[tuple[str, Source, list[str]]] = []
        has_writing = reads_bare = reads = False
        for name, source, notes in found:
            if not name or not _is_bare(source) or reads_bare:
                kind = source.mapping and source.mapping.preset.kind
                has_writing = has_writing or (not reads_bare and kind not in ("ban", "register"))
                yield self._noted(name, source, notes)
            elif has_writing:
                self._passed.append(name)
            else:
                records = stack.enter_context(closing(HeldRecords()))
                for line, record in source.records:
                    records.add(line, record)
                held.append((name, source._replace(records=records.read()), notes))
                reads_bare = len(held) == _MOST_HELD
            reads = True
        if has_writing:
            self._passed += [name for name, *_ in held]
        else:
            yield from (self._noted(*one) for one in held)
        if not reads:
            raise self._first_fault or NoLog("it holds no record, file or sheet that can be read")
        for names, why in ((self._passed, "no account's own writing"), (self._unknown, "no table of events")):
            if names:
                more = f" and {len(names) - 10:,} more" * (len(names) > 10)
                self._note(f"not read, as {why}: {', '.join(map(quoted, names[:10]))}{more}")

    def _noted(self, name: str, source: Source, notes: list[str]) -> tuple[str, Source]:
        for message in notes:
            self._note(message)
        return name, source
