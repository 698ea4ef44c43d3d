"""Departure from the domain's usual newcomer, for when there is no trained model."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from math import isnan, prod
from typing import ClassVar, Self

import numpy as np
from msgspec import Struct

from detectors.alert import Evidence
from detectors.arrays import Floats
from detectors.event import AlertKind
from detectors.nonverbal.model import TrainedNewcomer
from detectors.nonverbal.variables import VARIABLES, Noun, first, measure, noun_of
from detectors.settings import Settings
from detectors.signal import Assessment
from detectors.snapshot import Snapshot

__all__ = ["Newcomer", "TrainedNewcomer"]

MIN_ACCOUNTS = 30  # fewer cannot show that a value is rare
_QUANTILES = 200  # kept of each variable, so the rarest a value can be is 1 in 200
_NOTABLE = 0.05  # the share of newcomers below which a value is worth a sentence
_COUNT = [variable.name for variable in VARIABLES].index("R")


class Usual(Struct, frozen=True):
    """How a domain's newcomers are spread over the paper's variables in one window."""

    days: float
    quantiles: tuple[tuple[float, ...], ...]  # by variable; empty for one that too few accounts have

    def rarities(self, values: Sequence[float]) -> list[float]:
        """For each variable, the share of newcomers at least as far out on the same side."""
        shares = []
        for variable, value, known in zip(VARIABLES, values, self.quantiles, strict=False):
            if not known or isnan(value):
                shares.append(1.0)
                continue
            below, through = bisect_left(known, value), bisect_right(known, value)
            alike = through - below if variable.unit == "group" else min(through, len(known) - below)
            shares.append((alike + 1) / (len(known) + 1))
        return shares

    def typical(self, index: int) -> float:
        known = self.quantiles[index]
        return (
            max(sorted(set(known)), key=known.count)
            if VARIABLES[index].unit == "group"
            else known[len(known) // 2]
        )


class Newcomer(Struct, frozen=True):
    """How unusual an account's early activity is here. Unusual is not guilty, so it gives no probability.

    The score is 1 − the geometric mean of the rarities of its three rarest variables.
    """

    name: ClassVar[str] = "newcomer"
    kind: ClassVar[AlertKind] = "suspicious_newcomer"

    windows: tuple[Usual, ...]  # shortest first

    @staticmethod
    def concerns(account: Snapshot) -> bool:
        return bool(account.early.kept)

    @classmethod
    def fit(cls, sample: Sequence[Snapshot], settings: Settings) -> Self | None:
        latest = max((account.last_active or 0 for account in sample), default=0)
        windows: list[Usual] = []
        for days in settings.newcomer.windows_days:
            ended = [account for account in sample if account.early.closes(days) <= latest]
            # A young domain has only open windows to go by, and the shortest is the least distorted.
            accounts = ended if windows or len(ended) >= MIN_ACCOUNTS else sample
            rows = [measure(opening, "M4") for a in accounts if (opening := a.early.window(days))]
            if len(rows) >= MIN_ACCOUNTS:
                windows.append(Usual(days, tuple(map(_quantiles, np.array(rows).T))))
        return cls(tuple(windows)) if windows else None

    def assess(self, account: Snapshot, now: float) -> Assessment | None:
        early = account.early
        # The longest window that has ended, or else the first in which the account did anything.
        ended = [usual for usual in self.windows if early.closes(usual.days) <= now]
        for usual in (*ended[-1:], *self.windows[len(ended) :]):
            if opening := early.window(usual.days):
                closed = early.closes(usual.days) <= now
                return self._departure(usual, measure(opening, "M4"), closed, noun_of(account))
        return None

    def _departure(self, usual: Usual, values: list[float], ended: bool, noun: Noun) -> Assessment:
        rarest = sorted(zip(usual.rarities(values), range(len(values)), strict=True))[:3]
        when = f"In its {first(usual.days)}{'' if ended else ' so far'}"
        summaries = [
            f"{when}, {VARIABLES[index].against(values[index], usual.typical(index), noun)}; "
            f"about 1 newcomer in {1 / share:.0f} goes as far"
            for share, index in rarest
            if share < _NOTABLE and not _restates_count(index, values)
        ] or [f"{when}, it acted like the domain's usual newcomer"]
        variables = {v.name: x for v, x in zip(VARIABLES, values, strict=False) if not isnan(x)}
        return Assessment(
            1 - prod(share for share, _ in rarest) ** (1 / len(rarest)),
            None,
            tuple(Evidence(self.name, 0.0, summary) for summary in summaries),
            {"window_days": usual.days, "variables": variables, "noun": noun},
        )


def _restates_count(index: int, values: Sequence[float]) -> bool:
    """Where a platform's sections fall in no group of the paper's, every event is in "other sections"."""
    return VARIABLES[index].name == "Ro" and values[index] == values[_COUNT]


def _quantiles(column: Floats) -> tuple[float, ...]:
    known = np.sort(column[~np.isnan(column)])
    if len(known) < MIN_ACCOUNTS:
        return ()
    places = np.linspace(0, len(known) - 1, min(len(known), _QUANTILES)).round().astype(int)
    return tuple(known[places].tolist())
