"""A few words of a post around a habit, cut between words."""

import re

from detectors.evidence.own_text import BLANK

_REACH = 22  # characters on each side
_LONGEST_SPAN = 60
_SPACES = re.compile(" {2,}")
_GAP = re.compile(r"[\s、。，！？]+")
# Control characters, and marks of direction, which would reorder the sentence around the excerpt.
_UNPRINTED = re.compile("[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]")


def excerpt(text: str, start: int, end: int) -> str:
    """Own text around a span. It stops at any blank, so it shows no link, address or quotation.

    >>> excerpt("The first part is rather long.  The second part is longer still", 29, 32)
    '…part is rather long.␣␣The second part is…'
    """
    first = text.rfind(BLANK, 0, start) + 1
    last = stop if (stop := text.find(BLANK, start)) >= 0 else len(text)
    end = min(end, start + _LONGEST_SPAN, last)
    if start - first > _REACH:
        gap = _GAP.search(text, start - _REACH, start)
        earlier = [g.end() for g in _GAP.finditer(text, max(first, start - 2 * _REACH), start - _REACH)]
        first = gap.end() if gap and gap.end() < start else max(earlier, default=start - _REACH)
    if last - end > _REACH:
        gaps = [g.start() for g in _GAP.finditer(text, end + 1, end + _REACH)]
        later = _GAP.search(text, end + _REACH, min(last, end + 2 * _REACH))
        last = gaps[-1] if gaps else later.start() if later else end + _REACH
    shown = _SPACES.sub(lambda run: "␣" * len(run[0]), text[first:last].strip()).replace("\n", "↵")
    shown = _UNPRINTED.sub("", shown.replace("\t", "⇥"))
    return f"{'…' * (first > 0)}{shown}{'…' * (last < len(text))}"
