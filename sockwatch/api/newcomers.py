"""Non-verbal newcomers (Tsikerdekis and Zeadally): training a model, and the paper's experiments."""

import re
from collections.abc import Iterator, Sequence
from math import isnan
from pathlib import Path
from random import Random

from msgspec import Struct, structs

from detectors.errors import SockwatchError
from detectors.nonverbal import validation
from detectors.nonverbal.examples import Example, Rows, closed_rows, first_ban, label_from_stream
from detectors.nonverbal.learners import Algorithm
from detectors.nonverbal.model import TrainedNewcomer
from detectors.nonverbal.settings import NewcomerSettings
from detectors.nonverbal.training import train
from detectors.nonverbal.validation import Importance, Metrics
from detectors.nonverbal.variables import VARIABLES, VariableSet, measure
from detectors.snapshot import Snapshot
from sockwatch.api.labels import Labels
from sockwatch.api.state import State

MAX_CLASS = 15_000  # accounts of each kind to learn from; of more, a seeded sample is taken


class Cohort(Struct, frozen=True):
    """A state's labelled newcomers."""

    examples: list[Example]
    newcomers: int  # in the state, labelled or not
    suspicious: int  # of those
    unmatched: int  # labels for accounts that the state lacks
    now: float  # the last moment of activity
    settings: NewcomerSettings

    @property
    def base_rate(self) -> float:
        """The share of newcomers known to be suspicious. Unlabelled ones count against it, to be safe."""
        return self.suspicious / max(self.newcomers, 1)


class Trial(Struct, frozen=True):
    """One model and one algorithm, cross-validated."""

    variables: VariableSet
    window_days: float
    algorithm: Algorithm
    accounts: int
    metrics: Metrics


def label_newcomers(
    state: State,
    labels: Path | str | None = None,
    *,
    domain: str | None = None,
    ban_reason: str | None = None,
    permanent_bans: bool = False,
) -> Cohort:
    """Label the newcomers of one domain or of all: from a file, or by the stream's bans and verdicts.

    A file with only suspicious accounts makes the rest legitimate. `ban_reason` is a regular expression
    that a ban's reason must match, in any case.
    """
    if labels is not None and (ban_reason or permanent_bans):
        raise SockwatchError("bans are not used when there is a labels file; give one or the other")
    try:
        reason = re.compile(ban_reason, re.IGNORECASE) if ban_reason else None
    except re.error as error:
        raise SockwatchError(f"the ban reason is not a regular expression: {error}") from None
    settings = state.config.newcomer
    listed = None if labels is None else Labels(labels, state.config.input)
    unlisted = False if listed and listed.all_suspicious() else None
    examples, unlabelled, now = [], 0, float("-inf")
    for account in _accounts(state, domain):
        now = max(now, account.last_active or now, *(sanction.time for sanction in account.sanctions))
        if listed is None:
            label = label_from_stream(account, reason, permanent_bans)
        elif (label := listed.of(account.domain, account.account)) is None:
            label = unlisted
        if account.bot or not account.early.kept:
            continue
        if label is None:
            unlabelled += 1
        else:
            examples.append(Example(account.early, label, first_ban(account)))
    if listed is None:
        # Moderators have had no time to act on the very newest.
        examples = [example for example in examples if example.early.closes(settings.windows_days[0]) <= now]
    sides = [[example for example in examples if example.suspicious is side] for side in (True, False)]
    kept = [each for side in sides for each in Random(0).sample(side, min(len(side), MAX_CLASS))]
    unmatched = listed.unmatched() if listed else 0
    return Cohort(kept, len(examples) + unlabelled, len(sides[0]), unmatched, now, settings)


def train_newcomer(
    cohort: Cohort,
    *,
    variables: VariableSet = "best",
    algorithm: Algorithm = "boosted",
    windows_days: Sequence[float] = (),
    base_rate: float | None = None,
) -> TrainedNewcomer:
    """Train on every window that the state keeps, or on some. `save_model` writes the result."""
    if base_rate is not None and not 0 < base_rate < 1:
        raise SockwatchError("the base rate is a share of newcomers, above 0 and below 1")
    settings = structs.replace(cohort.settings, windows_days=_windows(cohort.settings, windows_days))
    rate = base_rate or settings.base_rate or cohort.base_rate
    return train(
        cohort.examples, cohort.now, settings, variables=variables, algorithm=algorithm, base_rate=rate
    )


def validate_newcomers(
    cohort: Cohort,
    *,
    variables: Sequence[VariableSet] = ("M4", "best"),
    algorithms: Sequence[Algorithm] = ("boosted",),
    windows_days: Sequence[float] = (),
    repeats: int = 10,
    folds: int = 10,
    sample: int | None = None,
) -> Iterator[Trial]:
    """Repeated cross-validation of each model with each algorithm, on at most `sample` accounts."""
    for days in _testable(cohort, windows_days, folds, sample):
        for name in variables:
            rows = _rows(cohort, days, name, sample)
            for algorithm in algorithms:
                metrics = validation.cross_validate(rows, algorithm, repeats, folds)
                yield Trial(name, days, algorithm, len(rows.labels), metrics)


def newcomer_importance(
    cohort: Cohort,
    *,
    variables: VariableSet = "M4",
    algorithm: Algorithm = "adaboost",
    window_days: float | None = None,
    folds: int = 10,
    sample: int | None = None,
) -> list[Importance]:
    """How much each variable matters. The defaults, with the longest window, are the paper's figure 6."""
    days = _testable(cohort, () if window_days is None else (window_days,), folds, sample)[-1]
    return validation.importance(_rows(cohort, days, variables, sample), algorithm, folds)


def newcomer_variables(account: Snapshot, window_days: float = 1.0) -> dict[str, float | None]:
    """Every variable of one window, None where it is missing. Empty if the account did nothing in it."""
    opening = account.early.window(window_days)
    values = zip(VARIABLES, measure(opening), strict=True) if opening else ()
    return {variable.name: None if isnan(value) else value for variable, value in values}


def _accounts(state: State, domain: str | None) -> Iterator[Snapshot]:
    for name in state.domains() if domain is None else [domain]:
        yield from state.domain(name).snapshots()


def _windows(settings: NewcomerSettings, asked: Sequence[float]) -> tuple[float, ...]:
    for days in asked:
        if days not in settings.windows_days:
            kept = ", ".join(f"{each:g}" for each in settings.windows_days)
            raise SockwatchError(
                f"the state has no {days:g}-day window, only {kept}; add it to newcomer.windows_days and "
                "replay into a new state"
            )
    return tuple(days for days in settings.windows_days if days in asked or not asked)


def _testable(cohort: Cohort, asked: Sequence[float], folds: int, sample: int | None) -> Sequence[float]:
    """The windows asked for, or else those that enough accounts reached the end of unbanned."""
    windows = _windows(cohort.settings, asked)
    if asked:
        return windows
    return [days for days in windows if _rows(cohort, days, "M1", sample).rarer_class() >= folds] or windows


def _rows(cohort: Cohort, days: float, variables: VariableSet, sample: int | None) -> Rows:
    examples = cohort.examples
    if sample is not None and sample < len(examples):
        examples = Random(0).sample(examples, sample)
    return closed_rows(examples, days, cohort.now, variables)
