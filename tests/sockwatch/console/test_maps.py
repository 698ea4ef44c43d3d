from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sockwatch.console.domain_stats import Branch
from sockwatch.console.maps import activemap


def overlap(a, b):
    width = min(a.x + a.width, b.x + b.width) - max(a.x, b.x)
    height = min(a.y + a.height, b.y + b.height) - max(a.y, b.y)
    return max(width, 0) * max(height, 0)


@given(st.lists(st.lists(st.integers(1, 500), min_size=1, max_size=6), min_size=1, max_size=6))
def test_an_activemaps_tiles_fill_it_and_grow_and_darken_with_their_events(accounts):
    drawn = activemap([Branch(str(n), list(enumerate(counts))) for n, counts in enumerate(accounts)])
    total = sum(map(sum, accounts))
    for _, box, tiles in drawn:
        assert [overlap(tile.box, box) for tile in tiles] == pytest.approx([t.events / total for t in tiles])
    tiles = sorted((tile for *_, tiles in drawn for tile in tiles), key=lambda tile: tile.events)
    assert all(overlap(a.box, b.box) < 1e-9 and a.shade <= b.shade for a, b in combinations(tiles, 2))
    assert (drawn[0][1].x, drawn[0][1].y) == (0, 0)
