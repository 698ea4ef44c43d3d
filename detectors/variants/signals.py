"""The variants models that take part in linking.

The paper compares raw distributions, whose cosine is high for any two people. Here an account is
described by the square roots of its shares less the domain's mean of them, so that strangers score
about zero and only shared departures from the domain count.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, Self

import numpy as np
from msgspec import Struct

from detectors.arrays import Floats
from detectors.settings import Settings
from detectors.signal import Signal
from detectors.snapshot import Snapshot
from detectors.variants.scale import nearest_steps, rating_scale

WIDTH = 512
# A mean of fewer accounts says more about them than about the domain.
MIN_ACCOUNTS = 10
MAX_KNOWN_ITEMS = 20_000
# An item's mean is drawn toward the overall mean as if by this many more ratings.
CROWD_PRIOR = 3
CROWD_BANDS = ("rate low", "find middling", "rate high")

# The columns that an account has counts in, and those counts.
Cells = tuple[Iterable[int], Iterable[float]]


class RatingHabits(Struct, frozen=True, eq=False):
    """Which scores an account gives: the paper's attitude model."""

    name: ClassVar[str] = "ratings"

    scale: Floats
    usual: Floats

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        raters = [account for account in sample if account.tastes.scores]
        if len(raters) < MIN_ACCOUNTS or len(scale := rating_scale(raters)) < 2:
            return None
        return cls(scale, _mean(cls(scale, scale)._shares(raters)))

    def describe(self, accounts: Sequence[Snapshot]) -> Floats:
        return _departures(self._shares(accounts), self.usual)

    def explain(self, a: Snapshot, b: Snapshot) -> str:
        shares = self._shares([a, b])
        for at in _both_favour(shares, self.usual, 1):
            return f"Both often give a rating of {self.scale[at]:g} ({_percentages(shares[:, at])} of theirs)"
        return "They favour no rating in common"

    def _shares(self, accounts: Sequence[Snapshot]) -> Floats:
        def cells(account: Snapshot) -> Cells:
            return nearest_steps(self.scale, list(account.tastes.scores)), account.tastes.scores.values()

        return _shares(accounts, cells, len(self.scale))


class CrowdAttitude(Struct, frozen=True, eq=False):
    """Which scores an account gives to what others rate low, middling and high: the common attitude model.

    Three equally full bands stand in for the paper's one a score, most of which a small account leaves empty.
    """

    name: ClassVar[str] = "crowd"

    scale: Floats
    bands: dict[str, int]  # item: its place in CROWD_BANDS
    usual: Floats

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        raters = [account for account in sample if account.tastes.ratings]
        if len(raters) < MIN_ACCOUNTS or len(scale := rating_scale(raters)) < 2:
            return None
        given = defaultdict(list)
        for account in raters:
            for item, (_, score) in account.tastes.ratings.items():
                given[item].append(score)
        items = sorted((i for i in given if len(given[i]) > 1), key=lambda i: (-len(given[i]), i))
        if not (items := items[:MAX_KNOWN_ITEMS]):
            return None
        counts, sums = np.array([(len(given[item]), sum(given[item])) for item in items]).T
        means = (sums + CROWD_PRIOR * sums.sum() / counts.sum()) / (counts + CROWD_PRIOR)
        thirds = np.quantile(np.repeat(means, counts.astype(int)), [1 / 3, 2 / 3])
        bands = dict(zip(items, np.digitize(means, thirds).tolist(), strict=True))
        return cls(scale, bands, _mean(cls(scale, bands, scale)._shares(raters)))

    def describe(self, accounts: Sequence[Snapshot]) -> Floats:
        return _departures(self._shares(accounts), self.usual)

    def explain(self, a: Snapshot, b: Snapshot) -> str:
        shares = self._shares([a, b])
        for at in _both_favour(shares, self.usual, 1):
            band, step = divmod(at, len(self.scale))
            return (
                f"Both often give {self.scale[step]:g} to items that others {CROWD_BANDS[band]}"
                f" ({_percentages(shares[:, at])} of their ratings)"
            )
        return "They do not depart from the crowd's ratings in the same way"

    def _shares(self, accounts: Sequence[Snapshot]) -> Floats:
        def cells(account: Snapshot) -> Cells:
            ratings = account.tastes.ratings
            items = [item for item in ratings if item in self.bands]
            steps = nearest_steps(self.scale, [ratings[item][1] for item in items])
            columns = [self.bands[i] * len(self.scale) + step for i, step in zip(items, steps, strict=True)]
            return columns, [1] * len(items)

        return _shares(accounts, cells, len(CROWD_BANDS) * len(self.scale))


class ItemAttributes(Struct, frozen=True, eq=False):
    """What kinds of item an account picks: the paper's item attribute model, all attributes together."""

    name: ClassVar[str] = "attributes"

    values: tuple[tuple[str, str], ...]  # attribute and value, the most widespread first
    usual: Floats

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        pickers = [account for account in sample if account.tastes.attributes]
        spread = Counter(value for account in pickers for value in _attribute_counts(account))
        if len(pickers) < MIN_ACCOUNTS or len(spread) < 2:
            return None
        values = tuple(sorted(spread, key=lambda value: (-spread[value], value))[:WIDTH])
        return cls(values, _mean(cls(values, np.zeros(0))._shares(pickers)))

    def describe(self, accounts: Sequence[Snapshot]) -> Floats:
        return _departures(self._shares(accounts), self.usual)

    def explain(self, a: Snapshot, b: Snapshot) -> str:
        favoured = [self.values[at] for at in _both_favour(self._shares([a, b]), self.usual, 3)]
        if not favoured:
            return "They favour no kind of item in common"
        return "Both favour items with " + ", ".join(f"{name} '{value}'" for name, value in favoured)

    def _shares(self, accounts: Sequence[Snapshot]) -> Floats:
        column = {value: at for at, value in enumerate(self.values)}

        def cells(account: Snapshot) -> Cells:
            known = {column[v]: count for v, count in _attribute_counts(account).items() if v in column}
            return known.keys(), known.values()

        return _shares(accounts, cells, len(self.values))


SIGNALS: tuple[type[Signal], ...] = (RatingHabits, CrowdAttitude, ItemAttributes)


def _shares(accounts: Sequence[Snapshot], cells: Callable[[Snapshot], Cells], width: int) -> Floats:
    """One distribution an account; zeros for an account with no counts."""
    rows = np.zeros((len(accounts), width), np.float32)
    for row, account in zip(rows, accounts, strict=True):
        columns, counts = cells(account)
        row[:] = np.bincount(np.fromiter(columns, np.intp), np.fromiter(counts, float), width)
    totals = rows.sum(axis=1, keepdims=True)
    rows /= np.where(totals > 0, totals, 1)
    return rows


def _mean(shares: Floats) -> Floats:
    mean: Floats = np.sqrt(shares[shares.any(axis=1)]).mean(axis=0)
    return mean


def _departures(shares: Floats, usual: Floats) -> Floats:
    return np.where(shares.any(axis=1, keepdims=True), np.sqrt(shares) - usual, np.float32(0))


def _both_favour(shares: Floats, usual: Floats, most: int) -> list[int]:
    """The columns in which both of two accounts are furthest above the domain."""
    lead = _departures(shares, usual).min(axis=0)
    return [int(at) for at in np.argsort(-lead, kind="stable")[:most] if lead[at] > 0]


def _percentages(shares: Floats) -> str:
    return " and ".join(f"{share:.0%}" for share in shares)


def _attribute_counts(account: Snapshot) -> dict[tuple[str, str], int]:
    attributes = account.tastes.attributes
    return {(name, value): count for name in attributes for value, count in attributes[name].items()}
