"""Whether two accounts began alike: where they went first, how fast they worked, how much they changed."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import nan
from typing import ClassVar, Self

import numpy as np
from msgspec import Struct

from detectors.arrays import Floats
from detectors.event import DAY, HOUR
from detectors.nonverbal.early import EDIT_DTYPE, GROUPS, NO_SIZE
from detectors.nonverbal.variables import duration, first, noun_of
from detectors.settings import Settings
from detectors.snapshot import Snapshot

MIN_EDITS = 3  # fewer show no pace
MIN_ACCOUNTS = 10
_GAPS = (30, 120, 600, HOUR, 6 * HOUR, DAY, 7 * DAY)  # each 4 to 7 times the last
_SIZES = (-500, 0, 30, 100, 300, 1000, 3000)
_SCALE_FLOOR = 0.1  # keeps a habit that hardly anyone has from outweighing the rest
_WORTH_NAMING = 1 / 3  # of each account's edits

# The habits: each edit falls in one bin of each, or in none.
_HABITS = (
    tuple(f"worked in {group} sections" for group in GROUPS),
    (
        f"made edits under {duration(_GAPS[0])} apart",
        *(f"made edits {duration(a)} to {duration(b)} apart" for a, b in pairwise(_GAPS)),
        f"made edits over {duration(_GAPS[-1])} apart",
    ),
    (
        f"removed over {-_SIZES[0]} bytes at a time",
        f"removed up to {-_SIZES[0]} bytes at a time",
        *(f"added {a:,} to {b:,} bytes at a time" for a, b in pairwise(_SIZES[1:])),
        f"added over {_SIZES[-1]:,} bytes at a time",
    ),
    ("moved on to another item", "stayed on the same item"),
)
_PHRASES = tuple(phrase for habit in _HABITS for phrase in habit)
# The same bins, for accounts that post. A post's size is its length, so it removes nothing.
_LENGTHS = ("a few words", "about a line", "a few lines", "a paragraph or two", "several paragraphs", "pages")
_OF_POSTS = dict(zip(_HABITS[2][2:], (f"wrote {length} at a time" for length in _LENGTHS), strict=True))
_POST_PHRASES = tuple(_OF_POSTS.get(phrase, phrase.replace("made edits", "posted")) for phrase in _PHRASES)


class EarlyLikeness(Struct, frozen=True, eq=False):
    """An account is the square roots of its early edits' shares by habit, less the domain's mean.

    The paper classifies one account at a time. This puts the same kinds of variable to comparing two.
    """

    name: ClassVar[str] = "early_activity"

    days: float
    centre: Floats
    scale: Floats

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        days = settings.newcomer.windows_days[-1]
        roots = np.sqrt(_shares(sample, days))
        known = ~np.isnan(roots)
        if known.any(axis=1).sum() < MIN_ACCOUNTS:
            return None
        counts = np.maximum(known.sum(axis=0), 1)
        centre = np.nansum(roots, axis=0) / counts
        deviation = np.sqrt(np.nansum((roots - centre) ** 2, axis=0) / counts)
        return cls(days, centre, deviation + _SCALE_FLOOR)

    def describe(self, accounts: Sequence[Snapshot]) -> Floats:
        return self._standardised(_shares(accounts, self.days)).astype(np.float32)

    def explain(self, a: Snapshot, b: Snapshot) -> str:
        shares = _shares([a, b], self.days)
        common = self._standardised(shares).min(axis=0) * (shares.min(axis=0) >= _WORTH_NAMING)
        phrases = _POST_PHRASES if noun_of(a) == noun_of(b) == "post" else _PHRASES
        habits = [
            f"{phrases[column]} ({shares[0, column]:.0%} and {shares[1, column]:.0%} of the time)"
            for column in np.argsort(-common, kind="stable")[:2]
            if common[column] > 0
        ]
        if not habits:
            return f"No one habit of their {first(self.days)} stands out"
        return f"In their {first(self.days)}, more than most, both {' and '.join(habits)}"

    def _standardised(self, shares: Floats) -> Floats:
        rows: Floats = (np.sqrt(shares) - self.centre) / self.scale
        rows[np.isnan(rows)] = 0
        return rows


def _shares(accounts: Sequence[Snapshot], days: float) -> Floats:
    """One row an account: each habit's bins as shares, or NaN where it has too few edits to tell."""
    return np.array([_binned(account, days) for account in accounts]).reshape(-1, len(_PHRASES))


def _binned(account: Snapshot, days: float) -> list[float]:
    closes = account.early.closes(days)
    edits = np.frombuffer(account.early.kept, EDIT_DTYPE)[["time", "group", "size", "item"]].tolist()
    edits = [edit for edit in edits if edit[0] < closes]
    groups, gaps, sizes, moves = habits = [[0] * len(habit) for habit in _HABITS]
    for _, group, size, _ in edits:
        groups[group] += 1
        if size != NO_SIZE:
            sizes[bisect_right(_SIZES, size)] += 1
    for before, (time, _, _, item) in pairwise(edits):
        gaps[bisect_right(_GAPS, time - before[0])] += 1
        if item:
            moves[item == before[3]] += 1
    totals = [sum(bins) if len(edits) >= MIN_EDITS else 0 for bins in habits]
    return [
        count / total if total else nan for bins, total in zip(habits, totals, strict=True) for count in bins
    ]
