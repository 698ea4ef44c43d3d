"""Sifts tokens line by line, so that only a writer's own sentences are left to count as style.

Paths, links and identifiers say what a post is about, so each becomes one anonymous token. Lines
made mostly of them (pasted logs, "Update src/main.py") go. A line's template is its first two and last
two words, so that "Last edited by Ann, 2 times in total" is one template whatever the name and number.
"""

from detectors.arrays import Bytes, Ints, Keys, inner, wide
from detectors.text.tokens import (
    BREAK,
    CAMEL,
    CLASS,
    DIGIT,
    END,
    EXACT,
    FOLDED,
    LOWER,
    MARK,
    SEED,
    SPACE,
    START,
    TECHNICAL,
    UNSPACED,
    is_word,
    mix,
)

_TEMPLATE_WORDS = 4
_DOT, _SLASH = ord("."), ord("/")
_JOINERS = (ord("_"), ord("\\"), ord("="), ord("@"))


@inner
def _is_technical(data: Bytes, tokens: Ints, first: int, last: int) -> bool:
    """Whether the unspaced run of tokens from `first` to `last` is a path, link, identifier or code."""
    slashes = dots = switches = 0
    for i in range(first, last + 1):
        kind = tokens[i, CLASS]
        if kind == CAMEL:
            return True
        if kind != MARK:
            switches += i > first and tokens[i - 1, CLASS] != MARK
            continue
        mark = data[tokens[i, START]]
        if mark in _JOINERS:
            return True
        slashes += mark == _SLASH
        if mark == _DOT and tokens[i - 1, CLASS] != MARK:
            dots += 1
            # "main.py" and "example.org", but not "e.g." or a sentence run on without a space.
            stem, suffix = (
                tokens[i - 1, END] - tokens[i - 1, START],
                tokens[i + 1, END] - tokens[i + 1, START],
            )
            if tokens[i + 1, CLASS] == LOWER and stem > 1 and suffix <= 3:
                return True
    return slashes > 1 or (slashes > 0 and dots > 0) or switches > 1


@inner
def _run_end(data: Bytes, tokens: Ints, first: int, count: int) -> int:
    """The last word or number that follows `first` with only ASCII marks between."""
    last = first
    for i in range(first + 1, count):
        kind = tokens[i, CLASS]
        if kind in (SPACE, BREAK, UNSPACED) or (kind == MARK and data[tokens[i, START]] > 0x7F):
            break
        if kind != MARK:
            last = i
    return last


@inner
def _template(tokens: Ints, start: int, end: int) -> int:
    """The template of the line in these rows, or 0 if it has too few words to have one."""
    words = opening = before_last = last = 0
    for i in range(start, end):
        if is_word(tokens[i, CLASS]):
            before_last, last = last, wide(tokens[i, FOLDED])
            words += 1
            if words == 2:
                opening = mix(mix(SEED, before_last), last)
    return mix(mix(opening, before_last), last) | 1 if words >= _TEMPLATE_WORDS else 0


@inner
def sift(data: Bytes, tokens: Ints, count: int, templates: Keys) -> tuple[int, int]:
    """Sift the first `count` tokens in place, and write the kept lines' templates into `templates`.

    Returns the numbers of tokens and templates.
    """
    kept = line = lines = words = technical = i = 0
    while i <= count:
        kind = tokens[i, CLASS] if i < count else BREAK
        last = _run_end(data, tokens, i, count) if kind >= DIGIT and kind != UNSPACED else i
        if (last > i or kind == CAMEL) and _is_technical(data, tokens, i, last):
            name = SEED
            for j in range(i, last + 1):
                name = mix(name, tokens[j, FOLDED])
            row = tokens[kept]
            row[START], row[END] = tokens[i, START], tokens[last, END]
            row[CLASS], row[EXACT], row[FOLDED] = TECHNICAL, TECHNICAL, name
            kept, technical = kept + 1, technical + 1
        elif kind != BREAK:
            for j in range(i, last + 1):
                words += is_word(tokens[j, CLASS])
                _move(tokens, j, kept)
                kept += 1
        else:
            template = _template(tokens, line, kept)
            if technical and 2 * technical >= words:
                kept = line
            else:
                templates[lines] = template
                lines += template != 0
                if i < count:
                    _move(tokens, i, kept)
                    kept += 1
            line, words, technical = kept, 0, 0
        i = last + 1
    while kept and tokens[kept - 1, CLASS] in (SPACE, BREAK):
        kept -= 1
    return kept, lines


@inner
def _move(tokens: Ints, source: int, target: int) -> None:
    for column in range(5):
        tokens[target, column] = tokens[source, column]
