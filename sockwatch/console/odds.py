"""An alert's evidence by the side it takes, and as a running sum of log odds from the base rate."""

from collections.abc import Sequence
from itertools import accumulate

from msgspec import Struct

from detectors.alert import Evidence
from detectors.evidence.summary import PRIORS, SLIGHT
from detectors.odds import logistic, logit

_BASE_RATE, _CONTRARY = "base_rate", "contrary"
_SUREST = 0.9995  # probabilities have three decimals


class Step(Struct, frozen=True):
    """`start` and `end` are shares of the chart's width."""

    evidence: Evidence
    start: float
    end: float
    probability: float  # with this step and all before it


class Sum(Struct, frozen=True):
    steps: list[Step]
    total: float
    even: float  # where the odds are even, as a share of the width
    capped: bool  # the stated probability is lower than the sum would make it


class Findings(Struct, frozen=True):
    """Each is strongest first."""

    supporting: list[Evidence]
    opposing: list[Evidence]
    uncounted: list[Evidence]


def findings(evidence: Sequence[Evidence]) -> Findings:
    """The base rate and slight weights are left to the sum. Contrary habits oppose, with a weight or none."""
    told = sorted((e for e in evidence if e.signal not in PRIORS), key=lambda e: -abs(e.weight))
    return Findings(
        [e for e in told if e.weight >= SLIGHT],
        [e for e in told if e.weight <= -SLIGHT or e.signal == _CONTRARY],
        [e for e in told if not e.weight and e.signal != _CONTRARY],
    )


def add_up(evidence: Sequence[Evidence], probability: float | None) -> Sum:
    """Where the evidence does not give its base rate, that is what the probability leaves unexplained."""
    if probability is None:
        return Sum([], 0.0, 0.5, False)
    stated = logit(min(max(probability, 1 - _SUREST), _SUREST))
    counted = sorted((e for e in evidence if e.weight), key=lambda e: e.signal != _BASE_RATE)
    if not any(reason.signal == _BASE_RATE for reason in counted):
        rest = stated - sum(reason.weight for reason in counted)
        counted.insert(0, Evidence(_BASE_RATE, rest, "Before the evidence listed here"))
    sums = list(accumulate((reason.weight for reason in counted), initial=0.0))
    low, span = min(sums) - 0.2, max(sums) - min(sums) + 0.4
    steps = [
        Step(reason, (before - low) / span, (after - low) / span, logistic(after))
        for reason, before, after in zip(counted, sums, sums[1:], strict=False)
    ]
    return Sum(steps, sums[-1], -low / span, sums[-1] > stated + 0.5 and probability > 0.99)
