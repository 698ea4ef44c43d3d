"""The views of a writer's style, each hashed to a fixed range of buckets. A feature counts once a post.

    WORDS     tokens, with case and punctuation kept
    PHRASES   pairs of tokens, with marks for a post's start and end
    SHAPES    2 to 4 tokens in a row, where a word or number is only its class
    LETTERS   4 characters in a row
    LAYOUT    lengths of posts and lines
    JARGON    the paths, links and identifiers that the other views leave out

They are `Snapshot.style`, which a private signal may read, and what tells a shared account's writers apart.
"""

from collections.abc import Sequence

import numpy as np

from detectors.arrays import Bytes, Ints, Keys, compiled, inner, unsigned, wide
from detectors.text.counts import Counts
from detectors.text.lines import sift
from detectors.text.tokens import (
    BREAK,
    CLASS,
    END,
    EXACT,
    FOLDED,
    SEED,
    SPACE,
    START,
    TECHNICAL,
    alphabet,
    mix,
    pack,
    token_rows,
    tokenize,
)

WORDS, PHRASES, SHAPES, LETTERS, LAYOUT, JARGON = range(6)
# Larger views ranked returning accounts about 0.01 better, at a cost in proportion.
_BITS = (13, 13, 11, 14, 8, 10)
BOUNDS = tuple(sum(1 << bits for bits in _BITS[:view]) for view in range(len(_BITS) + 1))
BUCKETS = BOUNDS[-1]

# A byte gives at most three shapes, a word, a phrase, a run of letters and a layout or jargon feature.
_MOST_A_BYTE = 7
# Stand-ins for the start and the end of a post, distinct from every class of token.
OPEN, CLOSE = 16, 17


@inner
def _note(found: Ints, count: int, view: int, feature: int) -> int:
    spread = ((feature ^ (feature >> 15)) * 0x9E3779B1) & 0xFFFFFFFF
    found[unsigned(count)] = BOUNDS[view] + (spread >> (32 - _BITS[view]))
    return count + 1


@inner
def _token_features(tokens: Ints, count: int, found: Ints) -> int:
    total, previous, shapes = 0, OPEN, (OPEN, 0, 0)
    for i in range(count + 1):
        kind, exact = (wide(tokens[i, CLASS]), wide(tokens[i, EXACT])) if i < count else (CLOSE, CLOSE)
        shape = exact if kind <= BREAK else kind
        gram = mix(SEED, shape)
        for earlier in range(min(i + 1, len(shapes))):
            gram = mix(gram, shapes[earlier])
            total = _note(found, total, SHAPES, gram)
        shapes = (shape, shapes[0], shapes[1])
        if kind == SPACE:
            continue
        if kind == TECHNICAL:
            total = _note(found, total, JARGON, wide(tokens[i, FOLDED]))
        if i < count:
            total = _note(found, total, WORDS, exact)
        total = _note(found, total, PHRASES, mix(mix(SEED, previous), exact))
        previous = exact
    return total


@inner
def _letter_features(data: Bytes, tokens: Ints, count: int, found: Ints, total: int) -> int:
    window = (0, 0, 0)
    for i in range(count):
        at, end = wide(tokens[i, START]), wide(tokens[i, END])
        technical = tokens[i, CLASS] == TECHNICAL
        while at < end:
            character = wide(data[unsigned(at)])
            at += 1
            if technical:
                character, at = 1, end
            while at < end and data[unsigned(at)] & 0xC0 == 0x80:
                character, at = character << 6 ^ wide(data[unsigned(at)]), at + 1
            if window[1]:
                gram = (character + window[0] * 0x83 + window[1] * 0x4309 + window[2] * 0x224D9B) & 0xFFFFFFFF
                total = _note(found, total, LETTERS, gram)
            window = (character, window[0], window[1])
    return total


@inner
def _half_octave(size: int) -> int:
    return int(2 * np.log2(max(size, 1)))


@inner
def layout_features(tokens: Ints, count: int, found: Ints, total: int) -> int:
    """Write a text's buckets of LAYOUT from `found[total]` on, and return where they end."""
    lines = length = size = 0
    for i in range(count + 1):
        if i < count and tokens[i, CLASS] != BREAK:
            length += wide(tokens[i, END] - tokens[i, START])
            continue
        # Steps of two show the column at which a writer wraps lines.
        band = 100 + length // 2 if 56 <= length < 100 else _half_octave(length)
        total = _note(found, total, LAYOUT, mix(mix(SEED, band), (lines == 0) + 2 * (i == count)))
        lines, size, length = lines + 1, size + length, 0
    total = _note(found, total, LAYOUT, mix(SEED, 1000 + _half_octave(size)))
    return _note(found, total, LAYOUT, mix(SEED, 2000 + _half_octave(lines)))


@compiled
def _list(data: Bytes, offsets: Ints, table: Keys) -> tuple[Ints, Ints, Keys]:
    """Each text's distinct buckets, the offsets that bound them, and the templates of all the lines."""
    tokens = token_rows(offsets)
    found = np.empty(_MOST_A_BYTE * (len(tokens) + 1), np.uint16)
    templates = np.empty(len(data) // 4 + len(offsets) + 1, np.uint32)
    buckets = np.empty(_MOST_A_BYTE * (len(data) + 2 * len(offsets)), np.uint16)
    last_seen, bounds = np.zeros(BUCKETS, np.int32), np.zeros(len(offsets), np.int64)
    kept = lines = 0
    for text in range(1, len(offsets)):
        count = tokenize(data, offsets[text - 1], offsets[text], table, tokens)
        count, more = sift(data, tokens, count, templates[lines:])
        lines += more
        if count:
            total = _letter_features(data, tokens, count, found, _token_features(tokens, count, found))
            for i in range(layout_features(tokens, count, found, total)):
                bucket = buckets[unsigned(kept)] = found[i]
                kept += last_seen[bucket] != text
                last_seen[bucket] = text
        bounds[text] = kept
    return buckets[:kept], bounds, templates[:lines]


def style_by_post(texts: Sequence[str]) -> tuple[Ints, Ints]:
    """The distinct buckets of text i are `buckets[bounds[i] : bounds[i + 1]]`, as in a CSR matrix."""
    buckets, bounds, _ = _list(*pack(texts), alphabet())
    return buckets.astype(np.int32), bounds


def count_style(texts: Sequence[str]) -> tuple[Counts, Keys]:
    """In how many of the texts each bucket occurs, and their lines' templates."""
    buckets, _, templates = _list(*pack(texts), alphabet())
    keys, counts = np.unique(buckets, return_counts=True)
    return Counts(keys, counts.astype(np.uint16)), templates
