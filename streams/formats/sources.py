"""Choosing how to understand a table's records: as the contract, as a platform's, or by their columns."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from detectors.event import DEFAULT_DOMAIN, Event, Kind
from streams.formats import advice, guessing
from streams.formats.account_lists import is_account_list, list_preset
from streams.formats.charsets import Note
from streams.formats.column_names import NAMES
from streams.formats.columns import ColumnMap, with_kind
from streams.formats.errors import BadEvent, NoLog, quoted
from streams.formats.files import Framed
from streams.formats.finding import Finder, Where
from streams.formats.limits import MIB
from streams.formats.native import Builder, Fields
from streams.formats.paths import OUTER, Row, lookup, plain
from streams.formats.peeking import peek
from streams.formats.platforms import git, mediawiki, stackexchange
from streams.formats.platforms.known import JSON_PLATFORMS, follows_contract, platform_of
from streams.formats.presets import Presets
from streams.formats.records import SAMPLE, Numbered, Record, as_bytes, as_object
from streams.formats.samples import Sample
from streams.formats.settings import InputSettings, Preset
from streams.formats.xml_records import EXPORTS

_SAMPLE_BYTES = 8 * MIB


class Source(NamedTuple):
    records: Iterator[Numbered]
    convert: Callable[[Record], Sequence[Event]]  # raises BadEvent; gives none for a record that is skipped
    builder: Builder
    mapping: ColumnMap | None = None
    private: tuple[str, ...] = ()  # columns that hold identifiers, or seem to


def contract_event(record: dict[str, Any], builder: Builder, kind: Kind | None = None) -> Event:
    """Also as Avro's JSON writes it."""
    return builder.event(
        {key: plain(value) for key, value in record.items()} | ({"kind": kind} if kind else {})
    )


def table_preset(
    presets: Presets, sample: Sample, table: str, name: str, kind: Kind | None
) -> tuple[str, Preset]:
    """A tool's preset and its name, or else what shows a list of bans or users. `name` is the file's."""
    known, preset = presets.of_table(sample.rows, table)
    # A preset that was named for an export is not meant for the ban list that comes with it.
    if not known or (not preset.kind and not guessing.is_in(sample, preset.map.get("text") or "text")):
        listed = list_preset(sample, table.rpartition(".")[2] or name, kind)
        if not known or (listed.kind == "ban" and presets.is_users_own(known)):
            known, preset = "", listed
    return known, replace(preset, kind=kind) if kind else preset


def with_identifiers(fields: Fields, record: Row, chosen: Mapping[str, str]) -> Fields:
    """A platform's event, with the identifiers that `--map` names in its record."""
    for key, columns in chosen.items():
        if key.startswith("identifiers.") and columns:
            cells = [lookup(record, column) for column in re.split("[|+]", columns)]
            fields = {**fields, "identifiers": with_kind(fields.get("identifiers"), key, cells)}
    return fields


class Sources:
    """Makes the sources of one file, or of one member or sheet of it. `kind` is given to all their events."""

    def __init__(
        self, settings: InputSettings, presets: Presets, path: Path, kind: Kind | None, note: Note
    ) -> None:
        self._settings, self._presets, self._path, self._kind, self._note = (
            settings,
            presets,
            path,
            kind,
            note,
        )

    def of(self, framed: Framed) -> Source:
        """Raises `NoLog` if no column holds the account or the time."""
        note = self._note
        if framed.framing not in ("git", "xml") or framed.root in EXPORTS:
            return self._from_objects(framed)
        if self._presets.is_mapped:
            note("--map does not apply to this format")
        if framed.framing == "git":
            note("format: git")
            return self._translating(framed.records, git.translate, framed.root or "git")
        return self._from_dump(framed)

    def _translating(
        self, records: Iterator[Numbered], translate: Callable[[dict[str, Any]], list[Fields]], domain: str
    ) -> Source:
        builder, constant = Builder(self._settings, domain), {"kind": self._kind} if self._kind else None

        chosen = {key: text for key, text in self._settings.map.items() if key.startswith("identifiers.")}

        def convert(record: Record) -> list[Event]:
            found = translate(row := as_object(record))
            if chosen:
                found = [with_identifiers(one, row, chosen) for one in found]
            return [builder.event({**one, **constant} if constant else one) for one in found]

        private = tuple(column for text in chosen.values() for column in re.split("[|+]", text))
        return Source(records, convert, builder, private=private)

    def _from_dump(self, framed: Framed) -> Source:
        if framed.root == "mediawiki":
            self._note("format: mediawiki")
            return self._translating(
                mediawiki.with_additions(framed.records), mediawiki.translate, "mediawiki"
            )
        translate = stackexchange.TABLES.get(framed.root.lower())
        if translate is None:
            raise NoLog(
                f"XML with the root {quoted(framed.root)} is not from MediaWiki, Stack Exchange, "
                "WordPress or Disqus"
            )
        self._note(f"format: stackexchange ({framed.root})")
        # User ids are numbered by site, and a dump unpacks into a folder with its site's name.
        folder = self._path.absolute().parent.name
        site = folder if re.fullmatch(r"[a-z\d.-]+\.(?:com|net)", folder) else "stackexchange"
        return self._translating(framed.records, translate, site)

    def _from_objects(self, framed: Framed) -> Source:
        settings, note = self._settings, self._note
        head, records = peek(
            framed.records, _SAMPLE_BYTES, lambda r: max(len(as_bytes(r[1])), _SAMPLE_BYTES // SAMPLE)
        )
        rows = []
        for _, record in head:
            with suppress(BadEvent):
                rows.append(as_object(record))
        if framed.table and framed.framing == "json":
            note(f"records: {framed.table}")
        known = self._presets.of_table(rows, framed.table)[0]
        is_asked = self._presets.is_mapped or self._presets.is_users_own(known)
        chosen: str = settings.format
        if chosen == "auto" and not is_asked and framed.framing in ("json", "parquet"):
            votes = [platform.name for row in rows if (platform := platform_of(row))]
            if 2 * len(votes) > len(rows):
                chosen = max(votes, key=votes.count)
        if platform := JSON_PLATFORMS.get(chosen):
            note(f"format: {platform.name}")
            return self._translating(records, platform.translate, platform.domain)

        sample = Sample(rows, framed.columns, is_whole=len(head) < SAMPLE)
        is_contract = chosen == "events" or not rows or any(map(follows_contract, rows))
        if framed.framing == "json" and is_contract and not ((is_asked or settings.map) and rows):
            note("format: events" if head else "the file is empty")
            return self._from_events(records, sample)
        note(
            f"format: {framed.framing}" + (f", separated by {framed.delimiter!r}" if framed.delimiter else "")
        )
        if not head and not framed.columns:
            return Source(records, lambda _: (), Builder(settings))
        return self._from_rows(framed._replace(records=records), sample)

    def _from_events(self, records: Iterator[Numbered], sample: Sample) -> Source:
        builder, kind, sought = Builder(self._settings), self._kind, self._presets.sought
        usual_event = builder.usual_event
        keys = dict.fromkeys(key for row in sample.rows for key in row if key not in NAMES and key != OUTER)
        private = self._advise("keys", sample, list(keys), ["text"])

        def convert(record: Record) -> Sequence[Event]:
            if type(record) is bytes and not kind and (event := usual_event(record)):
                return (event,)
            fields = as_object(record)
            if "account" in fields:
                return (contract_event(fields, builder, kind),)
            found = Finder(sought).find(fields, Where())  # some lines may be in envelopes
            return [
                contract_event(as_object(one.record), builder, kind)
                for one in found
                if one.record is not None
            ]

        return Source(records, convert, builder, private=private)

    def _from_rows(self, framed: Framed, sample: Sample) -> Source:
        note, stem = self._note, self._path.name.partition(".")[0]
        known, preset = table_preset(self._presets, sample, framed.table, stem, self._kind)
        builder = Builder(self._settings, preset.domain or DEFAULT_DOMAIN, framed.delimiter)
        builder.times.order = builder.times.order or preset.date_order
        chosen = self._settings.map
        if is_account_list(preset):  # it comes with an export, for which --map may be meant
            chosen = {key: text for key, text in chosen.items() if not text or guessing.is_in(sample, text)}
            if absent := self._settings.map.keys() - chosen.keys():
                note(f"--map names columns that this list lacks, for: {', '.join(sorted(absent))}")
        mapping = guessing.choose_columns(sample, chosen, preset, builder)
        mapping.preset = replace(mapping.preset, records=framed.table)
        if known:
            note(f"preset: {known}")
        note(f"mapping: {mapping.describe()}")
        if preset.kind and preset.kind != "edit":
            note(f"every row is read as a {preset.kind} event (--kind sets another)")
        if builder.times.spreadsheet_days:
            note("times: days as a spreadsheet counts them")
        columns = {key: [name for part in column for name in part] for key, column in mapping.columns.items()}
        used = {name for names in columns.values() for name in names}
        unread = [path for path in sample.paths if path not in used]
        outermost = used | {name.partition(".")[0] for name in used}
        listed = [
            path for path in unread if path not in outermost and ("." not in path or path in sample.header)
        ]
        is_settled = preset.kind not in (None, "post", "edit") or "text" in preset.map | self._settings.map
        private = self._advise(
            "columns", sample, unread, None if is_settled else columns.get("text", []), listed
        )
        if "reason" in columns and not {"kind", "text"} & columns.keys() and not preset.kind:
            note(
                f"{advice.WARNING}the rows have a reason and no text. If they are bans, give --kind FILE=ban"
            )
        private += tuple(
            name for key, names in columns.items() if key.startswith("identifiers") for name in names
        )
        return Source(
            framed.records, lambda record: mapping.events(as_object(record)), builder, mapping, private
        )

    def _advise(
        self,
        what: str,
        sample: Sample,
        unread: list[str],
        text: list[str] | None,
        listed: list[str] | None = None,
    ) -> tuple[str, ...]:
        """Gives the columns that seem to hold identifiers."""
        if listed := unread if listed is None else listed:
            self._note(f"{what} not read: {', '.join(map(quoted, listed[:20]))} (--map reads them)")
        if text is not None and (warning := advice.unread_text(sample, unread, text)):
            self._note(warning)
        likely = advice.likely_identifiers(sample, unread)
        if likely:
            by_kind: dict[str, list[str]] = {}
            for path, kind in likely.items():
                by_kind.setdefault(kind, []).append(path)
            options = " ".join(
                f"--map {shlex.quote(f'identifiers.{kind}=' + '+'.join(paths[:4]))}"
                for kind, paths in by_kind.items()
            )
            self._note(f"likely identifiers, read only if you ask: {options}")
        return tuple(likely)
