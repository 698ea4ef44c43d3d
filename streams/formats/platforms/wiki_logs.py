"""MediaWiki's log entries: sign-ups, renames, blocks and global locks."""

import re
from typing import Any, NamedTuple

from streams.formats.errors import BadEvent
from streams.formats.native import Fields
from streams.formats.platforms.wiki_conventions import account_name
from streams.formats.platforms.wiki_durations import block_end

LOG_ITEM = "logitem-"  # with its number, an entry's id in the stream and in a dump

# Wikimedia's wikis share one table of accounts, under these names.
_WIKIMEDIA = (
    *(f"*.wiki{name}.org" for name in ("pedia", "media", "books", "news", "quote", "source", "versity")),
    *(f"*.{name}.org" for name in ("wikivoyage", "wikidata", "wikifunctions", "wiktionary", "mediawiki")),
    "wikisource.org",
)
_SERIALISED = re.compile(rb'(a):\d{1,6}:\{|s:(\d{1,9}):"|([ibd]):([^;]{1,40});|N;|(\})')
_DEEPEST = 8


class LogEntry(NamedTuple):
    """`user` did it. The title names whom it was done to, after a localised prefix."""

    log: str
    action: str
    user: str | None
    title: str
    reason: str | None
    params: Any  # an object, a list, lines of text, or PHP's serialisation of an array


def log_events(base: Fields, entry: LogEntry) -> list[Fields]:
    """`base` has the entry's id, domain and time."""
    target = entry.title.partition(":")[2]
    if entry.log == "newusers":
        found = _sign_up(entry, account_name(target), base["time"])
    elif entry.log == "block":
        found = _block(entry, account_name(target), base["time"])
    elif (entry.log, entry.action) in (("renameuser", "renameuser"), ("gblrename", "rename")):
        found = _rename(_parameters(entry.params), target)
    elif entry.log == "globalauth":
        found = _lock(entry, account_name(target.rpartition("/")[2].removesuffix("@global")), base["domain"])
    else:
        return []
    events: list[Fields] = [{**base, **fields} for fields in found if fields["account"]]
    if len(events) > 1 and base["id"]:
        events[0] = {**events[0], "id": f"{base['id']}-before"}  # or the second would pass for a repeat
    return events


def _sign_up(entry: LogEntry, target: str | None, time: object) -> list[Fields]:
    if entry.action in ("autocreate", "forcecreatelocal"):  # an old account's first sight of this wiki
        return []
    account = target if entry.action in ("create2", "byemail") else account_name(entry.user) or target
    return [{"kind": "register", "account": account, "name": account, "registered_at": time}]


def _block(entry: LogEntry, account: str | None, time: object) -> list[Fields]:
    if account is None:
        return []
    params = _parameters(entry.params)
    unban = {"kind": "unban", "account": account, "ban_id": params.get("blockId")}
    if entry.action == "unblock":
        return [unban]
    if entry.action not in ("block", "reblock"):
        return []
    if params.get("sitewide", True) in (False, "", "0", "false"):
        return [unban] if entry.action == "reblock" else []  # narrowed to some pages, so lifted
    duration = params.get("expiry") or params.get("duration") or params.get("0") or ""
    ban = unban | {"kind": "ban", "reason": entry.reason, "until": block_end(time, str(duration))}
    # The block that is changed may have been logged before blocks had ids; the unban ends that one too.
    return [unban, ban] if entry.action == "reblock" and ban["ban_id"] else [ban]


def _rename(params: dict[str, Any], target: str) -> list[Fields]:
    old = account_name(str(params.get("olduser") or target))
    new = account_name(str(params.get("newuser") or params.get("0") or ""))
    if not (old and new) or old == new:
        return []
    # Each name hears of it, since the two may be in different partitions.
    return [
        {"kind": "profile", "account": old, "alias": new},
        {"kind": "profile", "account": new, "alias": old, "name": new},
    ]


def _lock(entry: LogEntry, account: str | None, domain: str | None) -> list[Fields]:
    params = _parameters(entry.params) if entry.action == "setstatus" else {}
    added, removed = str(params.get("added", params.get("0"))), str(params.get("removed", params.get("1")))
    lock = {"account": account, "also_in": _farm(domain or "")}
    if entry.action in ("lock", "lockandhid") or "locked" in added:
        return [lock | {"kind": "ban", "reason": entry.reason}]
    return [lock | {"kind": "unban"}] if entry.action == "unlock" or "locked" in removed else []


def _farm(domain: str) -> tuple[str, ...]:
    """Patterns for the wikis that share their accounts with the one that logs the locks."""
    if domain.endswith(".wikimedia.org"):
        return _WIKIMEDIA
    parent = domain.partition(".")[2]
    if not parent:  # a database's name, such as metawiki
        return ("*wik*",)
    return (f"*.{parent if '.' in parent else domain}",)


def _parameters(params: Any) -> dict[str, Any]:
    """By name, without the prefix of "5::duration"; those that have none, by their place from "0"."""
    if isinstance(params, str):
        params = _unserialised(params) if re.match(r"\s*a:\d+:\{", params) else params.split("\n")
    if isinstance(params, list):
        params = dict(enumerate(params))
    if not isinstance(params, dict):
        return {}
    return {str(name).rpartition(":")[2]: value for name, value in params.items()}


def _unserialised(text: str) -> dict[Any, Any]:
    """An array of texts, numbers and arrays. PHP's objects, which no parameter read here is, are refused."""
    data, at = text.strip().encode(errors="replace"), 0
    arrays: list[list[Any]] = []  # those that are open: keys and values in turn
    while (token := _SERIALISED.match(data, at)) and len(arrays) <= _DEEPEST:
        opens, length, kind, scalar, closes = token.groups()
        at = token.end()
        if opens:
            arrays.append([])
        elif closes:
            entries = arrays.pop()
            array = dict(zip(map(str, entries[::2]), entries[1::2], strict=False))
            if not arrays:
                return array
            arrays[-1].append(array)
        elif length:
            # A dump normalises its text, after which the stated length can be wrong.
            end = at + int(length)
            if not data.startswith(b'";', end) and (end := data.find(b'";', at)) < 0:
                break
            arrays[-1].append(data[at:end].decode(errors="replace"))
            at = end + 2
        else:
            arrays[-1].append(scalar != b"0" if kind == b"b" else scalar and scalar.decode(errors="replace"))
    raise BadEvent("value", "params: not an array as PHP serialises it")
