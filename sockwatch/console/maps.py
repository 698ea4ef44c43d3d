"""The geometry of a case's graph, the map of signatures and the Activemap."""

from collections.abc import Sequence
from math import cos, log, pi, sin

import squarify
from msgspec import Struct

from sockwatch.console.charts import Scale
from sockwatch.console.domain_stats import Branch, Point
from sockwatch.console.side_by_side import Lane
from streams.cases.queries import Case, CaseAlert

SHADES = 5
# The Activemap is laid out for this shape, and its tiles are stretched a little to fit the window.
_ASPECT = 2.6


class Node(Struct, frozen=True):
    """Positions, here and below, are shares of the width and height."""

    lane: Lane
    x: float
    y: float
    outside: bool  # it is in another case, or only a dismissed alert names it


class Graph(Struct, frozen=True):
    nodes: list[Node]
    edges: list[tuple[Node, Node, CaseAlert]]
    known: list[tuple[Node, Node]]  # confirmed with no alert


class Box(Struct, frozen=True):
    x: float
    y: float
    width: float
    height: float


class Tile(Struct, frozen=True):
    box: Box
    day: int
    events: int
    shade: int  # 1 to SHADES


def graph(case: Case, lanes: Sequence[Lane]) -> Graph:
    """On an ellipse, oldest at the left and then clockwise."""
    turn, reach = 2 * pi / max(len(lanes), 1), float(len(lanes) > 1)
    nodes = {
        lane.account: Node(
            lane,
            0.5 - 0.3 * reach * cos(place * turn),
            0.46 - 0.33 * reach * sin(place * turn),
            lane.account not in case.accounts,
        )
        for place, lane in enumerate(lanes)
    }
    ends = (([nodes[a] for a in item.alert.accounts if a in nodes], item) for item in case.alerts)
    known = ([nodes[a] for a in ruling.accounts if a in nodes] for ruling in case.known)
    return Graph(
        list(nodes.values()),
        [(pair[0], pair[1], item) for pair, item in ends if len(pair) == 2],
        [(pair[0], pair[1]) for pair in known if len(pair) == 2],
    )


def scatter(points: Sequence[Point]) -> list[Point]:
    """Accounts in cases come last, to be drawn on top."""
    x, y = (Scale(min(axis), max(axis)) for axis in zip(*((p.x, p.y) for p in points), strict=True))
    placed = [Point(p.account, 0.02 + 0.96 * x(p.x), 0.97 - 0.94 * y(p.y), p.case) for p in points]
    return sorted(placed, key=lambda point: point.case is not None)


def activemap(branches: Sequence[Branch]) -> list[tuple[str, Box, list[Tile]]]:
    """Ben-Shoshan and Mokryn's treemap: a branch for each account, and in it a leaf for each busy day.

    A leaf's size and its shade both give the day's events. The first branch is at the upper left.
    """
    counts = [count for branch in branches for _, count in branch.days]
    depth = Scale(log(min(counts)), log(max(counts)))
    totals = [sum(count for _, count in branch.days) for branch in branches]
    drawn = []
    for branch, box in zip(branches, _divide(Box(0, 0, 1, 1), totals), strict=True):
        leaves = _divide(box, [count for _, count in branch.days])
        tiles = [
            Tile(leaf, day, count, 1 + round((SHADES - 1) * depth(log(count))))
            for leaf, (day, count) in zip(leaves, branch.days, strict=True)
        ]
        drawn.append((branch.account, box, tiles))
    return drawn


def _divide(box: Box, sizes: list[int]) -> list[Box]:
    width = box.width * _ASPECT
    areas = squarify.normalize_sizes(sizes, width, box.height)
    return [
        Box(part["x"] / _ASPECT, part["y"], part["dx"] / _ASPECT, part["dy"])
        for part in squarify.squarify(areas, box.x * _ASPECT, box.y, width, box.height)
    ]
