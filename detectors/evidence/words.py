"""Whole words and short phrases, in any script.

Scripts without spaces are not segmented, since a wrong cut would show a fragment. There a word is what
the writing itself bounds: a run of katakana, a run of kanji before a particle, or a short clause with
no katakana.
"""

from collections.abc import Iterator
from itertools import pairwise

import regex

UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}\p{Tibetan}"

# Persian writes a zero-width non-joiner within words.
_LETTER = rf"[[\p{{L}}\p{{M}}\p{{N}}\u200c]--[{UNSPACED}\ufe00-\ufe0f]]"
_SPACED = rf"{_LETTER}++(?:['’`´-]{_LETTER}++)*+"
_IN_CLAUSE = rf"[[{UNSPACED}]&&[\p{{L}}\p{{M}}]]"
WORD = (
    rf"(?:{_SPACED}|(?<!{_IN_CLAUSE})[{_IN_CLAUSE}--\p{{Katakana}}]{{2,12}}+(?!{_IN_CLAUSE})"
    r"|(?<![\p{Katakana}ー])\p{Katakana}[\p{Katakana}ー]++"
    r"|(?<![\p{Han}おご])\p{Han}{2,4}+(?=[はがをにのでともへ]))"
)
_WORDS = regex.compile(WORD, regex.V1)
_RUNS = regex.compile(rf"{WORD}(?: {WORD})*+", regex.V1)
# The same, for the plain ASCII that most posts are, at a third of the cost.
_ASCII_WORD = r"[a-z0-9]++(?:['`-][a-z0-9]++)*+"
_ASCII_WORDS = regex.compile(_ASCII_WORD)
_ASCII_RUNS = regex.compile(rf"{_ASCII_WORD}(?: {_ASCII_WORD})*+")


def fold(text: str) -> str:
    """Lower case, with one kind of apostrophe."""
    return text.lower().replace("’", "'")


def runs(text: str) -> list[list[str]]:
    """The folded words, in runs that nothing but single spaces divide.

    >>> runs("Well, I don’t know")
    [['well'], ['i', "don't", 'know']]
    """
    return [run.split(" ") for run in (_ASCII_RUNS if text.isascii() else _RUNS).findall(fold(text))]


def phrases(text: str) -> set[str]:
    """Every folded word, and every phrase of two or three."""
    found: set[str] = set()
    for words in runs(text):
        found.update(words)
        if len(words) > 1:
            found.update(map(" ".join, pairwise(words)))
            found.update(map(" ".join, zip(words, words[1:], words[2:], strict=False)))
    return found


def phrase_spans(phrase: str, text: str) -> Iterator[tuple[int, int]]:
    """Where a folded word or phrase stands in the text."""
    if phrase not in (folded := fold(text)):
        return
    if text.isascii():
        spans = [word.span() for word in _ASCII_WORDS.finditer(folded)]
    else:
        spans = [word.span() for word in _WORDS.finditer(text)]
    for (start, _), (_, end) in zip(spans, spans[phrase.count(" ") :], strict=False):
        if end - start <= len(phrase) and fold(text[start:end]) == phrase:
            yield start, end


def is_wording(phrase: str) -> bool:
    """False for a number, and for a lone letter other than "u", which are mostly labels and variables."""
    lettered = all(any(map(str.isalpha, word)) for word in phrase.split(" "))
    return lettered and (len(phrase) > 1 or phrase == "u")
