"""One JSON record from a topic or a feed, in any format. Its reading never depends on other records."""

import re
from typing import Any

from detectors.event import DEFAULT_DOMAIN, Event
from streams.formats import guessing
from streams.formats.column_names import NAMES
from streams.formats.errors import BadEvent, BadFile
from streams.formats.finding import Finder, Rank, Where
from streams.formats.items import Items
from streams.formats.json_values import decode_object
from streams.formats.native import Builder, Horizon, settled_builder
from streams.formats.paths import lookup
from streams.formats.platforms.known import JSON_PLATFORMS, follows_contract, platform_of
from streams.formats.presets import Presets
from streams.formats.records import as_object
from streams.formats.samples import Sample
from streams.formats.settings import InputSettings
from streams.formats.sources import contract_event, table_preset, with_identifiers

_JSON_FORMATS = ("auto", "events", "json", "jsonl", *JSON_PLATFORMS)


class Decoder:
    """Raises `BadFile` at once for settings that no record could satisfy."""

    def __init__(self, settings: InputSettings) -> None:
        if settings.format not in _JSON_FORMATS:
            raise BadFile(
                f"{settings.format} is a format of files: use `sockwatch send` to put its events in a topic"
            )
        self._settings = settings
        self._presets = Presets(settings)
        self._builders = {DEFAULT_DOMAIN: settled_builder(settings)}
        self._horizon = Horizon(settings)
        self._items = Items()
        if settings.items:
            self._items.load(settings.items, settings)

    def decode(self, data: bytes) -> list[Event]:
        """Raises `BadEvent`. A record that is no account's activity gives no event."""
        usual = None if self._presets.map else self._builders[DEFAULT_DOMAIN].usual_event(data)
        events = [usual] if usual else self._unwrapped(decode_object(data))
        for event in events:
            if event.time > self._horizon.time:
                self._horizon.check(event)
        return [self._items.join(event) for event in events] if self._items else events

    def _builder(self, domain: str) -> Builder:
        if domain not in self._builders:
            self._builders[domain] = settled_builder(self._settings, domain)
        return self._builders[domain]

    def _unwrapped(self, value: dict[str, Any]) -> list[Event]:
        """The same search as in a file, but of this value alone."""
        if follows_contract(value):
            return self._translated(value, "")
        found = Finder(self._presets.sought).find(value, Where())
        best = max(one.rank for one in found)
        if best == Rank.ASIDE and not self._settings.kind:
            return []
        tables = {one.table for one in found if one.rank == best}
        return [
            event
            for one in found
            if one.table in tables and one.record is not None
            for event in self._translated(as_object(one.record), one.table)
        ]

    def _translated(self, record: dict[str, Any], table: str) -> list[Event]:
        settings, known = self._settings, self._presets.of_table([record], table)[0]
        if self._is_event(record, known):
            return [contract_event(record, self._builders[DEFAULT_DOMAIN])]
        is_detected = (
            settings.format == "auto"
            and not self._presets.is_mapped
            and not self._presets.is_users_own(known)
        )
        if platform := platform_of(record) if is_detected else JSON_PLATFORMS.get(settings.format):
            found = (with_identifiers(fields, record, settings.map) for fields in platform.translate(record))
            return list(map(self._builder(platform.domain).event, found))
        sample = Sample([record])
        try:
            preset = table_preset(self._presets, sample, table, "", settings.kind)[1]
            builder = self._builder(preset.domain or DEFAULT_DOMAIN)
            mapping = guessing.choose_columns(sample, settings.map, preset, builder)
        except BadFile as error:
            raise BadEvent("missing", str(error)) from None
        return mapping.events(record)

    def _is_event(self, record: dict[str, Any], preset: str) -> bool:
        """Whatever a topic's format, `send` and reviewers' verdicts put events of the contract in it too."""
        chosen, mapped = self._settings.format, self._presets.map
        if mapped:
            foreign = [column for column in mapped.values() if column not in NAMES]
            is_row = not foreign or any(
                lookup(record, part) is not None for c in foreign for part in re.split("[|+]", c) if part
            )
            return follows_contract(record) and not is_row
        # With one of the two required keys, a record is a faulty event rather than a row of some table.
        is_faulty = chosen == "auto" and not preset and ("account" in record or "time" in record)
        return chosen == "events" or follows_contract(record) or (is_faulty and not platform_of(record))
