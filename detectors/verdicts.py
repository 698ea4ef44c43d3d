"""What reviewers' verdicts say about a detector's probabilities.

The detector's log odds z are taken to be off by one constant b, the same for a whole domain:

    P(the alert is right) = sigmoid(z + b),    b ~ Normal(0, SPREAD²)

`correction` is the most probable b. Alerts were chosen by z, on which the model conditions, so it does no
harm that only alerts are reviewed. Reviewing only the wrong ones does.

    >>> round(correction([3.0] * 20, [True] * 10 + [False] * 10), 2)
    -1.55
"""

from collections.abc import Sequence
from math import fsum, tanh

# One false alarm moves the log odds by at most SPREAD² = 0.25, so no single verdict silences a domain.
SPREAD = 0.5
# A factor of 55 in the odds. Beyond it no alert would be left to earn the verdicts that undo a mistake.
LIMIT = 4.0
_HALVINGS = 32  # of an interval of 8: an error below 1e-9


def correction(log_odds: Sequence[float], right: Sequence[bool]) -> float:
    """The log odds to add, given the detector's own for some alerts and whether each was right."""
    if not log_odds:
        return 0.0
    observed = sum(right)
    low, high = -LIMIT, LIMIT
    # The slope of the log posterior, observed - expected - b / SPREAD², only falls as b grows.
    for _ in range(_HALVINGS):
        b = (low + high) / 2
        expected = fsum((1 + tanh((z + b) / 2)) / 2 for z in log_odds)  # exact, so order does not matter
        low, high = (b, high) if observed - expected > b / SPREAD**2 else (low, b)
    return (low + high) / 2
