"""A post without its quotations and code: the part that shows how its writer writes."""

import re

# Most posts have no markup at all, and these tests are far cheaper than the patterns below.
_LINE_MARKS = (">", "    ", "\t", "$ ")
_MARKED_LINE = re.compile(r"\n(?:[> \t#]|\$ |(?<=;\n))")
_BLOCK_TAG = re.compile(
    r"\[(?P<end>/?)(?:quote|code|php|pre)(?:[=: ][^\]\n]{0,200})?\]"
    r"|<(?P<close>/?)(?:blockquote|pre|code|syntaxhighlight)(?: [^>\n]{0,200})?>",
    re.IGNORECASE,
)
_FENCE = re.compile(r"^ {0,3}(```|~~~)(?:[^`\n]*\n.*?(?:^ {0,3}\1[^\n]*|\Z)|[^\n]*\1)\n?", re.M | re.S)
# "> quoted", but not the faces ">_<" and ">:(".
_QUOTED = re.compile(r" {0,3}>(?![_.:]\S)")
_ATTRIBUTION = re.compile(r".{0,200}\b(?:wrote|writes|said|schrieb|a écrit|escribió)\b.{0,80}:\s*$")
_PROMPT = re.compile(r"\s*\$ \w")
# A statement, a brace or a preprocessor line. A wink, "see you ;", has none of these signs.
_SOURCE = re.compile(
    r"[=()\[\]].*;\s*(?://.*)?$|^\s*[{}];?\s*$|\)\s*\{\s*$|^\s*#(?:include|define|ifn?def)\b"
)
# A repost, to the end of the text; what comes before it is the reposter's own comment.
_REPOST = re.compile(r"(?:^|(?<=\s))RT @\w{1,50}:.*", re.S)
# Marks of direction, and spaces without width, are put in by software and never seen by the writer.
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u061c\u202a-\u202e\u2066-\u2069\ufeff]")
_WORDS = re.compile(r"(?:[^\W\d_]+[,.?!']* +){6}")


def prose(text: str) -> str:
    """Drop reposts, and quoted passages and code as BBCode, HTML, Markdown and e-mail mark them.

    >>> prose("[quote=ann]Is it fast?[/quote]\\nFast enough :)\\n```\\nrun()\\n```")
    'Fast enough :)'
    """
    if "\r" in text:
        text = text.replace("\r\n", "\n")
    if not text.isascii():
        text = _INVISIBLE.sub("", text)
    if "@" in text and "RT @" in text:
        text = _REPOST.sub("", text)
    # The search for one character is ten times as quick as for two.
    if ("[" in text and "[/" in text) or ("<" in text and "</" in text):
        text = _outside_tags(text)
    if ("`" in text and "```" in text) or ("~" in text and "~~~" in text):
        text = _FENCE.sub("", text)
    if text.startswith(_LINE_MARKS) or _MARKED_LINE.search(text):
        text = _own_lines(text)
    return text.strip()


def _outside_tags(text: str) -> str:
    """The text outside every closed block. A tag that is never closed is left as text."""
    opened: list[int] = []
    blocks: list[tuple[int, int]] = []
    for tag in _BLOCK_TAG.finditer(text):
        if not (tag["end"] or tag["close"]):
            opened.append(tag.start())
        elif opened:
            start = opened.pop()
            while blocks and blocks[-1][0] > start:
                blocks.pop()
            blocks.append((start, tag.end()))
    starts = [0] + [end for _, end in blocks]
    ends = [start for start, _ in blocks] + [len(text)]
    return "".join(text[start:end] for start, end in zip(starts, ends, strict=True))


def _own_lines(text: str) -> str:
    kept: list[str] = []
    for line in text.split("\n"):
        if _QUOTED.match(line):
            while kept and not kept[-1].strip():
                kept.pop()
            if kept and _ATTRIBUTION.match(kept[-1]):
                kept.pop()
        elif not _is_code(line[:200]):
            kept.append(line)
    return "\n".join(kept)


def _is_code(line: str) -> bool:
    # Some people indent their paragraphs, so an indented line that reads as a sentence stays.
    if line.startswith(("    ", "\t")):
        return line.isascii() and not _WORDS.search(line)
    return bool(_PROMPT.match(line) or (len(line) < 120 and _SOURCE.search(line)))
