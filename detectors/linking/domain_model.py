"""What a refit learns from a sample of a domain's accounts. It names nobody, and spells only common words."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from detectors.evidence.habits import HabitRates
from detectors.folding import excerpt
from detectors.linking.signal_search import SignalWeight
from detectors.linking.text_model import TextModel
from detectors.linking.topics import habit_shares
from detectors.lpa.baseline import Baseline
from detectors.settings import Settings
from detectors.signal import Signal
from detectors.snapshot import Snapshot
from detectors.text.counts import Counts, Terms
from detectors.text.terms import pool
from detectors.text.writing import Writing, read

SAMPLE = 384
# With fewer writers there are no strangers to measure a likeness against.
MIN_WRITERS = 2
# A word that this many sampled accounts use identifies none of them, and may be stored with the model.
_COMMON_TO, _COMMON_WORDS = 3, 4096
_TRIALS, _TRIAL_POSTS = 48, 10


class TextFit(Struct, frozen=True, eq=False):
    model: TextModel
    cohort: list[Counts]  # strangers, against whom every likeness is standardised
    baseline: Baseline
    vocabulary: Terms
    habits: HabitRates

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        written = [(account, writing) for account in sample if (writing := writing_of(account))]
        if len(written) < MIN_WRITERS:
            return None
        writers = [account for account, _ in written]
        users = pool([replace(a.terms, counts=np.ones_like(a.terms.counts)) for a in writers])
        return cls(
            TextModel.fit([writing for _, writing in written], habit_shares(writers)),
            [Counts(writing.buckets, writing.counts) for _, writing in written],
            replace(Baseline.fit(pool([a.terms for a in writers]), settings.lpa), spellings=b""),
            pool([users], most=min(_COMMON_WORDS, int((users.counts >= _COMMON_TO).sum()))),
            HabitRates.fit(writers),
        )


def writing_of(account: Snapshot) -> Writing | None:
    texts = [post.text for post in account.posts if post.text]
    return writing if texts and (writing := read(texts)).posts else None


def fit_signals(
    kinds: Mapping[str, type[Signal]], sample: Sequence[Snapshot], settings: Settings
) -> list[tuple[Signal, SignalWeight]]:
    """Those that the domain has data for, each with the weight that its trials earn."""
    signals = [signal for kind in kinds.values() if (signal := kind.fit(sample, settings))]
    long = [account for account in sample if len(account.posts) >= _TRIAL_POSTS][:_TRIALS] if signals else []
    newer = [excerpt(a, a.posts[len(a.posts) // 2 :][:20], settings) for a in long]
    older = [excerpt(a, a.posts[: len(a.posts) // 2], settings) for a in long]
    return [(signal, SignalWeight.fit(signal, newer, older)) for signal in signals]
