"""The result of an evaluation. `--json` prints it as it is."""

from typing import Literal

from msgspec import Struct

from detectors.evaluation.metrics import Band, Outcome, Size

FUSED = "fused"
NAMES = {FUSED: "Fused", "lpa": "LPA", "tfidf": "TF-IDF", "cosine_delta": "Cosine Delta"}


class Cases(Struct, frozen=True):
    """What there was to find."""

    source: Literal["planted", "known"]
    groups: int
    sought: int  # the accounts that count toward recall
    shared: int | None  # None if it is not known
    evasions: int | None = None  # these only if planted
    share: float | None = None
    seed: int | None = None
    serial_evaders: int | None = None  # among the groups, those who return under short-lived accounts


class Method(Struct, frozen=True):
    """A baseline's thresholds are those at which it raises as many pairs as the fused score does."""

    top_k: dict[int, tuple[float, ...]]  # by the count of posts, for k from 1 to 10
    configured: Outcome | None  # None for a baseline on a log with no text
    by_threshold: tuple[Outcome, ...]
    curve: tuple[tuple[float, float], ...]  # recall and precision, from the highest threshold down


class Evaluation(Struct, frozen=True):
    files: tuple[str, ...]
    events: int
    accounts: int
    comparable: int  # the accounts with `link.min_events` events
    days: float
    threshold: float
    cases: Cases
    methods: dict[str, Method]
    calibration: tuple[Band, ...]
    shared: tuple[Outcome, ...]  # shared-account alerts, by threshold
    alerts_a_day: dict[str, float]  # by kind, at the configured threshold, naming no planted account
    notes: tuple[str, ...]
    by_size: tuple[Size, ...] = ()  # at the configured threshold
