"""Text that two accounts both posted. Strangers paste the same things, so it is not their style."""

import numpy as np

from detectors.arrays import Ints, compiled
from detectors.snapshot import Snapshot
from detectors.text.writing import MAX_POSTS, Writing, read

# A whole post that is shorter than this is a stock phrase, and which ones a writer uses is style.
_LEAST_BYTES = 20


def own_writing(
    a: Snapshot, first: Writing, b: Snapshot, second: Writing
) -> tuple[tuple[Writing, Writing], str]:
    """Each one's writing without the lines that they share, and one such line of `a`, or "" for none."""
    texts = [[post.text for post in account.posts if post.text][-MAX_POSTS:] for account in (a, b)]
    both = set(texts[0]).intersection(texts[1])
    # Stock phrases are style only beside other writing: "removed" in every post says nothing of its writer.
    little_else = (
        any(sum(text in both for text in posts) > len(posts) / 2 for posts in texts) if both else False
    )
    repeated = {text for text in both if little_else or len(text.encode()) >= _LEAST_BYTES}
    passages = np.sort(_in_both(first.passages, second.passages))
    if not (repeated or len(passages)):
        return (first, second), ""
    if len(passages):
        latest = np.flatnonzero(first.passages == passages[0])[-1]
        lines = texts[0][int(first.bounds.searchsorted(latest, "right")) - 1].split("\n")
        example = next((line for line in lines if len(_in_both(read([line]).passages, passages))), lines[0])
    else:
        example = max(sorted(repeated), key=len)
    own = [read([text for text in posts if text not in repeated], passages) for posts in texts]
    return (own[0], own[1]), example.strip() or "…"


@compiled
def _in_both(first: Ints, second: Ints) -> Ints:
    """Of two lists of hashes, through an open-addressed table."""
    mask = (4 << int(np.log2(len(first) + 1))) - 1
    table, found, count = np.full(mask + 1, -1, np.int64), np.empty(len(second), np.int64), 0
    for i in range(len(first) + len(second)):
        value = first[i] if i < len(first) else second[i - len(first)]
        slot = value & mask
        while table[slot] != -1 and table[slot] != value:
            slot = (slot + 1) & mask
        if i < len(first):
            table[slot] = value
        elif table[slot] == value:
            found[count], count = value, count + 1
    return found[:count]
