"""Finds the accounts that write most like one account, as standard scores against a cohort of strangers."""

import numpy as np
from msgspec import Struct

from detectors.arrays import Floats, Ints, compiled
from detectors.linking.domain_model import TextFit
from detectors.linking.index import ESTABLISHED, RECENT, TIER_SIZES, TIERS, WATCHLIST, Entry
from detectors.linking.text_matrix import TextMatrix
from detectors.linking.text_model import TextVector
from detectors.text.writing import WORDS, Writing

_SHORTLIST = {WATCHLIST: 14, ESTABLISHED: 12, RECENT: 4}
# A language that the domain's model does not know needs this many writers to show what chance looks like.
_PEERS = 12
_OUTLIER = 2.8  # standard deviations
_LEAST_DEVIATION = 0.004


class Text(Struct, frozen=True, eq=False):
    """An account's writing, and how strangers score against it."""

    writing: Writing
    vector: TextVector
    # By group: the mean of their cosines, and the standard deviation.
    strangers: Floats
    # How high the closest few of them score, in both groups together.
    closest: float


class Scan(Struct, frozen=True, eq=False):
    """One account's scores against some tiers."""

    scores: dict[int, Floats]  # by tier: a row for each group, and a column for each account
    best: list[str]
    strangers: Floats | None  # as in `Text`; None if the account's text can be judged against nobody


class TextSearch:
    def __init__(self, fit: TextFit) -> None:
        self.fit = fit
        self._cohort = TextMatrix(len(fit.cohort))
        for column, counts in enumerate(fit.cohort):
            self._cohort.put(column, fit.model.vector(counts.keys, counts.counts))
        self._matrices = [TextMatrix() for _ in TIERS]
        self._accounts: list[dict[int, str]] = [{} for _ in TIERS]

    @property
    def nbytes(self) -> int:
        return (
            4 * self.fit.model.table.nbytes + 2 * self._cohort.nbytes + sum(m.nbytes for m in self._matrices)
        )

    def describe(self, writing: Writing) -> Text:
        vector = self.vector(writing)
        return Text(writing, vector, *_spread(self._cohort.cosines(vector)))

    def vector(self, writing: Writing) -> TextVector:
        return self.fit.model.vector(writing.buckets, writing.counts)

    def put(self, tier: int, turn: int, account: str, vector: TextVector | None) -> None:
        """A turn's column is taken from whichever account had it."""
        column = turn % TIER_SIZES[tier]
        if vector is None:
            self._matrices[tier].clear(column)
            self._accounts[tier].pop(column, None)
        else:
            self._matrices[tier].put(column, vector)
            self._accounts[tier][column] = account

    def scan(self, text: Text, tiers: tuple[int, ...], more: int = 0) -> Scan:
        """`more` lengthens each tier's shortlist."""
        cosines = {tier: self._matrices[tier].cosines(text.vector) for tier in tiers if self._accounts[tier]}
        strangers = self._peers(cosines) if text.vector.foreign else text.strangers
        if strangers is None:
            return Scan({}, [], None)
        best = []
        for tier, scores in cosines.items():
            accounts = self._accounts[tier]
            columns = _standardise(scores, strangers, _SHORTLIST[tier] + more).tolist()
            best += [accounts[column] for column in columns if column in accounts]
        return Scan(cosines, best, strangers)

    def scores(self, scan: Scan, entries: list[Entry]) -> Floats:
        """A row for each account, of NaN if the scan did not reach it."""
        found = np.full((len(entries), 2), np.nan)
        for tier, scores in scan.scores.items():
            accounts, size = self._accounts[tier], TIER_SIZES[tier]
            columns = [
                column if accounts.get(column := entry.turns[tier] % size) == entry.account else -1
                for entry in entries
            ]
            _gather(found, scores, np.array(columns, np.int64))
        return found

    def _peers(self, cosines: dict[int, Floats]) -> Floats | None:
        """Two writers of a rare language are more alike than the cohort is to either, whoever they are."""
        by_account = {
            account: cosines[tier][:, column]
            for tier in cosines
            for column in np.flatnonzero(self._matrices[tier].foreign).tolist()
            if (account := self._accounts[tier].get(column))
        }
        ranked = sorted((by_account[account] for account in sorted(by_account)), key=lambda c: -c[WORDS])
        # The first is the account itself.
        peers = [c for c in ranked[1:] if c[WORDS] >= 0.4 * ranked[1][WORDS] > 0]
        return _spread(np.array(peers).T.copy())[0] if len(peers) >= _PEERS else None


@compiled
def _spread(cosines: Floats) -> tuple[Floats, float]:
    """The cohort may hold the account itself, and its other accounts, so outliers are left out."""
    spread, size = np.zeros((2, 2)), cosines.shape[1]
    for group in range(2):
        limit = 0.6
        for _ in range(3):
            count = total = squares = 0.0
            for cosine in cosines[group]:
                if cosine < limit:
                    count, total, squares = count + 1, total + cosine, squares + cosine * cosine
            mean = total / max(count, 1)
            deviation = np.sqrt(max(squares / max(count, 1) - mean * mean, _LEAST_DEVIATION**2))
            limit = mean + _OUTLIER * deviation
        spread[group, 0], spread[group, 1] = mean, deviation
    top = np.zeros(5)
    for j in range(size):
        score = (cosines[0, j] - spread[0, 0]) / spread[0, 1] + (cosines[1, j] - spread[1, 0]) / spread[1, 1]
        for k in range(len(top) if cosines[0, j] < 0.6 else 0):
            if score > top[k]:
                top[k], score = score, top[k]
    return spread, top[1:].mean()


@compiled
def _standardise(scores: Floats, strangers: Floats, most: int) -> Ints:
    """Turn cosines into standard scores in place, and return the best columns. Words may stand alone."""
    columns, best = np.full(most, -1), np.zeros(most)
    for j in range(scores.shape[1]):
        used = scores[0, j] != 0
        for group in range(2):
            scores[group, j] = (scores[group, j] - strangers[group, 0]) / strangers[group, 1]
        score, column = max(scores[0, j] + scores[1, j], 1.4 * scores[0, j]), j
        for k in range(most if used and score > best[-1] else 0):
            if score > best[k]:
                best[k], score, columns[k], column = score, best[k], column, columns[k]
    return columns


@compiled
def _gather(found: Floats, scores: Floats, columns: Ints) -> None:
    for i in range(len(columns)):
        if columns[i] >= 0:
            found[i, 0], found[i, 1] = scores[0, columns[i]], scores[1, columns[i]]
