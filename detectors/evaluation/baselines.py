"""Three well-known ways to compare accounts by their words. A higher score is more alike."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from detectors.arrays import Floats, Keys
from detectors.lpa.baseline import Baseline
from detectors.lpa.collection import Tally
from detectors.lpa.pairs import Signatures
from detectors.lpa.settings import LpaSettings
from detectors.text.counts import Terms

# The length of word list usual for Delta.
DELTA_WORDS = 1_000
_BATCH = 1_024  # queries scored at once

# Gives each query's scores against the candidates, from which alone it learns. No account may be wordless.
Scorer = Callable[[Sequence[Terms], Sequence[Terms], LpaSettings], Iterator[Floats]]


def lpa(candidates: Sequence[Terms], queries: Sequence[Terms], settings: LpaSettings) -> Iterator[Floats]:
    """1 − the distance between signatures."""
    baseline = Baseline.fit(_totals(candidates), settings)
    known = [baseline.signature(terms) for terms in candidates]
    for batch in _batches(queries):
        packed = Signatures.pack([*known, *map(baseline.signature, batch)])
        for row in range(len(batch)):
            yield 1 - packed.distances(len(known) + row, len(known))


def tfidf(candidates: Sequence[Terms], queries: Sequence[Terms], _: LpaSettings) -> Iterator[Floats]:
    """The cosine of (1 + ln count) × smoothed inverse document frequency, with an account as a document."""
    from sklearn.feature_extraction.text import TfidfTransformer

    words = _totals(candidates).keys
    weigher = TfidfTransformer(sublinear_tf=True)
    known = weigher.fit_transform(_counts(candidates, words)).T.tocsr()
    for batch in _batches(queries):
        yield from (weigher.transform(_counts(batch, words)) @ known).toarray()


def cosine_delta(candidates: Sequence[Terms], queries: Sequence[Terms], _: LpaSettings) -> Iterator[Floats]:
    """The cosine of the z-scores of the commonest words' rates."""
    from sklearn.preprocessing import StandardScaler, normalize

    totals = _totals(candidates)
    words = np.sort(totals.keys[np.argsort(-totals.counts, kind="stable")[:DELTA_WORDS]])

    def rates(accounts: Sequence[Terms]) -> Any:
        return _counts(accounts, words).toarray() / [[terms.counts.sum()] for terms in accounts]

    scaler = StandardScaler()
    known = normalize(scaler.fit_transform(rates(candidates))).T
    for batch in _batches(queries):
        yield from normalize(scaler.transform(rates(batch))) @ known


BASELINES: dict[str, Scorer] = {"lpa": lpa, "tfidf": tfidf, "cosine_delta": cosine_delta}


def _batches(queries: Sequence[Terms]) -> Iterator[Sequence[Terms]]:
    return (queries[start : start + _BATCH] for start in range(0, len(queries), _BATCH))


def _totals(accounts: Sequence[Terms]) -> Tally:
    keys, slots = np.unique(np.concatenate([terms.keys for terms in accounts]), return_inverse=True)
    counts = np.bincount(slots, np.concatenate([terms.counts for terms in accounts]))
    return Tally(keys, counts.astype(np.float64))


def _counts(accounts: Sequence[Terms], words: Keys) -> Any:
    """A sparse matrix with a row an account and a column for each of `words`, which ascend."""
    from scipy.sparse import csr_matrix

    keys = np.concatenate([terms.keys for terms in accounts])
    counts = np.concatenate([terms.counts for terms in accounts], dtype=np.float64)
    rows = np.repeat(np.arange(len(accounts)), [len(terms.keys) for terms in accounts])
    columns = np.minimum(np.searchsorted(words, keys), len(words) - 1)
    known = words[columns] == keys
    return csr_matrix((counts[known], (rows[known], columns[known])), (len(accounts), len(words)))
