"""Weighs and searches by the signals that the link model was never fitted on: ratings, or a team's own.

A trial cuts an account in two. If halves score d standard deviations above strangers, a score of z has the
log likelihood ratio d·z − d²/2. Halves are more alike than two accounts of one person, and signals overlap,
so only part of that is taken, within a bound.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct

from detectors.arrays import Floats
from detectors.linking.index import ESTABLISHED, TIER_SIZES
from detectors.signal import Signal
from detectors.snapshot import Snapshot

MAX_LOG_ODDS = 3.5  # of one signal
MAX_TOTAL_LOG_ODDS = 8.0
MIN_TRIALS = 10
_MAX_SEPARATION, _DISCOUNT = 3.0, 0.6
# Describing every large account is worth its cost only for a signal that separates this well.
_WORTH_SEARCHING = 0.75
_SHORTLIST = 6


class SignalWeight(Struct, frozen=True):
    mean: float = 0.0  # of strangers' cosines
    deviation: float = 1.0
    separation: float = 0.0

    @classmethod
    def fit(cls, signal: Signal, newer: Sequence[Snapshot], older: Sequence[Snapshot]) -> Self:
        """`newer` and `older` are the halves of the same accounts."""
        if len(newer) < MIN_TRIALS:
            return cls()
        a, b = _unit(signal.describe(newer)), _unit(signal.describe(older))
        told = a.any(axis=1) & b.any(axis=1)
        if told.sum() < MIN_TRIALS:
            return cls()
        cosines = np.einsum("ik,jk->ij", a[told], b[told])
        strangers = cosines[~np.eye(len(cosines), dtype=bool)]
        mean, deviation = float(strangers.mean()), max(float(strangers.std()), 0.01)
        # Less its standard error, so that noise earns no weight.
        separation = (float(cosines.diagonal().mean()) - mean) / deviation - len(cosines) ** -0.5
        return cls(mean, deviation, min(max(separation, 0.0), _MAX_SEPARATION))

    def log_odds(self, signal: Signal, a: Snapshot, b: Snapshot) -> float:
        if not self.separation:
            return 0.0
        first, second = _unit(signal.describe([a, b]))
        return float(self.weigh(np.array(first @ second)))

    def weigh(self, cosines: Floats) -> Floats:
        """A cosine of 0 is an abstention."""
        z, d = (cosines - self.mean) / self.deviation, self.separation
        return np.where(
            cosines == 0, 0, np.clip(_DISCOUNT * (d * z - d * d / 2), -MAX_LOG_ODDS, MAX_LOG_ODDS)
        )


class SignalSearch:
    """The descriptions of the accounts in the established tier."""

    def __init__(self, signals: Sequence[tuple[Signal, SignalWeight]]) -> None:
        self._signals = [
            (signal, weight) for signal, weight in signals if weight.separation >= _WORTH_SEARCHING
        ]
        self._matrices: list[Floats] = []
        self._accounts: dict[int, str] = {}

    def __bool__(self) -> bool:
        return bool(self._signals)

    @property
    def nbytes(self) -> int:
        return sum(matrix.nbytes for matrix in self._matrices)

    def put(self, turn: int, account: Snapshot | None) -> None:
        place = turn % TIER_SIZES[ESTABLISHED]
        if account is None:
            self._accounts.pop(place, None)
            return
        rows = self._describe(account)
        self._matrices = self._matrices or [np.zeros((0, len(row)), np.float32) for row in rows]
        for k, row in enumerate(rows):
            if (more := (1 << place.bit_length()) - len(self._matrices[k])) > 0:
                self._matrices[k] = np.pad(self._matrices[k], ((0, more), (0, 0)))
            self._matrices[k][place] = row
        self._accounts[place] = account.account

    def best(self, account: Snapshot, more: int = 0) -> dict[str, float]:
        """The accounts that these signals favour most, and the log odds that they add."""
        if not self._accounts:
            return {}
        places, total = sorted(self._accounts), np.zeros(len(self._matrices[0]))
        for (_, weight), matrix, row in zip(
            self._signals, self._matrices, self._describe(account), strict=True
        ):
            total += weight.weigh(np.einsum("ij,j->i", matrix, row))
        ranked = [places[at] for at in (-total[places]).argsort(kind="stable")[: _SHORTLIST + more]]
        return {
            self._accounts[at]: min(float(total[at]), MAX_TOTAL_LOG_ODDS) for at in ranked if total[at] > 0
        }

    def _describe(self, account: Snapshot) -> list[Floats]:
        return [_unit(signal.describe([account]))[0].astype(np.float32) for signal, _ in self._signals]


def _unit(rows: Floats) -> Floats:
    rows = np.asarray(rows, np.float64)
    lengths = np.sqrt((rows * rows).sum(axis=1, keepdims=True))
    unit: Floats = np.divide(rows, lengths, out=np.zeros_like(rows), where=(lengths > 0) & (lengths < np.inf))
    return unit
