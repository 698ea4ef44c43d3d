from collections import defaultdict

import numpy as np
import pytest

from detectors.linking import text_model
from detectors.linking.text_matrix import TextMatrix
from detectors.linking.text_model import ROOTS, TextModel, cosines
from detectors.text.writing import BUCKETS, STYLE_START, read
from state.codec import decode, encode
from streams.synthetic import community


@pytest.fixture(scope="module")
def posts():
    texts = defaultdict(list)
    for event in community(accounts=80).events:
        texts[event.account] += [event.text] * bool(event.text)
    return [own for own in texts.values() if len(own) >= 2]


@pytest.fixture(scope="module")
def model(posts):
    return decode(encode(TextModel.fit([read(own) for own in posts], np.full(BUCKETS, 0.5))), TextModel)


def vector(model, texts):
    writing = read(texts)
    return model.vector(writing.buckets, writing.counts)


def test_the_sparse_cosine_is_that_of_the_dense_residuals(model, posts):
    table, knots = model.table[:STYLE_START].astype(float), len(model.common_means)

    def residual(texts):
        writing, counts = read(texts), np.zeros(BUCKETS, int)
        counts[writing.buckets] = writing.counts
        counts = counts[:STYLE_START]
        row = ROOTS[counts] * table[:, -1] - table[:, :knots] @ text_model._knot_shares(float(counts.sum()))
        directions = table[:, knots:-1]
        row -= directions @ ((1 - np.sqrt(1 - model.cuts[0])) * (row @ directions))
        return row / np.linalg.norm(row)

    for a, b in zip(posts[:5], posts[5:10], strict=True):
        assert cosines(vector(model, a), vector(model, b))[0] == pytest.approx(
            residual(a) @ residual(b), abs=2e-3
        )


def test_small_strangers_are_no_more_alike_than_large_ones(model, posts):
    for size in (1, 4, 16):
        vectors = [vector(model, own[:size]) for own in posts if len(own) >= size]
        assert abs(np.mean([cosines(a, b) for a in vectors[::2] for b in vectors[1::2]])) < 0.03


def test_a_matrix_scores_as_a_pair_does_whatever_it_held_before(model, posts):
    vectors, fresh, used = [vector(model, own) for own in posts], TextMatrix(), TextMatrix()
    for column, one in enumerate(vectors):
        used.put(column, one)
    used.put(3, vectors[9])
    used.clear(4)
    fresh.put(0, vectors[9])
    scores = used.cosines(vectors[1])
    assert scores[:, 3].tolist() == fresh.cosines(vectors[1])[:, 0].tolist() and not scores[:, 4].any()
    assert scores[:, 3] == pytest.approx(cosines(vectors[1], vectors[9]), abs=1e-3)
