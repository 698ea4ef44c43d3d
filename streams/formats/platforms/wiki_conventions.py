"""What holds on every MediaWiki site, in its live feeds and its dumps alike."""

import re
from ipaddress import ip_network

from detectors.event import DAY, HOUR
from streams.formats.errors import BadEvent, quoted
from streams.formats.native import Fields
from streams.formats.platforms.markup import link_labels
from streams.formats.times import Times

# MediaWiki's canonical names, which do not depend on a wiki's language.
_SUBJECTS = {2: "User", 4: "Project", 6: "File", 8: "MediaWiki", 10: "Template", 12: "Help", 14: "Category"}
_NAMESPACES = {
    0: "Main",
    1: "Talk",
    **_SUBJECTS,
    **{number + 1: f"{name} talk" for number, name in _SUBJECTS.items()},
}

REVISION = "revision-"  # with its number, an edit's id in every stream and in a dump

_TEMPORARY = re.compile(r"~\d{4}-[\d-]+|#\d+")  # a temporary account, or the hidden target of an autoblock
_WHOLLY_AUTOMATIC = re.compile(r"\s*(?:/\* wb|\[\[[^\[\]|]*+\|←\]\]|←)")
_TOOL_TEXT = re.compile(
    r"/\*(?:[^*/]|/(?!\*))*+\*/"
    r"|^(?:Undid|Reverted|Restored) .{0,400}?\[\[Special:Contrib[^\[\]]*+\]\](?: \(\[\[[^\[\]]*+\]\]\))?"
    r"(?: to (?:the )?(?:last|previous) (?:version|revision) by [^:]*+)?:?"
    r"|\(?\b(?:using|via) \[\[(?:WP|Wikipedia|Project|User|Commons|Help|w|m|en):[^\[\]]*+\]\]\)?"
    r"|\(\[\[(?:WP|Wikipedia|Project):[^\[\]]*+\]\][ \d.]*+\)"
    r"|\[\[:?toollabs:[^\[\]]*+\]\]|(?<!\S)#[A-Za-z]\w++"
)
_SUMMARY_CHARACTERS = 2000  # MediaWiki itself stops at 1,000

_SECONDS = {"second": 1, "minute": 60, "hour": HOUR, "day": DAY, "week": 7 * DAY, "fortnight": 14 * DAY}
_SECONDS |= {"month": 30.44 * DAY, "year": 365.25 * DAY, "decade": 3652.5 * DAY}
_SPAN = re.compile(rf"(\d{{1,6}}(?:\.\d{{1,6}})?)\s?({'|'.join(_SECONDS)})")
_FOREVER = ("", "infinite", "infinity", "indefinite", "never")


def spaced(name: str) -> str:
    return name.replace("_", " ").strip()


def account_name(name: str | None) -> str | None:
    """None for an IP address, a range or a temporary account: those are not stable identities."""
    if not name or _TEMPORARY.fullmatch(name := spaced(name)):
        return None
    try:
        ip_network(name, strict=False)
    except ValueError:
        return name
    return name if name.isdigit() else None


def section(namespace: int | None) -> str | None:
    return None if namespace is None else _NAMESPACES.get(namespace, str(namespace))


def own_words(summary: str | None) -> str:
    """An edit summary without section names and what MediaWiki or a tool wrote."""
    if not summary or _WHOLLY_AUTOMATIC.match(summary):
        return ""
    return link_labels(_TOOL_TEXT.sub("", summary[:_SUMMARY_CHARACTERS]))


def log_entry(
    base: Fields,
    log: str,
    action: str,
    user: str | None,
    title: str,
    reason: str | None,
    duration: str,
    sitewide: bool,
) -> list[Fields]:
    """Sign-ups and blocks. `user` did it; the title names whom it was done to, after a localised prefix."""
    target = account_name(title.partition(":")[2])
    if log == "newusers" and action != "autocreate":
        account = target if action in ("create2", "byemail") else account_name(user) or target
        fields = {"kind": "register", "account": account, "name": account, "registered_at": base["time"]}
    elif log == "block" and action in ("block", "reblock") and sitewide:
        until = _block_end(base["time"], duration.strip().lower())
        fields = {"kind": "ban", "account": target, "reason": reason, "until": until}
    elif log == "block" and action in ("unblock", "reblock"):  # a block narrowed to some pages is lifted
        fields = {"kind": "unban", "account": target}
    else:
        return []
    return [{**base, **fields}] if fields["account"] else []


def _block_end(start: object, duration: str) -> float | None:
    if duration in _FOREVER:
        return None
    times = Times()
    if spans := _SPAN.findall(duration):
        return min(
            times.read(start) + sum(float(count) * _SECONDS[unit] for count, unit in spans), 10**11 - 1
        )
    try:
        return times.read(duration.upper())
    except BadEvent:
        raise BadEvent("value", f"the block's duration {quoted(duration)} is not understood") from None
