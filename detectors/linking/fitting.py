"""Fits a part of the link model: logistic regression on ramps, within each feature's direction and bound."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from detectors.arrays import Flags, Floats
from detectors.linking.features import DOUBLED, UNWRITTEN, Feature
from detectors.linking.model import Additive, Term

# Neighbouring ramps are drawn toward one slope.
_SMOOTHNESS = 1.5
_BOUND_PENALTY, _LOOSE_INTERCEPT = 200.0, 0.2
# Some pairs that are taken for strangers are one person, and nobody recorded it.
_UNRECORDED = 0.03
_PROBABLE, _SHIFTS = 1.0, (-0.5, 0.5)


class Examples(Struct, frozen=True, eq=False):
    rows: Floats
    same: Flags
    weights: Floats


def fit_additive(
    examples: Sequence[Examples], features: Sequence[Feature], prior: Additive | None, precision: float
) -> Additive:
    """Each ramp's height is drawn toward the prior's, or toward 0, as by a normal law of that precision."""
    from scipy.optimize import minimize
    from scipy.special import expit

    rows = np.concatenate([part.rows for part in examples])
    rows[np.ix_(rows[:, UNWRITTEN] > 0, np.array(DOUBLED))] = 0
    same = np.concatenate([part.same for part in examples])
    weights = np.concatenate([part.weights for part in examples])
    owner = np.array([place for place, feature in enumerate(features) for _ in feature.knots[1:]])
    lows = np.array([knot for feature in features for knot in feature.knots[:-1]])
    spans = np.array([knot for feature in features for knot in feature.knots[1:]]) - lows
    # Each ramp is 0 where its feature is, so that a feature with nothing to say adds nothing.
    ramps = np.empty((len(rows), len(owner) + 1), np.float32)
    for k, place in enumerate(owner):
        ramps[:, k] = np.clip((rows[:, place] - lows[k]) / spans[k], 0, 1) - (lows[k] < 0)
    ramps[:, -1] = 1
    start = np.append(_heights(prior, features), prior.intercept if prior else -6.0)
    membership = np.equal.outer(np.arange(len(features)), owner).astype(float)
    most = np.array([feature.most for feature in features])
    neighbours = np.flatnonzero(owner[1:] == owner[:-1])
    bends = np.zeros((len(neighbours), len(start)))
    for row, k in enumerate(neighbours.tolist()):
        bends[row, k : k + 2] = np.array([-1, 1]) * min(spans[k : k + 2]) / spans[k : k + 2]
    penalty = (
        np.diag(np.append(np.full(len(owner), precision), min(precision, _LOOSE_INTERCEPT)))
        + _SMOOTHNESS * bends.T @ bends
    )
    # Common ramps have steep gradients and rare ones flat; scaled alike, they converge together.
    scale = 1 / np.sqrt(np.diag(penalty) + (weights * same) @ ramps**2 / 8)

    def loss(scaled: Floats) -> tuple[float, Floats]:
        x = scaled * scale
        p = expit((ramps @ x.astype(np.float32)).astype(np.float64))
        recorded = np.clip((1 - _UNRECORDED) * p, 1e-12, None)
        value = -weights @ np.log(np.where(same, recorded, 1 - recorded))
        slope = weights * (1 - p) * np.where(same, -1, recorded / (1 - recorded))
        excess = np.maximum(membership @ np.abs(x[:-1]) - most, 0)
        pull = penalty @ (x - start)
        gradient = slope.astype(np.float32) @ ramps + pull
        gradient[:-1] += _BOUND_PENALTY * (excess @ membership) * np.sign(x[:-1])
        return value + (x - start) @ pull / 2 + _BOUND_PENALTY * excess @ excess / 2, gradient * scale

    limits = {1: (0, None), 0: (None, None), -1: (None, 0)}
    bounds = [*(limits[features[place].direction] for place in owner), (None, None)]
    options = {"maxiter": 600, "maxcor": 40, "ftol": 1e-8}
    x = minimize(loss, start / scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x * scale
    terms = {}
    for place, feature in enumerate(features):
        heights = x[:-1][owner == place]
        values = np.append(0, np.cumsum(heights)) * min(feature.most / (np.abs(heights).sum() + 1e-9), 1)
        log_odds = (values - values[feature.knots.index(0)]).round(3) + 0.0
        terms[feature.name] = Term([float(knot) for knot in feature.knots], log_odds.tolist())
    return Additive(round(float(x[-1]), 3), terms)


def _heights(model: Additive | None, features: Sequence[Feature]) -> Floats:
    heights = []
    for feature in features:
        term = (model.terms.get(feature.name) if model else None) or Term([0, 1], [0, 0])
        heights.append(np.diff(np.interp(feature.knots, term.knots, term.log_odds)))
    return np.concatenate(heights)


def centred(model: Additive, examples: Sequence[Examples]) -> Additive:
    """Move the intercept so that the probable examples are right as often as they say.

    Shrinkage and hard examples flatten a fit, most of all at the top.
    """
    from scipy.optimize import minimize_scalar

    log_odds = np.concatenate([model.log_odds(part.rows.astype(np.float64)) for part in examples])
    signs = np.concatenate([np.where(part.same, -1, 1) for part in examples])
    weights = np.concatenate([part.weights for part in examples]) * (log_odds > _PROBABLE)
    if not weights.any():
        return model
    best = minimize_scalar(
        lambda shift: weights @ np.logaddexp(0, signs * (log_odds + shift)), bounds=_SHIFTS
    )
    return Additive(round(float(model.intercept + best.x), 3), model.terms)
