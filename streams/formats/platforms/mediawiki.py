"""MediaWiki XML dumps: page histories, where an event's text is what the edit added, and logs."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeGuard

from streams.formats.errors import Damaged
from streams.formats.native import Fields
from streams.formats.platforms import wiki_conventions as wiki
from streams.formats.platforms.markup import wiki_text
from streams.formats.platforms.wiki_logs import LOG_ITEM, LogEntry, log_events
from streams.formats.records import Line, Numbered, Record
from streams.formats.spool import Tape

Revision = dict[str, Any]

_REMEMBERED_LINES = 500_000  # hashes of a page's past lines, by which restored text is known
_WORDS = re.compile(r"\S+\s*")
_HOST = re.compile(r"//([^/]+)")
_REDIRECT = re.compile(r"\s*#[^\s\[a-z]{2,30}+ ?:?\[\[")  # in capitals, in the wiki's language


def added_text(before: str, after: str, past_lines: set[int]) -> str:
    """The runs of words in new lines that the lines they replace lack. Linear in time, unlike a diff."""
    old, new = before.splitlines(), after.splitlines()
    kept = set(old) & set(new)
    removed = [word.strip() for line in old if line not in kept for word in _WORDS.findall(line)]
    pairs, singles = set(pairwise(removed)), set(removed)
    added = []
    for line in new:
        if line in kept or hash(line) in past_lines:
            continue
        words = _WORDS.findall(line)
        bare = ["", *(word.strip() for word in words), ""]
        own = []
        for at, word in enumerate(words, 1):
            in_old_phrase = (bare[at - 1], bare[at]) in pairs or (bare[at], bare[at + 1]) in pairs
            at_edge = at in (1, len(words)) and bare[at] in singles
            if not (in_old_phrase or at_edge):
                own.append(word)
        added.append("".join(own).rstrip())
    return "\n".join(filter(None, added))


def _has_text(revision: Revision) -> bool:
    """A stub dump states a text's size and leaves it out; so does a revision that was hidden."""
    return bool(revision.get("text")) or (
        "text@deleted" not in revision and revision.get("text@bytes", "0") == "0"
    )


def _size(revision: Revision) -> int | None:
    stated = revision.get("text@bytes", "")
    if stated.isdecimal() and len(stated) < 12:
        return int(stated)
    return len(revision.get("text", "").encode()) if _has_text(revision) else None


def _compared(revision: Revision, parent: Revision | None, past_lines: set[int]) -> Revision:
    """The revision with `added` and `delta` in place of its text. Both are unknown without the parent."""
    summary = {key: value for key, value in revision.items() if key != "text"}
    if parent is not None:
        old, new = _size(parent), _size(revision)
        summary["delta"] = None if old is None or new is None else new - old
        if _REDIRECT.match(revision.get("text", "")):
            summary["added"] = ""
        elif _has_text(parent) and _has_text(revision):
            summary["added"] = added_text(parent.get("text", ""), revision.get("text", ""), past_lines)
        elif old == new and revision.get("sha1") and revision["sha1"] == parent.get("sha1"):
            summary["added"] = ""  # MediaWiki's own note of a move or a protection
    return summary


def _is_revision(record: Record) -> TypeGuard[Revision]:
    return isinstance(record, dict) and record["<"] == "revision"


def _precedes(revision: Revision, other: Revision) -> bool:
    """Whether it is an earlier revision of the same page."""
    is_parent = "id" in revision and revision["id"] == other.get("parentid")
    is_older = revision.get("timestamp", "") < other.get("timestamp", "")
    return revision.get("page.title") == other.get("page.title") and (is_parent or is_older)


def _oldest_first(records: Iterator[Numbered]) -> Iterator[Numbered]:
    """Turns round, on disk, each stretch of revisions that a newest-first export lists backwards."""
    last: tuple[Line, Revision] | None = None
    later: Tape[tuple[Line, Revision]] | None = None

    def stretch() -> Iterator[Numbered]:
        nonlocal last, later
        yield from [last] if last else []
        if later:
            yield from later.backwards()
            later.close()
        last = later = None

    try:
        for number, record in records:
            if last and _is_revision(record) and _precedes(record, last[1]):
                later = later or Tape(tuple[Line, Revision])
                later.extend([last], [len(last[1].get("text", ""))])
            else:
                yield from stretch()
            if _is_revision(record):
                last = number, record
            else:
                yield number, record
    except Damaged:
        yield from stretch()
        raise
    yield from stretch()


def with_additions(records: Iterator[Numbered]) -> Iterator[Numbered]:
    """Compares each revision with the one before it."""
    last: Revision = {}
    past_lines: set[int] = set()
    for number, record in _oldest_first(records):
        if not _is_revision(record):
            last = {}
            yield number, record
            continue
        same_page = bool(last) and last.get("page.title") == record.get("page.title")
        if not same_page or len(past_lines) > _REMEMBERED_LINES:
            past_lines = set()
        blank: Revision | None = {} if record.get("parentid", "0") == "0" else None
        yield number, _compared(record, last if same_page else blank, past_lines)
        past_lines.update(map(hash, record.get("text", "").splitlines()))
        last = record


def translate(record: dict[str, Any]) -> list[Fields]:
    host = _HOST.search(record.get("siteinfo.base", ""))
    prefix = LOG_ITEM if record["<"] == "logitem" else wiki.REVISION
    base = {
        "id": prefix + record["id"].strip() if "id" in record else None,
        "domain": host[1] if host else record.get("siteinfo.dbname"),
        "time": record.get("timestamp"),
    }
    user = record.get("contributor.username")
    if record["<"] == "logitem":
        log, action, title = (record.get(key, "").strip() for key in ("type", "action", "logtitle"))
        return log_events(
            base, LogEntry(log, action, user, title, record.get("comment"), record.get("params"))
        )
    account = wiki.account_name(user)
    if account is None or wiki.is_move(record.get("comment"), account, record.get("page.title", "")):
        return []
    namespace = record.get("page.ns", "")
    edit = {
        "kind": "edit",
        "account": account,
        "name": account,
        "item": wiki.spaced(record.get("page.title", "")),
        "section": wiki.section(int(namespace) if namespace.isdecimal() and len(namespace) < 9 else None),
        "text": wiki_text(record["added"]) if "added" in record else wiki.own_words(record.get("comment")),
        "size_delta": record.get("delta"),
    }
    return [{**base, **edit}]
