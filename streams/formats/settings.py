"""The `[input]` section of the config: how files and records are read."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from detectors.event import Kind

Format = Literal[
    "auto",
    "events",
    "jsonl",
    "json",
    "csv",
    "tsv",
    "parquet",
    "wikimedia",
    "mediawiki",
    "reddit",
    "jetstream",
    "mastodon",
    "stackexchange",
    "git",
]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Cleaner = Literal["html", "mail", "parent", "wiki_user", "wiki_summary", "wiki_namespace", "revision"]


class Preset(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """How one tool's records become events. The keys that `map` leaves out are guessed.

    A condition is `COLUMN`, which holds if the column has a value, `COLUMN=REGEX` or `COLUMN!=REGEX`.
    """

    has: tuple[str, ...] = ()  # the preset is recognised by records that meet all of these
    records: str = ""  # where they are in a JSON document: a dotted path, with * for any text
    kind: Kind | None = None  # of every event
    domain: str | None = None  # for events that name none
    date_order: DateOrder | None = None
    skip: tuple[str, ...] = ()  # a record that meets any of these is no account's activity
    quoted: tuple[str, ...] = ()  # in one that meets any of these, the text is someone else's
    map: dict[str, str] = {}
    clean: dict[str, Cleaner] = {}  # by column


class InputSettings(Struct, frozen=True, forbid_unknown_fields=True):
    """What is left unset is detected from the content."""

    format: Format = "auto"
    map: dict[str, str] = {}  # event key -> column, or a dotted path to a nested key
    items: str | None = None  # a second table, whose columns become item attributes
    domain: str | None = None  # for events that name none
    encoding: str | None = None
    delimiter: Annotated[str, Meta(min_length=1, max_length=1)] | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    timezone: str = "UTC"  # of times that state no offset
    future_days: Annotated[float, Meta(ge=0)] = 1.0  # how far ahead of the clock an event may be
    preset: str | None = None  # one of `presets`, or a built-in one
    presets: dict[str, Preset] = {}
    records: str | None = None  # as in a preset
    kind: Kind | None = None  # of every event
    kinds: dict[str, Kind] = {}  # likewise, by the name of a file, with * for any text
