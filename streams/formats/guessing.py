"""Choosing a table's mapping: what the user said, then its preset, then what names and values suggest."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from streams.formats import values
from streams.formats.column_names import CONTRACT_ONLY, NAMES, folded
from streams.formats.columns import GUESTS, ID_KEYS, Column, ColumnMap, cell_value, written
from streams.formats.conditions import NULLS, Condition, condition
from streams.formats.errors import Ambiguous, BadEvent, BadFile, NoLog, quoted
from streams.formats.native import Builder
from streams.formats.paths import lookup
from streams.formats.samples import MOST_COLUMNS, Sample
from streams.formats.settings import Preset

_REQUIRED = ("account", "time")
_NEVER_LEFT_OUT = (*_REQUIRED, "kind", "domain", "verdict", "other")  # without these it is another event
_NESTED_KEYS = ("item_attributes.", "profile.", "identifiers.")
_KEY_OF = {name: key for key, names in reversed(NAMES.items()) for name in names}
_CLOCK_ONLY = re.compile(r"\d\d?:\d\d[\d:.]*\s*(?:[ap]\.?m\.?)?\s*(?:Z|UTC|[+-][\d:]+)?", re.IGNORECASE)
_STATES_ZONE = re.compile(r"^[\d.]{9,}$|\d(?:\s*[+-]\d\d:?\d\d|:\d\d[+-]\d\d|Z)\b|UTC|GMT")
_UNIVERSAL = re.compile(r"utc|gmt|unix(?:time(?:stamp)?)?|epoch")
_SPREADSHEET_DAYS = range(29_221, 73_051)  # 1980 to 2100; as epoch seconds, all on 1 January 1970
_REQUIRED_POINTS = 100
_FULLER_TEXTS = ("extendedtweetfulltext", "notetweettext", "fulltext")
_REPOSTED = ("isretweet", "retweet", "retweetedstatus", "retweetedstatusid", "isrepost", "forwardedfrom")
_GUEST_NAMES = (
    "username",
    "commentauthor",
    "guestname",
    "postusername",
    "author",
    "nickname",
    *NAMES["name"],
)


def check_keys(chosen: Mapping[str, str], source: str) -> None:
    for key in chosen:
        if key not in NAMES and not (key.startswith(_NESTED_KEYS) and key.partition(".")[2]):
            raise BadFile(
                f"{source}: {quoted(key)} is not a key of an event. The keys are: {', '.join(NAMES)}"
            )
        if "." in key and key.partition(".")[0] in chosen:
            raise BadFile(
                f"{source}: give either {key.partition('.')[0]} or its parts, such as {quoted(key)}"
            )


def named_keys(columns: Sequence[str], chosen: Mapping[str, str]) -> set[str]:
    names = {folded(column) for column in columns[:MOST_COLUMNS]} - {""}
    keys = {_KEY_OF[name] for name in names if name in _KEY_OF}
    return keys | {key for key, column in chosen.items() if not column.isdigit() and folded(column) in names}


def header_score(cells: Sequence[str], chosen: Mapping[str, str]) -> int:
    keys = named_keys(cells, chosen)
    # A title such as "Comment" or "Date,2024-03-04" names one column at most.
    return len(keys) + _REQUIRED_POINTS * len(keys.intersection(_REQUIRED)) if len(keys) > 1 else 0


def choose_columns(whole: Sample, chosen: Mapping[str, str], preset: Preset, builder: Builder) -> ColumnMap:
    """An empty choice, as in `--map section=`, leaves that key unread."""
    skip = _conditions(whole, preset.skip)
    kept = [row for row in whole.rows if not any(test.holds(row) for test in skip)] if skip else whole.rows
    sample = Sample(kept, whole.header, whole.is_whole) if 0 < len(kept) < len(whole.rows) else whole
    columns = {key: _known(whole, text) for key, text in preset.map.items() if text and key not in chosen}
    columns |= {key: _named(whole, key, text) for key, text in chosen.items() if text}
    spoken_for = {key.partition(".")[0] for key in (*preset.map, *chosen)} | (
        {"kind"} if preset.kind else set()
    )
    guesser = _Guesser(sample, builder)
    for key in NAMES:
        if key not in spoken_for and (guess := guesser.guess(key, columns)):
            columns[key] = guess
        if key in _REQUIRED and key not in columns:
            raise NoLog(f"no column holds the {key}: name one with --map {key}=COLUMN. {sample.listing()}")
    columns = {key: columns[key] for key in (*NAMES, *columns) if key in columns}
    builder.times.spreadsheet_days = _in_spreadsheet_days(sample.cells(columns["time"][0][0]))
    reposts = [f"{path}!=|0|0.0|f|false|no|n|nan" for path in sample.called(_REPOSTED) if "text" in columns]
    complete = replace(
        preset,
        map=dict.fromkeys((*preset.map, *chosen), "") | {key: written(one) for key, one in columns.items()},
        quoted=preset.quoted or tuple(reposts),
    )
    marks = [columns[key][0] for key in ("account", "time", "text", "reason") if key in columns]
    complete = replace(complete, has=preset.has or tuple("|".join(choices) for choices in marks))
    mapping = ColumnMap(columns, complete, builder)
    mapping.skip, mapping.quoted = skip, _conditions(whole, complete.quoted)
    mapping.unseen = frozenset(
        NAMES.keys() - spoken_for - columns.keys() - set(whole.paths) - {*CONTRACT_ONLY}
    )
    mapping.guessed = frozenset({*columns, *mapping.unseen} - {*chosen, *_NEVER_LEFT_OUT}) & NAMES.keys()
    mapping.floats = frozenset(
        key
        for key in ID_KEYS
        if key in columns and values.written_as_floats(sample.cells(columns[key][0][0]))
    )
    return mapping


def is_in(sample: Sample, text: str) -> bool:
    """Whether the table has the columns that a mapping names."""
    return all(any(map(sample.find, choices)) for choices in _known(sample, text))


def _conditions(sample: Sample, texts: Iterable[str]) -> list[Condition]:
    return [condition(text).renamed(lambda name: sample.find(name) or name) for text in texts]


def _known(sample: Sample, text: str) -> Column:
    """Columns as the table spells them. Those that its first rows lack may yet come."""
    if found := sample.find(text):
        return ((found,),)
    parts = ([name.strip() for name in part.split("|")] for part in text.split("+"))
    return tuple(tuple(sample.find(name) or name for name in choices) for choices in parts)


def _named(sample: Sample, key: str, text: str) -> Column:
    # A lone record, as from a topic, may simply lack it.
    if not is_in(sample, text) and (sample.header or key in _REQUIRED or len(sample.rows) > 1):
        raise NoLog(f"--map {key}: there is no column {quoted(text)}. {sample.listing()}")
    return _known(sample, text)


def _in_spreadsheet_days(cells: list[Any]) -> bool:
    days = [int(day[1]) for cell in cells if (day := re.fullmatch(r"(\d{1,20})(?:[.,]\d+)?", str(cell)))]
    return bool(days) and all(day in _SPREADSHEET_DAYS for day in days)


class _Guesser:
    def __init__(self, sample: Sample, builder: Builder) -> None:
        self._sample, self._builder = sample, builder

    def guess(self, key: str, columns: Mapping[str, Column]) -> Column:
        # A guest's name stands in for the account, and is a name all the same.
        taken = {
            name
            for k, column in columns.items()
            for part in column
            for name in part[: 1 if k == "account" else None]
        }
        found = [path for path in self._sample.called(self._names(key)) if path not in taken]
        if not found or (key in CONTRACT_ONLY and written(columns["account"]) != "account"):
            return ()
        found.sort(key=lambda path: not self._sample.cells(path))
        if key == "time" and (pair := self._date_and_clock(found)):
            return pair
        fitting = (path for path in found if self._fits(key, path))
        if key == "account":
            return (self._account(list(fitting) or found[:1]),)
        for path in fitting:
            if key == "time":
                return ((*self._universal(path), path),)
            if key == "text":
                return ((*(full for full in self._sample.called(_FULLER_TEXTS) if full != path), path),)
            if key != "name" or self._follows(path, columns["account"][0][0]):
                return ((path,),)
        return ((found[0],),) if key == "time" else ()  # so that its rows are rejected with the cause

    def _names(self, key: str) -> tuple[str, ...]:
        if key == "domain" and self._sample.called(["subreddit"]):
            return ()  # there it is the host of a link
        if key == "domain" and self._sample.called(["namespace"]):
            return (*NAMES[key], "channel")  # recent changes, relayed with one channel for each wiki
        return NAMES[key]

    def _fits(self, key: str, path: str) -> bool:
        cells = self._sample.cells(path)
        if key == "id":
            # Where different rows share it, it is the id of something else, and they would count as repeats.
            distinct = len(set(map(str, cells)))
            filled = (row for row in self._sample.rows if lookup(row, path) not in (None, ""))
            is_unique = distinct == len(cells) or distinct >= 0.8 * len(set(map(str, filled)))
            return is_unique and all(self._reads(key, cell) for cell in cells[:1])
        if key == "text" and folded(path) == "post" and all(str(cell).isdigit() for cell in cells):
            return False  # the id of the post that is commented on
        good = sum(self._reads(key, cell) for cell in cells)
        if key == "kind" and folded(path) != key:
            return good == len(cells)
        return 2 * good >= len(cells)

    def _reads(self, key: str, cell: Any) -> bool:
        try:
            value = cell_value(key, cell)
            if value is not None:
                self._builder.value(key, value)
        except BadEvent as bad:
            return isinstance(bad, Ambiguous) or (key in ID_KEYS and isinstance(cell, str))
        return True

    def _follows(self, path: str, account: str) -> bool:
        """Whether the column seldom changes within an account: a person's name, not a product's."""
        owned = ((lookup(row, account), lookup(row, path)) for row in self._sample.rows)
        pairs = {(str(owner), str(cell)) for owner, cell in owned if cell and owner not in GUESTS}
        return len(pairs) <= 1.5 * len({owner for owner, _ in pairs})

    def _account(self, found: list[str]) -> tuple[str, ...]:
        """Not a column that few rows fill, nor the owner of the place where others write."""
        sample = self._sample
        fullest = max(len(sample.cells(path)) for path in found)
        found = [path for path in found if 2 * len(sample.cells(path)) >= fullest]
        if folded(found[0]).startswith("owner"):
            writers = [path for path in found if not folded(path).startswith("owner")]
            owners = sample.distinct(found[0])
            found = [path for path in writers if sample.distinct(found[0], path) > 1.2 * owners] or found
        return (found[0], *self._guest_name(found[0]))

    def _guest_name(self, account: str) -> list[str]:
        """The column that tells apart the people whose user id is 0 or missing, if there may be any."""
        sample = self._sample
        if not all(re.fullmatch(r"-?\d+(?:\.0)?|\\N|NULL", str(cell)) for cell in sample.cells(account)):
            return []
        for path in sample.called(_GUEST_NAMES):
            names: dict[bool, set[str]] = {True: set(), False: set()}
            for row in sample.rows:
                if isinstance(name := lookup(row, path), str) and name:
                    names[lookup(row, account) in (*GUESTS, *NULLS, "0.0", "", None)].add(name)
            is_name = path != account and (names[True] or names[False]) and self._follows(path, account)
            if len(names[True] - names[False]) > 1 or (is_name and not sample.is_whole):
                return [path] if path != account else []
        return []

    def _universal(self, time: str) -> list[str]:
        """A column with the true time, beside one that states no zone."""
        sample = self._sample
        if _UNIVERSAL.search(time.lower()) or any(
            _STATES_ZONE.search(str(c)) for c in sample.cells(time)[:5]
        ):
            return []
        stems = (folded(time), folded(time).replace("local", ""), "time", "timestamp", "datetime", "")
        marked = [path for path in sample.paths if _UNIVERSAL.search(path.lower()) and sample.is_filled(path)]
        return [
            path
            for path in marked
            if _UNIVERSAL.sub("", folded(path)) in stems
            and all(len(str(cell)) > 8 for cell in sample.cells(path)[:5])  # not an offset, nor a clock alone
            and self._fits("time", path)
        ][:1]

    def _date_and_clock(self, found: list[str]) -> Column:
        def is_clock(path: str) -> bool:
            cells = self._sample.cells(path)
            return 2 * sum(bool(_CLOCK_ONLY.fullmatch(str(cell)[:40])) for cell in cells) > len(cells)

        clocks = [path for path in found if is_clock(path)]
        dates = [path for path in found if path not in clocks and re.search("dat|fecha", folded(path))]
        return ((dates[0],), (clocks[0],)) if clocks and dates else ()
