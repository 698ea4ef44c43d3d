"""A trained newcomer model, and how it judges an account."""

from itertools import pairwise
from math import isfinite, isnan
from typing import Annotated, Any, ClassVar

import numpy as np
from msgspec import Meta, Struct

from detectors.alert import Evidence
from detectors.arrays import Floats
from detectors.event import AlertKind
from detectors.nonverbal.checks import require_array
from detectors.nonverbal.early import EarlyActivity, Opening
from detectors.nonverbal.examples import first_ban
from detectors.nonverbal.learners import Algorithm
from detectors.nonverbal.predictors import Predictor
from detectors.nonverbal.settings import Days, SectionGroups
from detectors.nonverbal.variables import VARIABLES, WIDTHS, Noun, VariableSet, first, measure, noun_of
from detectors.odds import logistic, logit
from detectors.signal import Assessment
from detectors.snapshot import Snapshot

Rate = Annotated[float, Meta(gt=0, lt=1)]

MIN_EDITS = 3  # to accuse an account while its window is open: fewer show no pace
MAX_PROBABILITY = 0.999  # labels have errors of their own
_EXPLAINED_FROM = 0.5  # below this probability evidence is worked out only on request
_SHOWN_WEIGHT = 0.1  # log odds; less would print as nothing


class Stage(Struct, frozen=True, eq=False):
    """A classifier for one moment in an account's life."""

    days: Days | None  # the window at whose end it judges; None for one that is still open
    predictor: Predictor
    slope: float  # with `intercept`, turns a margin into log odds among the accounts it learned from
    intercept: float
    known: tuple[int, ...]  # the variables it had values of
    fill: Floats  # stands in for a missing variable
    usual: Floats  # the median legitimate newcomer
    spread: Floats  # the mean deviation from it
    accounts: int
    auc: float  # cross-validated
    survival: float = 0.0  # the log odds added by having reached this moment unbanned

    def __post_init__(self) -> None:
        width = self.predictor.width
        for name in ("fill", "usual", "spread"):
            require_array(name, getattr(self, name), np.float32, (width,))
        if not (
            isfinite(self.slope + self.intercept + self.survival)
            and all(0 <= index < width for index in self.known)
        ):
            raise ValueError("a stage is malformed")
        for variable, value in zip(VARIABLES, self.usual.tolist(), strict=False):
            try:
                variable.show(value)
            except IndexError:
                raise ValueError(f"the usual {variable.name} is out of range") from None

    def row(self, values: list[float]) -> Floats:
        row = self.fill.tolist()
        for index in self.known:
            if not isnan(values[index]):
                row[index] = values[index]
        return np.array([row], np.float32)

    def log_odds(self, rows: Floats) -> Floats:
        return self.slope * self.predictor.margins(rows) + self.intercept


class TrainedNewcomer(Struct, frozen=True, eq=False):
    """How likely a newcomer is to be of the kind the labels marked.

    The score is that chance by its activity alone, among accounts like those it learned from, where the
    kind may be over-represented. The probability is for the accounts that an alert could name:
    logit(probability) = logit(score) + survival − logit(sample_rate) + logit(base_rate).
    """

    name: ClassVar[str] = "newcomer"
    kind: ClassVar[AlertKind] = "suspicious_newcomer"

    variables: VariableSet
    algorithm: Algorithm
    windows_days: tuple[Days, ...]
    sections: SectionGroups
    sample_rate: Rate
    base_rate: Rate
    closed: tuple[Stage, ...]  # shortest window first
    open: Stage | None = None

    def __post_init__(self) -> None:
        if not self.windows_days or any(a >= b for a, b in pairwise(self.windows_days)):
            raise ValueError("the windows are out of order")
        if not self.stages() or any(stage.days not in self.windows_days for stage in self.closed):
            raise ValueError("the stages do not match the windows")
        if any(stage.predictor.width != WIDTHS[self.variables] for stage in self.stages()):
            raise ValueError(f"a stage does not take the variables of {self.variables}")

    def stages(self) -> tuple[Stage, ...]:
        return self.closed if self.open is None else (self.open, *self.closed)

    @staticmethod
    def concerns(account: Snapshot) -> bool:
        return bool(account.early.kept)

    def assess(self, account: Snapshot, now: float, *, explain: bool = False) -> Assessment | None:
        """Judge an account as it stood at `now`, or just before its first ban. Only the former can alert."""
        early, banned = account.early, first_ban(account)
        seen = self._seen(early, now, banned)
        if seen is None:
            return None
        stage, opening, ready = seen
        values = measure(opening, self.variables)
        row = stage.row(values)
        log_odds = float(stage.log_odds(row)[0])
        probability = None
        # A model that is switched on late must not call a regular a newcomer.
        regular = (account.last_active or 0) > early.closes(2 * max(30, *self.windows_days))
        if ready and now < banned and not regular:
            corrected = log_odds - logit(self.sample_rate) + logit(self.base_rate)
            probability = min(logistic(corrected), MAX_PROBABILITY)

        edits, noun = sum(opening.tally.groups), noun_of(account)
        when = f"in its {first(stage.days)}" if ready and stage.days else "so far"
        basis = (
            f"Judged on {edits} {noun}{'s' * (edits != 1)} {when}{' before its ban' * (now >= banned)}, "
            f"taking {self.base_rate * 100:.2g}% of newcomers to be suspicious"
        )
        evidence = [Evidence(self.name, 0.0, basis)]
        detail: dict[str, Any] = {"window_days": stage.days if ready else None, "edits": edits, "noun": noun}
        if explain or (probability or 0) >= _EXPLAINED_FROM:
            evidence[:0] = _reasons(stage, values, row, log_odds, noun)
            detail["variables"] = {v.name: x for v, x in zip(VARIABLES, values, strict=False) if not isnan(x)}
        return Assessment(logistic(log_odds - stage.survival), probability, tuple(evidence), detail)

    def _seen(self, early: EarlyActivity, now: float, banned: float) -> tuple[Stage, Opening, bool] | None:
        """The stage that applies, what it is shown, and whether that is enough for a probability.

        A longer window speaks only of accounts that were active after the shorter one. Falling silent is
        what a ban makes an account do, whether or not the ban is in the stream, so it is not evidence.
        """
        whole = early.window(self.windows_days[-1])
        if whole is None:
            return None
        days = next(days for days in self.windows_days if whole.tally.last < early.closes(days))
        ended = [stage for stage in self.closed if early.closes(stage.days or 0) <= min(now, banned)]
        for stage in ended:
            if stage.days == days:
                return stage, whole, True
        edits = [edit for edit in whole.edits if edit.time < banned]
        if not edits:
            return None
        if self.open is not None:
            return self.open, early.opening(edits), len(edits) >= MIN_EDITS
        return self.closed[-1], whole if banned > whole.tally.last else early.opening(edits), False


def _reasons(stage: Stage, values: list[float], row: Floats, log_odds: float, noun: Noun) -> list[Evidence]:
    """For each family of variables, the log odds lost if the account had the usual values instead."""
    families: dict[str, list[int]] = {}
    for index in stage.known:
        if not isnan(values[index]):
            families.setdefault(VARIABLES[index].family, []).append(index)
    rows = np.repeat(row, len(families), axis=0)
    for altered, members in zip(rows, families.values(), strict=True):
        altered[members] = stage.usual[members]
    unusual = (np.abs(row[0] - stage.usual) / np.maximum(stage.spread, 1e-6)).tolist()
    weights = (log_odds - stage.log_odds(rows)).tolist()
    reasons = []
    for weight, (family, members) in zip(weights, families.items(), strict=True):
        if abs(weight) >= _SHOWN_WEIGHT:
            furthest = sorted(members, key=unusual.__getitem__, reverse=True)[:2]
            facts = "; ".join(
                VARIABLES[index].against(values[index], float(stage.usual[index]), noun)
                for index in furthest
                if unusual[index]
            )
            reasons.append(Evidence(f"early_{family}", round(weight, 2), facts[:1].upper() + facts[1:]))
    return sorted(reasons, key=lambda reason: -reason.weight)
