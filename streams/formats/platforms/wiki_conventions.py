"""What holds on every MediaWiki site, in its live feeds and its dumps alike."""

import re
from ipaddress import ip_network

from streams.formats.platforms.markup import link_labels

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
_TWO_LINKS = re.compile(
    r"([^\[]{0,300}+)\[\[([^\[\]|]++)\]\]([^\[]{1,80}+)\[\[([^\[\]|]++)\]\]([^:：]{0,80}+)"
)
_MOVED = re.compile(r"(?:.+ moved page|[Mm]oved) ")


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


def is_move(summary: str | None, account: str, title: str) -> bool:
    """Whether MediaWiki wrote this summary for a page move, on the page or on the redirect left behind.

    In every language it links both titles. Since 2012 it also names the mover.
    """
    found = _TWO_LINKS.match(summary or "")
    if found is None:
        return False
    before, source, between, target, after = found.groups()
    if _MOVED.fullmatch(before) and between.strip() == "to":
        return True
    named = re.search(rf"(?<![A-Za-z\d]){re.escape(account)}(?![A-Za-z\d])", before + between + after)
    return named is not None and spaced(title) in (spaced(source), spaced(target))
