"""The link model: log odds are an intercept plus one piecewise-linear term for each feature.

It has two parts of that one form. The screen scores every candidate from the index alone, and picks those
worth a close look. The final part gives the probability. A model file holds numbers and nothing else.
"""

from functools import cache, cached_property
from importlib.resources import files
from itertools import pairwise
from math import isfinite

import numpy as np
from msgspec import Struct, json

from detectors.arrays import Floats, compiled
from detectors.linking.features import DOUBLED, FEATURES, SCREENED, UNWRITTEN

MAX_KNOTS = 16


class Term(Struct, frozen=True, forbid_unknown_fields=True):
    knots: list[float]
    log_odds: list[float]

    def __post_init__(self) -> None:
        if not 2 <= len(self.knots) == len(self.log_odds) <= MAX_KNOTS:
            raise ValueError(f"a term needs 2 to {MAX_KNOTS} knots, and log odds for each")
        if any(a >= b for a, b in pairwise(self.knots)) or not all(map(isfinite, self.knots + self.log_odds)):
            raise ValueError("a term's knots must rise, and its numbers be finite")


class Additive(Struct, eq=False, dict=True, forbid_unknown_fields=True):
    """A feature without a term counts for nothing."""

    intercept: float
    terms: dict[str, Term]

    def __post_init__(self) -> None:
        if unknown := self.terms.keys() - {feature.name for feature in FEATURES}:
            raise ValueError(f"there is no feature {min(unknown)!r}")

    def contributions(self, rows: Floats) -> Floats:
        """For rows of features, the log odds that each feature adds."""
        return _interpolate(rows, *self._tables)

    def log_odds(self, rows: Floats) -> Floats:
        return _total(self.contributions(rows), self.intercept)

    def term(self, feature: int, value: float) -> float:
        return _term(feature, value, *self._tables)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        knots, values = (
            np.full((len(FEATURES), MAX_KNOTS + 1), np.inf),
            np.zeros((len(FEATURES), MAX_KNOTS + 1)),
        )
        knots[:, 0] = 0
        for place, feature in enumerate(FEATURES):
            if term := self.terms.get(feature.name):
                knots[place, : len(term.knots)] = term.knots
                values[place] = term.log_odds + term.log_odds[-1:] * (MAX_KNOTS + 1 - len(term.knots))
        return knots, values


class LinkModel(Struct, frozen=True, eq=False, forbid_unknown_fields=True):
    screen: Additive
    final: Additive

    def __post_init__(self) -> None:
        if late := self.screen.terms.keys() & {feature.name for feature in FEATURES[SCREENED:]}:
            raise ValueError(f"the screen cannot use {min(late)!r}")

    def to_json(self) -> bytes:
        """One term a line, so that a refit's changes can be read."""
        return json.encode(self).replace(b"},", b"},\n").replace(b'"terms":{', b'"terms":{\n') + b"\n"


@cache
def shipped_model() -> LinkModel:
    return json.decode(files("detectors.linking").joinpath("model.json").read_bytes(), type=LinkModel)


@compiled
def _term(j: int, x: float, knots: Floats, values: Floats) -> float:
    x, k = max(x, knots[j, 0]), 0
    while x > knots[j, k + 1]:
        k += 1
    along = (x - knots[j, k]) / (knots[j, k + 1] - knots[j, k]) if x > knots[j, k] else 0.0
    return values[j, k] + along * (values[j, k + 1] - values[j, k])  # type: ignore[no-any-return]


@compiled
def _interpolate(rows: Floats, knots: Floats, values: Floats) -> Floats:
    out = np.empty(rows.shape)
    for i in range(rows.shape[0]):
        for j in range(rows.shape[1]):
            out[i, j] = _term(j, rows[i, j], knots, values)
        if rows[i, UNWRITTEN]:
            for j in DOUBLED:
                out[i, j] = 0
    return out


@compiled
def _total(contributions: Floats, intercept: float) -> Floats:
    totals = np.full(len(contributions), float(intercept))
    for i in range(contributions.shape[0]):
        for j in range(contributions.shape[1]):
            totals[i] += contributions[i, j]
    return totals
