"""Accounts as the columns of a matrix, so that one account is scored against all of them in one pass."""

import numpy as np

from detectors.arrays import Bytes, Flags, Floats, Ints, compiled, wide
from detectors.linking.text_model import RANK, TextVector
from detectors.prefetch import LINE, prefetch
from detectors.text.writing import BUCKETS, GROUPS, STYLE_START

# Rows are fetched this many ahead, and this far into each; the processor sees to the rest of a long one.
_AHEAD, _FETCHED = 12, 8 * LINE


class TextMatrix:
    """A column costs 45 KB. A score does not depend on which column holds the account, nor on the width."""

    def __init__(self, columns: int = 0) -> None:
        self.width = 0  # columns from here on were never used
        self.foreign: Flags = np.zeros(0, bool)
        self._roots: Bytes = np.zeros((BUCKETS, 0), np.uint8)
        self._right: Floats = np.zeros((len(GROUPS), RANK + 1, 0), np.float32)  # the last row is the scale
        self._buckets: dict[int, Ints] = {}
        self.reserve(columns)

    @property
    def nbytes(self) -> int:
        return self._roots.nbytes

    def reserve(self, columns: int) -> None:
        """A row is an odd number of cache lines, or the rows would compete for a few places in the cache."""
        if (more := (-(-columns // LINE) | 1) * LINE - len(self.foreign)) > 0:
            self._roots = np.pad(self._roots, ((0, 0), (0, more)))
            self._right = np.pad(self._right, ((0, 0), (0, 0), (0, more)))
            self.foreign = np.pad(self.foreign, (0, more))

    def put(self, column: int, vector: TextVector) -> None:
        self.clear(column)
        if column >= len(self.foreign):
            self.reserve(column + 1 + column // 3)
        _write(self._roots, column, vector.buckets, vector.roots)
        self._buckets[column], self.width = vector.buckets, max(self.width, column + 1)
        self._right[:, :RANK, column], self._right[:, RANK, column] = vector.right, vector.scale
        self.foreign[column] = vector.foreign

    def clear(self, column: int) -> None:
        if (buckets := self._buckets.pop(column, None)) is not None:
            _write(self._roots, column, buckets, np.zeros(len(buckets), np.uint8))
            self._right[:, RANK, column], self.foreign[column] = 0, False

    def cosines(self, query: TextVector) -> Floats:
        """A row for each group. An empty column scores 0."""
        return _scan(
            self._roots, self._right, self.width, query.buckets, query.weighted, query.left, query.scale
        )


@compiled
def _write(matrix: Bytes, column: int, buckets: Ints, roots: Bytes) -> None:
    for i in range(len(buckets)):
        matrix[buckets[i], column] = roots[i]


@compiled
def _scan(
    matrix: Bytes, right: Floats, width: int, buckets: Ints, weighted: Floats, left: Floats, scale: Floats
) -> Floats:
    scores, start = np.zeros((2, width), np.float32), 0
    for group in range(2):
        out, end = scores[group], start
        while end < len(buckets) and (group == 1 or buckets[end] < STYLE_START):
            end += 1
        whole = end - (end - start) % 4
        for i in range(start, whole, 4):
            for ahead in range(i + _AHEAD, min(i + _AHEAD + 4, len(buckets))):
                for offset in range(0, min(width + LINE, _FETCHED), LINE):
                    prefetch(matrix, wide(buckets[ahead]) * matrix.shape[1] + offset)
            a, b, c, d = (
                matrix[buckets[i]],
                matrix[buckets[i + 1]],
                matrix[buckets[i + 2]],
                matrix[buckets[i + 3]],
            )
            u, v, w, x = weighted[i], weighted[i + 1], weighted[i + 2], weighted[i + 3]
            for j in range(width):
                out[j] += (u * np.float32(a[j]) + v * np.float32(b[j])) + (
                    w * np.float32(c[j]) + x * np.float32(d[j])
                )
        for i in range(whole, end):
            a, u = matrix[buckets[i]], weighted[i]
            for j in range(width):
                out[j] += u * np.float32(a[j])
        for k in range(RANK):
            row, u = right[group, k], left[group, k]
            for j in range(width if u else 0):
                out[j] += u * row[j]
        for j in range(width):
            out[j] *= scale[group] * right[group, RANK, j]
        start = end
    return scores
