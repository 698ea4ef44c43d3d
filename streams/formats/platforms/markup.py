"""The writer's own words in HTML and in wikitext."""

import re
from html import unescape

_TAG = re.compile(r"<(/?)([a-zA-Z][a-zA-Z0-9]*+)([^<>]*+)>|<!--[^<>]*+>")
_NOT_THEIRS = frozenset({"blockquote", "aside", "pre", "code", "script", "style"})
_BREAKS = {"br": "\n", "li": "\n", **dict.fromkeys(("p", "div", "hr", "h1", "h2", "h3", "h4", "tr"), "\n\n")}
_BLANK_LINES = re.compile(r"\n(?:[ \t]*+\n)+")
_HUGE_REFERENCE = re.compile(r"&#\d{9,}")


def unescaped(text: str) -> str:
    return unescape(_HUGE_REFERENCE.sub("", text))


def html_text(html: str) -> str:
    """Without quotations and code."""
    parts: list[str] = []
    hidden: list[str] = []
    position = 0
    for tag in _TAG.finditer(html):
        if not hidden:
            parts.append(html[position : tag.start()])
        position = tag.end()
        closes, name = bool(tag[1]), (tag[2] or "").lower()
        if closes and hidden and hidden[-1] == name:
            hidden.pop()
        elif not closes and (name in _NOT_THEIRS or "quote-inline" in (tag[3] or "")):
            hidden.append(name)
        elif not hidden and not (closes and name == "li"):
            parts.append(_BREAKS.get(name, ""))
    if not hidden:
        parts.append(html[position:])
    return _BLANK_LINES.sub("\n\n", unescaped("".join(parts))).strip()


_TEMPLATE = re.compile(r"\{\{[^{}]*+\}\}")
_TEMPLATE_NESTING = 4
_NOT_PROSE = re.compile(
    r"<!--[^<>]*+>|<(ref|syntaxhighlight|source|code|pre|math|blockquote)\b[^<>/]*+>[^<]*+</\1>"
    r"|\[\[(?:User|User[ _]talk|Special:Contributions)[:/][^\[\]]*+\]\]"
    r"|\d\d:\d\d, \d\d? \w++\.? \d{4} \([A-Z]{3,4}\)"
    r"|^[ \t]*+(?:\{\||[|!]).*|^#REDIRECT.*|^[:*#;]++|'{2,5}|={2,6}",
    re.MULTILINE,
)
_FILING = re.compile(r"\[\[(?:Category|File|Image|[a-z]{2,3}):[^\[\]]*+\]\]")
_WIKI_LINK = re.compile(r"\[\[(?:[^\[\]|]*+\|)?([^\[\]]*+)\]\]")
_WEB_LINK = re.compile(r"\[https?://[^\s\[\]]*+ ?([^\[\]]*+)\]")


def link_labels(text: str) -> str:
    return _WIKI_LINK.sub(r"\1", text)


def wiki_text(text: str) -> str:
    """Without templates, references, tables, categories and signatures; links give their labels."""
    for _ in range(_TEMPLATE_NESTING):
        text = _TEMPLATE.sub("", text)
    text = _WEB_LINK.sub(r"\1", link_labels(_FILING.sub("", _NOT_PROSE.sub("", text))))
    return unescaped(_TAG.sub("", text).replace("()", "")).strip()
