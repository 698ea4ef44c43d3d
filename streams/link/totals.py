"""A domain's term totals, added up without holding every account's terms at once."""

from collections.abc import Iterable

from detectors.text.counts import Terms
from detectors.text.terms import pool

# Terms wait until they outnumber the totals, or this many, so that a merge costs each term O(1).
_BATCH = 200_000


def total_terms(accounts: Iterable[Terms]) -> Terms:
    merged, waiting = Terms(), 0
    added: list[Terms] = []
    for terms in accounts:
        added.append(terms)
        waiting += len(terms.keys) + 1
        if waiting > max(_BATCH, 2 * len(merged.keys)):
            merged, added, waiting = pool([merged, *added]), [], 0
    return pool([merged, *added]) if added else merged
