"""What an account over-uses and leaves out, relative to what an account of its size would show by chance.

With x the number of posts that have a feature, s = √(x + 3/8) − √(3/8) gives rare and common features about
the same noise (Anscombe's transform). The residual is s less its mean among accounts of that size, weighted
toward rare features and away from subjects. The domain's strongest directions (topic, era, language) are
damped, and two accounts' likeness in a group of features is the cosine of what is left.

The residual is dense, but the means and the directions have low rank. So a cosine is the product of the two
sparse s, plus the product of two short vectors, and an index holds s, which no refit changes.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from msgspec import Struct

from detectors.arrays import Bytes, Floats, Ints, compiled, wide
from detectors.prefetch import LINE, prefetch
from detectors.text.writing import (
    BUCKETS,
    GROUPS,
    MAX_POSTS,
    SINGLE_WORDS,
    STYLE_START,
    VIEW_WEIGHTS,
    Writing,
)

_SCALE = 23  # s is kept as a byte
_ANSCOMBE = 3 / 8
ROOTS: Bytes = np.round(_SCALE * (np.sqrt(np.arange(MAX_POSTS + 1) + _ANSCOMBE) - _ANSCOMBE**0.5)).astype(
    "u1"
)
# Sizes, in features, at which the mean is kept. Between two, it is interpolated.
_SIZES = 12.0 * 2.4 ** np.arange(11)
_KNOTS, _DIRECTIONS = len(_SIZES), 20
_COLUMNS = _KNOTS + _DIRECTIONS + 1
RANK = 2 * _KNOTS + _DIRECTIONS
_SPANS = ((0, STYLE_START), (STYLE_START, BUCKETS))
_ACCOUNTS_A_DIRECTION = 8
# Exponents of a feature's weight. Ranking is flat from 0 to 0.5 in both, on five kinds of writing.
_RARITY, _HABIT = 0.15, 0.4
# A size's own mean counts for half once this many sampled accounts have that size.
_HALF_TRUSTED = 8.0
_AHEAD = 12  # rows of the table that are fetched before they are needed
_COMMON_WORDS = 48
# An account with less than this share of the commonest words that its size predicts writes another language.
_FOREIGN = 0.4


class TextVector(Struct, frozen=True, eq=False):
    """An account under one model. Arrays by group have the group first."""

    buckets: Ints
    roots: Bytes  # s, for each of the buckets
    weighted: Floats  # s times the squared weight
    left: Floats  # by group; a cosine is (weighted · roots + left · right) × both scales
    right: Floats
    scale: Floats
    foreign: bool


class TextModel(Struct, eq=False, dict=True):
    """It names no account and spells no word."""

    # A row for each bucket: the weighted means at each size, the directions, and last the weight.
    table: Floats  # at half precision
    mean_products: Floats  # by group: of the weighted means with each other,
    mean_directions: Floats  # and with the directions
    cuts: Floats  # by group: the share of the variance along each direction that is taken off
    common: Ints  # the buckets of the commonest words
    common_means: Floats  # at each size, the sum of s over those

    @classmethod
    def fit(cls, sample: Sequence[Writing], habits: Floats) -> Self:
        """`habits` is each bucket's share of habit, as against subject."""
        rows = np.zeros((len(sample), BUCKETS), np.float32)
        for row, writing in zip(rows, sample, strict=True):
            row[writing.buckets] = writing.counts
        rarity = np.log1p(len(sample) / (1.0 + np.count_nonzero(rows, axis=0)))
        weights = (rarity**_RARITY * habits**_HABIT * VIEW_WEIGHTS).astype(np.float32)
        common = np.sort(np.argsort(-rows[:, :SINGLE_WORDS].sum(axis=0), kind="stable")[:_COMMON_WORDS])
        table = np.zeros((BUCKETS, _COLUMNS), np.float32)
        table[:, -1], cuts = weights, np.zeros((len(GROUPS), _DIRECTIONS), np.float32)
        for group, (start, end) in enumerate(_SPANS):
            means, residuals = _residuals(rows[:, start:end])
            residuals *= weights[start:end]
            residuals /= np.linalg.norm(residuals, axis=1, keepdims=True) + 1e-9
            most = min(_DIRECTIONS, len(sample) // _ACCOUNTS_A_DIRECTION)
            directions, cuts[group, :most] = _principal_directions(residuals, most)
            table[start:end, :_KNOTS] = (means * weights[start:end]).T
            table[start:end, _KNOTS : _KNOTS + most] = directions.T
        table = table.astype(np.float16)
        parts = [table[start:end].astype(np.float64) for start, end in _SPANS]
        products = np.array([part[:, :_KNOTS].T @ part[:, :-1] for part in parts])
        usual = (table[common, :_KNOTS] / weights[common, None]).sum(axis=0, dtype=np.float64)
        return cls(table, products[..., :_KNOTS].copy(), products[..., _KNOTS:].copy(), cuts, common, usual)

    @cached_property
    def _table(self) -> Floats:
        return self.table.astype(np.float32)

    def vector(self, buckets: Ints, counts: Ints) -> TextVector:
        return TextVector(
            buckets,
            *_vector(
                buckets,
                counts,
                ROOTS,
                self._table,
                self.mean_products,
                self.mean_directions,
                self.cuts,
                self.common,
                self.common_means,
            ),
        )


def cosines(a: TextVector, b: TextVector) -> Floats:
    """One for each group."""
    sparse = _sparse_product(a.buckets, a.weighted, b.buckets, b.roots)
    found: Floats = (sparse + (a.left * b.right).sum(axis=1)) * a.scale * b.scale
    return found


def _residuals(counts: Floats) -> tuple[Floats, Floats]:
    """The mean of s at each size, and the accounts' departures from theirs."""
    totals = counts.sum(axis=1)
    # The mean of the accounts' rates, so that heavy writers do not set it; the smallest count for less.
    rates = (1 / (totals + 500)) @ counts
    expected = np.outer(_SIZES, rates / rates.sum()).astype(np.float32)
    # E[√(Poisson(e) + 3/8)]² = e + 1/8 + g(e), and g falls from 1/4 to 0. A cubic for 1/g gives E to 0.003.
    cubic = 4 + expected * (5.024 + expected * (2.2 + 3 * expected))
    means = _SCALE * (np.sqrt(expected + 1 / 8 + 1 / cubic) - _ANSCOMBE**0.5)
    shares = np.array([_knot_shares(float(total)) for total in totals], np.float32)
    residuals = ROOTS.astype(np.float32)[counts.astype(np.uint8)] - shares @ means
    # Real words come in bursts, so the true mean is not quite Poisson's.
    ridge = shares.T @ shares + _HALF_TRUSTED * np.eye(_KNOTS, dtype=np.float32)
    correction = np.linalg.solve(ridge, shares.T) @ residuals
    residuals -= shares @ correction
    return means + correction, residuals


def _principal_directions(rows: Floats, most: int) -> tuple[Floats, Floats]:
    """The leading directions of the rows, and the cuts that bring each down to the next one's variance."""
    variances, mixtures = np.linalg.eigh((rows @ rows.T).astype(np.float64))
    variances = np.maximum(variances[::-1][: most + 1], 1e-6)
    directions = (mixtures[:, ::-1][:, :most] / np.sqrt(variances[:most])).T.astype(np.float32) @ rows
    return directions, 1 - variances[most] / variances[:most]


@compiled
def _knot_shares(size: float) -> Floats:
    shares = np.zeros(_KNOTS)
    upper = 1
    while upper < _KNOTS - 1 and _SIZES[upper] < size:
        upper += 1
    if size < _SIZES[0]:
        shares[0] = size / _SIZES[0]
    else:
        low, high = _SIZES[upper - 1] ** 0.8, _SIZES[upper] ** 0.8
        shares[upper] = (size**0.8 - low) / (high - low)
        shares[upper - 1] = 1 - shares[upper]
    return shares


@compiled
def _vector(
    buckets: Ints,
    counts: Ints,
    root_of: Bytes,
    table: Floats,
    mean_products: Floats,
    mean_directions: Floats,
    cuts: Floats,
    common: Ints,
    common_means: Floats,
) -> tuple[Bytes, Floats, Floats, Floats, Floats, bool]:
    roots, weighted = np.empty(len(buckets), np.uint8), np.empty(len(buckets), np.float32)
    left, right = np.zeros((2, RANK), np.float32), np.zeros((2, RANK), np.float32)
    scale, foreign, i = np.zeros(2, np.float32), False, 0
    for group in range(2):
        along, squares, total = np.zeros(_COLUMNS, np.float32), 0.0, 0.0
        familiar, next_common = 0.0, 0
        while i < len(buckets) and buckets[i] < _SPANS[group][1]:
            for offset in range(0, 4 * _COLUMNS + LINE, LINE):
                prefetch(table, 4 * _COLUMNS * wide(buckets[min(i + _AHEAD, len(buckets) - 1)]) + offset)
            row = table[buckets[i]]
            roots[i] = root_of[counts[i]]
            value = row[_COLUMNS - 1] * np.float32(roots[i])
            weighted[i] = value * row[_COLUMNS - 1]
            for k in range(_COLUMNS):
                along[k] += value * row[k]
            while next_common < len(common) and common[next_common] <= buckets[i]:
                familiar += roots[i] * (common[next_common] == buckets[i])
                next_common += 1
            squares, total, i = squares + value * value, total + counts[i], i + 1
        shares, usual = _knot_shares(total), 0.0
        for k in range(_KNOTS):
            mean = 0.0
            for j in range(_KNOTS):
                mean += mean_products[group, k, j] * shares[j]
            left[group, k], right[group, k] = -shares[k], along[k]
            left[group, _KNOTS + k], right[group, _KNOTS + k] = mean - along[k], shares[k]
            usual += shares[k] * common_means[k]
        for d in range(_DIRECTIONS):
            loading = float(along[_KNOTS + d])
            for k in range(_KNOTS):
                loading -= shares[k] * mean_directions[group, k, d]
            left[group, 2 * _KNOTS + d], right[group, 2 * _KNOTS + d] = -cuts[group, d] * loading, loading
        for k in range(RANK):
            squares += left[group, k] * right[group, k]
        scale[group] = 1 / np.sqrt(squares) if total and squares > 1e-3 else 0
        if group == 0:
            # A line or two may lack every common word by chance.
            foreign = familiar < _FOREIGN * usual and usual > (6 if familiar else 3) * root_of[1]
    return roots, weighted, left, right, scale, foreign


@compiled
def _sparse_product(first: Ints, weighted: Floats, second: Ints, roots: Bytes) -> Floats:
    dense, sums = np.zeros(BUCKETS, np.uint8), np.zeros(2)
    for j in range(len(second)):
        dense[second[j]] = roots[j]
    for i in range(len(first)):
        sums[int(first[i] >= STYLE_START)] += weighted[i] * dense[first[i]]
    return sums
