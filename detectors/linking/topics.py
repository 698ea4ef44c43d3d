"""Tells habits from subjects, with no list of either and in any language.

A habit follows its writer from thread to thread. A subject stays in its thread, whoever writes there.
With α a feature's correlation across one writer's threads and τ across one thread's writers, its share of
habit is (α + 0.01) / (α + τ + 0.02).
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from detectors.arrays import Floats
from detectors.snapshot import Snapshot
from detectors.text.writing import BUCKETS, read

# Posts read from each account: enough to meet in threads, and it bounds a refit.
_POSTS = 32
# A correlation seen this few times is as likely chance.
_SMOOTHING, _FLOOR = 3.0, 0.01


def habit_shares(sample: Sequence[Snapshot]) -> Floats:
    """For each bucket: near 1 for a habit, near 0 for a subject, a half where nothing is known."""
    by_writer, by_thread = [], defaultdict(list)
    for account in sample:
        one_a_thread = {post.item: post.text for post in account.posts if post.text and post.item is not None}
        latest = list(one_a_thread.items())[-_POSTS:]
        by_writer.append([text for _, text in latest])
        for item, text in latest:
            by_thread[item].append(text)
    habit, subject = _correlation(by_writer), _correlation(by_thread.values())
    return (habit + _FLOOR) / (habit + subject + 2 * _FLOOR)


def _correlation(groups: Iterable[list[str]]) -> Floats:
    again, uses, posts = np.zeros(BUCKETS), np.zeros(BUCKETS), 0
    for texts in groups:
        if len(texts) > 1 and (writing := read(texts)).posts > 1:
            buckets, counts = writing.buckets.astype(np.intp), writing.counts.astype(float)
            again[buckets] += counts * (counts - 1) / (writing.posts - 1)
            uses[buckets] += counts
            posts += writing.posts
    chance = uses / max(posts, 1)
    excess: Floats = np.maximum(again / (uses + _SMOOTHING) - chance, 0) / (1.001 - chance)
    return excess
