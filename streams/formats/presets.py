"""The presets, built in and from the config, and how a record is recognised as one's or as any activity."""

import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache, lru_cache
from importlib.resources import files

import msgspec

from streams.formats import guessing
from streams.formats.column_names import BAN_ENDS, BAN_REASONS, BAN_TIMES, BANNED, folded
from streams.formats.conditions import Condition, condition
from streams.formats.errors import BadFile, quoted
from streams.formats.finding import Rank, Sought
from streams.formats.paths import OUTER, Row, all_paths, lookup
from streams.formats.platforms.known import follows_contract, platform_of
from streams.formats.samples import MOST_COLUMNS
from streams.formats.settings import InputSettings, Preset

_SHAPES = 256  # sets of keys whose reading is remembered
_SUBSTANCE = frozenset({"text", "rating"})
_Tests = tuple[str, str, tuple[Condition, ...]]  # a preset's name, its `records` and its `has`


@cache
def built_in() -> dict[str, Preset]:
    text = files("streams.formats").joinpath("presets.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), dict[str, Preset])


def as_toml(name: str, preset: Preset) -> str:
    def written(value: object) -> str:
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")

    def key(text: str) -> str:
        return text if re.fullmatch(r"[\w-]+", text, re.ASCII) else written(text)

    lines = [f"[input.presets.{key(name)}]"]
    for setting, value in msgspec.to_builtins(preset).items():
        if isinstance(value, dict):
            lines += [f"{setting}.{key(inner)} = {written(part)}" for inner, part in value.items()]
        elif value:
            lines.append(f"{setting} = {written(value)}")
    return "\n".join(lines)


class Presets:
    """Raises `BadFile` for settings that no file could satisfy."""

    def __init__(self, settings: InputSettings) -> None:
        guessing.check_keys(settings.map, "--map")
        for name, preset in settings.presets.items():
            guessing.check_keys(preset.map, f"input.presets.{name}.map")
            for text in (*preset.has, *preset.skip, *preset.quoted):
                condition(text)
        self._all = settings.presets | {
            name: one for name, one in built_in().items() if name not in settings.presets
        }
        if settings.preset and settings.preset not in self._all:
            raise BadFile(f"there is no preset {quoted(settings.preset)}. There are: {', '.join(self._all)}")
        self._own = settings.presets.keys()
        self._chosen = settings.preset
        named = self._all[settings.preset] if settings.preset else Preset()
        self.map = named.map | settings.map  # what the user asked for
        # Those that only add identifiers leave a platform's records to its own reader.
        self.is_mapped = any(not key.startswith("identifiers.") for key in settings.map)
        self._columns = {key: [*re.split("[|+]", text), text] for key, text in self.map.items() if text}
        self._is_ban_list = "ban" in (settings.kind, *settings.kinds.values())
        self._candidates = lru_cache(_SHAPES)(self._find_candidates)
        self._rank_of_names = lru_cache(_SHAPES)(self._find_rank)
        pinned = settings.records or (named.records if settings.preset in self._own else "")
        self.sought = Sought(self._rank, pinned)

    def of_table(self, sample: Sequence[Row], table: str) -> tuple[str, Preset]:
        """The one that was asked for, or that most records meet. With neither, an empty one."""
        if self._chosen:
            return self._chosen, self._all[self._chosen]
        for name, count in Counter(self.of_record(row, table) for row in sample).most_common(2):
            if name and 3 * count > len(sample):
                return name, self._all[name]
        return "", Preset()

    def of_record(self, row: Row, table: str) -> str:
        if self._chosen:
            return ""
        for name, records, tests in self._candidates(tuple(row)):
            if (not records or fnmatchcase(table, records)) and all(test.holds(row) for test in tests):
                return name
        return ""

    def is_users_own(self, name: str) -> bool:
        return bool(name) and (name == self._chosen or name in self._own)

    def _find_candidates(self, keys: tuple[str, ...]) -> list[_Tests]:
        """The presets whose columns a record with these keys may have, in the record's own spelling."""
        spellings = {folded(key): key for key in reversed(keys) if folded(key)}

        def spelt(column: str) -> str:
            return (
                column
                if column in keys or column.startswith(OUTER)
                else spellings.get(folded(column), column)
            )

        candidates = []
        for name, preset in self._all.items():
            tests = tuple(condition(text).renamed(spelt) for text in preset.has)
            if tests and all(any(c in keys or c.partition(".")[0] in keys for c in t.columns) for t in tests):
                candidates.append((name, preset.records, tests))
        return candidates

    def _mapped(self, row: Row) -> tuple[str, ...]:
        return tuple(
            key for key, columns in self._columns.items() if any(lookup(row, c) is not None for c in columns)
        )

    def _find_rank(self, names: tuple[str, ...], mapped: tuple[str, ...]) -> Rank:
        keys = guessing.named_keys(names, self.map).union(mapped)
        present = set(map(folded, names))
        has_reason = not present.isdisjoint(BAN_REASONS)
        if (has_reason or self._is_ban_list) and not present.isdisjoint(BANNED):
            keys |= {"account"}
        if not keys >= {"account", "time"}:
            return Rank.NOTHING
        is_ban = not present.isdisjoint(BAN_TIMES) or (has_reason and not present.isdisjoint(BAN_ENDS))
        return Rank.WRITING if is_ban or keys & _SUBSTANCE else Rank.ACTIVITY

    def _rank(self, row: Row, table: str) -> Rank:
        mapped = self._mapped(row) if self._columns else ()
        rank = self._rank_of_names(_short(row), mapped)
        if rank < Rank.WRITING:
            if follows_contract(row) or platform_of(row) or self.of_record(row, table):
                return Rank.WRITING
            if any(type(value) is dict for key, value in row.items() if key != OUTER):
                return self._rank_of_names(_short(all_paths(row)), mapped)
        return rank


def _short(names: Iterable[str]) -> tuple[str, ...]:
    return tuple(names)[:MOST_COLUMNS]
