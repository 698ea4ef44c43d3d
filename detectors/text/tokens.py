"""Cuts UTF-8 into tokens, in any script, in one compiled pass.

A token is a word, a number, a run of white space or a single mark. In scripts written without
spaces each character is a token, so that token pairs stand in for words.
"""

import unicodedata
from collections.abc import Sequence
from functools import cache
from itertools import accumulate

import numpy as np

from detectors.arrays import Bytes, Ints, Keys, compiled, inner, unsigned, wide

# Classes of characters, and of the tokens that they start.
MARK, SPACE, BREAK, DIGIT, LOWER, UPPER, UNSPACED = range(7)
# Classes of tokens alone: WORD, camelCase, and a path, link or identifier (see `lines`).
CAPITALS, CAMEL, TECHNICAL = range(7, 10)
# Columns of the token array.
START, END, CLASS, EXACT, FOLDED = range(5)

# Thai and Lao, Tibetan and Burmese, Khmer, kana, and the Han blocks.
_UNSPACED_BLOCKS = ((0xE00, 0x10A0), (0x1780, 0x1800), (0x3040, 0x3100), (0x3400, 0xA000), (0xF900, 0xFB00))
_PLANE = 0x10000
# 32-bit FNV-1a.
SEED, _PRIME, _MASK = 0x811C9DC5, 0x01000193, 0xFFFFFFFF


@cache
def alphabet() -> Keys:
    """For each character of the basic plane: its lower case, shifted left 3 bits, and its class."""
    classes = {"Lu": UPPER, "Lt": UPPER, "Nd": DIGIT, "Zs": SPACE, "Zl": BREAK, "Zp": BREAK}
    classes |= dict.fromkeys(("Ll", "Lm", "Lo", "Mn", "Mc"), LOWER)
    table = np.array([classes.get(unicodedata.category(chr(c)), MARK) for c in range(_PLANE)], np.uint32)
    table[[9, 13]], table[10] = SPACE, BREAK
    table[0xFE00:0xFE10] = MARK  # variation selectors belong to the emoji before them
    for start, end in _UNSPACED_BLOCKS:
        table[start:end][table[start:end] == LOWER] = UNSPACED
    lower = np.arange(_PLANE, dtype=np.uint32)
    for capital in np.flatnonzero(table == UPPER).tolist():
        lower[capital] = ord(chr(capital).lower()[0])
    return (lower << 3 | table).astype(np.uint32)


def pack(texts: Sequence[str]) -> tuple[Bytes, Ints]:
    """Texts as one array of bytes, and the offsets that bound each."""
    encoded = [text.encode() for text in texts]
    return np.frombuffer(bytearray().join(encoded), np.uint8), np.array([0, *accumulate(map(len, encoded))])


@inner
def mix(state: int, value: int) -> int:
    return ((state ^ value) * _PRIME) & _MASK


@inner
def is_word(kind: int) -> bool:
    return LOWER <= kind <= CAMEL


@compiled
def token_rows(offsets: Ints) -> Ints:
    """An array with room for the tokens of the longest text."""
    longest = 0
    for text in range(len(offsets) - 1):
        longest = max(longest, offsets[text + 1] - offsets[text])
    return np.empty((longest + 1, 5), np.uint32)


@inner
def character(data: Bytes, at: int, table: Keys) -> tuple[int, int, int, int]:
    """The character at an offset: its code, its lower case, its class and the offset after it."""
    code, size = wide(data[unsigned(at)]), 1
    if code >= 0xC0:
        size = 2 if code < 0xE0 else 3 if code < 0xF0 else 4
        code &= 0xFF >> (size + 1)
        for offset in range(1, size):
            code = code << 6 | wide(data[at + offset]) & 0x3F
    if code >= _PLANE:
        return code, code, UNSPACED if code >= 2 * _PLANE else MARK, at + size
    entry = wide(table[unsigned(code)])
    return code, entry >> 3, entry & 7, at + size


@inner
def tokenize(data: Bytes, start: int, end: int, table: Keys, tokens: Ints) -> int:
    """Write the tokens of data[start:end] into rows of `tokens`, and return how many there are."""
    count, at = 0, start
    while at < end:
        code, lower, first, after = character(data, at, table)
        exact, folded, kind = mix(SEED, code), mix(SEED, lower), first
        word, previous = first in (LOWER, UPPER), first
        while after < end and first != MARK and first != UNSPACED:
            code, lower, following, beyond = character(data, after, table)
            if word and (code == 0x27 or code == 0x2019) and beyond < end:
                # An apostrophe between letters is part of the word.
                following = LOWER if character(data, beyond, table)[2] in (LOWER, UPPER) else MARK
                lower = 0x27
            if following != first and not (word and following in (LOWER, UPPER)):
                break
            if following == UPPER and kind != CAMEL:
                kind = CAPITALS if previous == UPPER else CAMEL
            exact, folded, after, previous = mix(exact, code), mix(folded, lower), beyond, following
        tokens[count, START], tokens[count, END], tokens[count, CLASS] = at, after, kind
        tokens[count, EXACT], tokens[count, FOLDED] = exact, folded
        count, at = count + 1, after
    return count
