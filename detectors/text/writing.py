"""What linking reads in an account's posts: hashed features in two groups, and passages that may be pasted.

    WORDS   words, pairs of words and runs of four letters, without case, punctuation or apostrophes
    STYLE   all that WORDS leaves out: capitals, marks, spacing and the lengths of lines

The groups are scored apart because a writer who hides changes the second first. A feature counts once a
post, and a long line once an account. Nothing here is stored, but a stored text model knows the buckets.
"""

from collections.abc import Sequence
from math import pow

import numpy as np
from msgspec import Struct

from detectors.arrays import Bytes, Ints, Keys, compiled, inner, wide
from detectors.text.features import CLOSE, OPEN, layout_features
from detectors.text.lines import sift
from detectors.text.tokens import (
    BREAK,
    CLASS,
    END,
    EXACT,
    FOLDED,
    LOWER,
    SEED,
    SPACE,
    START,
    TECHNICAL,
    UNSPACED,
    alphabet,
    character,
    is_word,
    mix,
    pack,
    token_rows,
    tokenize,
)

WORDS, STYLE = GROUPS = (0, 1)
_SINGLE, _PAIRS, _LETTERS, _SHAPES, _TYPED, _LAYOUT = range(6)
_BITS = (13, 13, 14, 12, 13, 10)
_STARTS = tuple(sum(1 << bits for bits in _BITS[:view]) for view in range(len(_BITS) + 1))
SINGLE_WORDS, STYLE_START, BUCKETS = _STARTS[_PAIRS], _STARTS[_SHAPES], _STARTS[-1]
# Shapes overlap, and lengths follow the subject, so each of those features says less than a word does.
VIEW_WEIGHTS = np.repeat([1, 1, 1, 0.65, 1, 0.65], [1 << bits for bits in _BITS])
MAX_POSTS = 128
# A passage is a run of words with this many bytes: about ten English words, or fourteen Chinese characters.
PASSAGE_BYTES = 42
NO_PASSAGES: Ints = np.zeros(0, np.int64)

# On a forum, n posts have about 450 × n^0.8 different features.
_USUAL_FEATURES, _GROWTH, _LONG_POST = 450, 0.8, 1.6
_REMEMBERED = 1 << 13


class Writing(Struct, frozen=True, eq=False):
    buckets: Ints  # ascending
    counts: Bytes  # of posts
    posts: int  # that had any feature
    passages: Ints  # hashes, with repeats
    bounds: Ints  # text i has `passages[bounds[i] : bounds[i + 1]]`

    @property
    def size(self) -> float:
        """In a forum's usual posts. Filling in a formula again adds little, and so does a long post."""
        return min(_LONG_POST * self.posts, pow(len(self.buckets) / _USUAL_FEATURES, 1 / _GROWTH))


def read(texts: Sequence[str], without: Ints = NO_PASSAGES) -> Writing:
    """At most `MAX_POSTS` texts. Lines that hold one of the ascending passages `without` are left out."""
    return Writing(*_read(*pack(texts[-MAX_POSTS:]), alphabet(), without))


@inner
def _note(cells: Ints, post: int, view: int, feature: int) -> None:
    """The low byte of a cell is the bucket's count, and the high byte the last post that had it."""
    spread = ((feature ^ (feature >> 15)) * 0x9E3779B1) & 0xFFFFFFFF
    bucket = np.uint64(_STARTS[view] + (spread >> (32 - _BITS[view])))
    cell = wide(cells[bucket])
    cells[bucket] = post << 8 | (cell & 0xFF) + (cell >> 8 != post)


@inner
def _passages(tokens: Ints, start: int, end: int, words: Ints, passages: Ints, count: int) -> int:
    """Add the hash of each passage of a line. Numbers are skipped, so two runs of one program's log match."""
    first = last = size = total = previous = 0
    for i in range(start, end):
        if not is_word(tokens[i, CLASS]):
            continue
        word = wide(tokens[i, FOLDED])
        pair = (previous * 0x2545F491 + word) * 0x5851F42D4C957F2D
        words[last, 0], words[last, 1] = pair ^ (pair >> 29), tokens[i, END] - tokens[i, START]
        total, size = total + words[last, 0], size + words[last, 1]
        previous, last = word, last + 1
        while last - first > 2 and size - words[first, 1] >= PASSAGE_BYTES:
            total, size, first = total - words[first, 0], size - words[first, 1], first + 1
        if size >= PASSAGE_BYTES and last - first > 2:
            # The first pair reaches back to a word outside the passage.
            passages[count] = (total - words[first, 0]) & 0x7FFFFFFFFFFFFFFF
            count += 1
    return count


@inner
def _is_copied(passages: Ints, start: int, end: int, without: Ints, seen: Ints) -> bool:
    repeats, excluded = 0, False
    for i in range(start, end):
        passage = passages[i]
        repeats += seen[passage & (_REMEMBERED - 1)] == passage
        seen[passage & (_REMEMBERED - 1)] = passage
        low, high = 0, len(without)
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if without[middle] < passage else (low, middle)
        excluded = excluded or (low < len(without) and without[low] == passage)
    return excluded or 2 * repeats > end - start


@inner
def _words(data: Bytes, table: Keys, tokens: Ints, count: int, cells: Ints, post: int) -> None:
    previous, window = OPEN, (32, 0, 0)
    for i in range(count):
        kind = wide(tokens[i, CLASS])
        if kind <= BREAK:
            continue
        word = kind
        if is_word(kind):
            at, end, word = wide(tokens[i, START]), wide(tokens[i, END]), SEED
            while at <= end - (kind == UNSPACED):
                letter, at = (32, at + 1) if at == end else character(data, at, table)[1::2]
                if letter in (0x27, 0x2019):
                    continue
                word = mix(word, letter)
                oldest = 0 if kind == UNSPACED else window[2]
                gram = letter + window[0] * 0x83 + window[1] * 0x4309 + oldest * 0x224D9B
                _note(cells, post, _LETTERS, gram & 0xFFFFFFFF)
                window = (letter, window[0], window[1])
        _note(cells, post, _SINGLE, word)
        _note(cells, post, _PAIRS, mix(mix(SEED, previous), word))
        previous = word
    _note(cells, post, _PAIRS, mix(mix(SEED, previous), CLOSE))


@inner
def _style(tokens: Ints, count: int, cells: Ints, post: int) -> None:
    previous, was_plain, shapes = OPEN, False, (OPEN, 0, 0)
    for i in range(count + 1):
        kind, exact = (wide(tokens[i, CLASS]), wide(tokens[i, EXACT])) if i < count else (CLOSE, CLOSE)
        shape = exact if kind <= BREAK else kind
        if kind != UNSPACED or shapes[0] != UNSPACED:
            gram = mix(SEED, shape)
            for earlier in shapes:
                gram = mix(gram, earlier)
                _note(cells, post, _SHAPES, gram)
            shapes = (shape, shapes[0], shapes[1])
        if kind == SPACE:
            continue
        plain = kind in (LOWER, UNSPACED, TECHNICAL)
        if not plain:
            _note(cells, post, _TYPED, exact)
        if not (plain and was_plain):
            _note(cells, post, _TYPED, mix(mix(SEED, previous), exact))
        previous, was_plain = exact, plain


@compiled
def _read(data: Bytes, offsets: Ints, table: Keys, without: Ints) -> tuple[Ints, Bytes, int, Ints, Ints]:
    tokens = token_rows(offsets)
    words, scratch = np.empty((len(tokens), 2), np.int64), np.empty(len(tokens) + 4, np.uint32)
    passages, bounds = np.empty(len(data) // 2 + 1, np.int64), np.zeros(len(offsets), np.int64)
    cells, seen = np.zeros(BUCKETS, np.uint16), np.zeros(_REMEMBERED, np.int64)
    posts = found = 0
    for text in range(1, len(offsets)):
        count = tokenize(data, offsets[text - 1], offsets[text], table, tokens)
        count, _ = sift(data, tokens, count, scratch)
        kept = line = 0
        for i in range(count):
            if i < count - 1 and tokens[i, CLASS] != BREAK:
                continue
            before, found = found, _passages(tokens, line, i + 1, words, passages, found)
            if not _is_copied(passages, before, found, without, seen):
                for row in range(line, i + 1):
                    for column in range(5 if row != kept else 0):
                        tokens[kept, column] = tokens[row, column]
                    kept += 1
            line = i + 1
        bounds[text] = found
        while kept and tokens[kept - 1, CLASS] in (SPACE, BREAK):
            kept -= 1
        if kept:
            posts += 1
            _words(data, table, tokens, kept, cells, posts)
            _style(tokens, kept, cells, posts)
            for i in range(layout_features(tokens, kept, scratch, 0)):
                _note(cells, posts, _LAYOUT, wide(scratch[i]))
    used, size = np.empty(BUCKETS + 1, np.uint16), 0
    quads = cells.view(np.uint64)
    for quad in range(len(quads)):
        if quads[quad]:
            for bucket in range(4 * quad, 4 * quad + 4):
                used[size] = bucket
                size += cells[bucket] != 0
    counts = np.empty(size, np.uint8)
    for i in range(size):
        counts[i] = cells[used[i]] & 0xFF
    return used[:size].copy(), counts, posts, passages[:found].copy(), bounds
