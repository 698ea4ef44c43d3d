"""Blanks what a post's writer did not compose: links, code, quotations, pastes and the platform's lines.

Each character is replaced by one blank, so a place in the result is the same place in the post.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from zlib import crc32

import regex

from detectors.evidence.words import UNSPACED
from detectors.folding import MAX_POST_CHARACTERS

BLANK = "\x00"
# Two people seldom compose the same eight words running, or the same twenty characters without spaces.
PASTED_WORDS, PASTED_CHARACTERS = 8, 20
# Or the same whole line of this many words, or characters without spaces.
_LINE_WORDS, _LINE_CHARACTERS = 5, 14
_TEMPLATE_WORDS = 6

_QUOTATION = re.compile(
    r'"(?<!\w")(?=\S)(?:[^"\s]+ ){3}[^"\n]{1,600}"|“(?:[^”“\s]+ ){3}[^”\n]{1,600}”|「(?:[^」\n]{12,600})」'
    r"|`(?<!\w`)[^`\n]{1,200}`|RT(?<!\wRT) @(?s:.*)"
)
# Inside a link, an address, a path, a file's name, an identifier or a character entity.
_TECHNICAL = re.compile(
    r"[:@_\\=./&](?:(?<=:)//|(?<=\w[@_\\=])\w|(?<=@)\w|(?<=[^\W_]\.)[a-z0-9]|(?<=/)[\w.-]+/|(?<=&)#?\w{2,6};)",
    re.ASCII,
)
_TOKEN_END = re.compile(r"[!-~]*[\w/;]|", re.ASCII)
_TOKEN_START = regex.compile(r"(?r)[!-~]*")
_LAST_TOKEN = regex.compile(r"(?r)\S{0,40}\s*\Z")
_UNSPACED = regex.compile(f"[{UNSPACED}]")
_UNSPACED_RUN = regex.compile(rf"[{UNSPACED}][{UNSPACED}\p{{P}} ]{{{PASTED_CHARACTERS - 1},}}")
# Copies differ in their numbers, case and punctuation.
_NOT_LETTERS = bytes(byte if byte > 127 or chr(byte).isalpha() else 32 for byte in range(256))

Passage = tuple[bytes, ...] | str


def own_text(text: str, copied: Collection[str] = ()) -> str:
    """The text with its `copied` lines, quotations and technical tokens blanked.

    >>> own_text("See docs/a.txt, it says so").replace(BLANK, "#")
    'See ##########, it says so'
    """
    if copied:
        text = "\n".join(BLANK * len(line) if line in copied else line for line in text.split("\n"))
    if len(text) >= MAX_POST_CHARACTERS:
        # The post was cut, so this is not how it ended.
        text = _LAST_TOKEN.sub(lambda token: BLANK * len(token[0]), text, count=1)
    text = _QUOTATION.sub(lambda quotation: BLANK * len(quotation[0]), text)
    end = 0
    while inside := _TECHNICAL.search(text, end):
        before, after = _TOKEN_START.match(text, end, inside.start()), _TOKEN_END.match(text, inside.end())
        assert before and after, "both match the empty text"
        start, end = before.start(), after.end()
        text = text[:start] + BLANK * (end - start) + text[end:]
    return text


def templates(text: str) -> dict[str, int]:
    """A hash of each long line's first three words and its last two.

    "Last edited by Ann on Monday; edited 2 times in total" is one template whatever the name and day.
    """
    return {
        line: crc32(b" ".join(words[:3] + words[-2:]))
        for line in text.split("\n")
        if len(words := _letters(line)) >= _TEMPLATE_WORDS
    }


def pasted_lines(first: Sequence[str], second: Sequence[str]) -> set[str]:
    """The lines of passages that stand in both lists of posts, and any lines between them."""
    passages = [[set(_passages(text)) for text in texts] for texts in (first, second)]
    shared = set[Passage]().union(*passages[0]) & set[Passage]().union(*passages[1])
    lines = [{line for text in texts for line in text.split("\n")} for texts in (first, second)]
    found = set(filter(_is_long, lines[0] & lines[1]))
    for text, own in zip([*first, *second], passages[0] + passages[1], strict=True) if shared else ():
        if not shared.isdisjoint(own):
            found.update(_lines_holding(text, shared))
    return found


def _is_long(line: str) -> bool:
    return len(line.split()) >= _LINE_WORDS or len(_UNSPACED.findall(line)) >= _LINE_CHARACTERS


def _letters(text: str) -> list[bytes]:
    return text.lower().encode(errors="replace").translate(_NOT_LETTERS).split()


def _passages(text: str) -> Iterator[Passage]:
    words = _letters(text)
    yield from zip(*(words[skipped:] for skipped in range(PASTED_WORDS)), strict=False)
    for run in () if text.isascii() else _UNSPACED_RUN.findall(text):
        yield from (run[at : at + PASTED_CHARACTERS] for at in range(len(run) - PASTED_CHARACTERS + 1))


def _lines_holding(text: str, shared: set[Passage]) -> list[str]:
    lines = text.split("\n")
    places, words = [], []
    for place, line in enumerate(lines):
        words += (letters := _letters(line))
        places += [place] * len(letters)
    touched = [place for place, line in enumerate(lines) if not shared.isdisjoint(_passages(line))]
    for at in range(len(words) - PASTED_WORDS + 1):
        if tuple(words[at : at + PASTED_WORDS]) in shared:
            touched += places[at], places[at + PASTED_WORDS - 1]
    return lines[min(touched) : max(touched) + 1]
