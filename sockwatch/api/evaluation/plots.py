"""The page's plots, as data. Both axes run from 0 to 1, and the template draws them."""

from collections.abc import Sequence

from msgspec import Struct

from detectors.evaluation.metrics import MILESTONES, TOP, Outcome
from sockwatch.api.evaluation.report import FUSED, Evaluation

Ticks = list[tuple[float, str]]
SHARES: Ticks = [(step / 5, f"{step / 5:g}") for step in range(6)]


class Dot(Struct, frozen=True):
    x: float
    y: float
    tip: str
    hollow: bool = False
    interval: tuple[float, float] | None = None
    label: str = ""


class Series(Struct, frozen=True):
    method: str
    line: Sequence[tuple[float, float]]
    dots: Sequence[Dot]


class Plot(Struct, frozen=True):
    x_title: str
    y_title: str
    x_ticks: Ticks
    series: list[Series]
    diagonal: tuple[float, float] | None = None  # y at the two ends of a line of reference


def plots(result: Evaluation) -> dict[str, list[Plot]]:
    """By the name of the table that each goes with."""
    return {
        "by_threshold": [_precision_recall(result)],
        "ranks": [_ranks(result, posts) for posts in result.methods[FUSED].top_k],
        "detection": [_detection(result)],
        "calibration": [_calibration(result)] if result.calibration else [],
    }


def _precision_recall(result: Evaluation) -> Plot:
    series = [
        Series(name, method.curve, _operating_points(method.by_threshold) if name == FUSED else ())
        for name, method in result.methods.items()
        if method.curve
    ]
    return Plot("Recall", "Precision", SHARES, series)


def _operating_points(outcomes: Sequence[Outcome]) -> list[Dot]:
    return [
        Dot(
            o.recall.value,
            o.precision.value,
            f"threshold {o.threshold:g}",
            hollow=not o.exact,
            label=f"{o.threshold:g}" if o.exact else "",
        )
        for o in outcomes
        if o.recall and o.precision
    ]


def _ranks(result: Evaluation, posts: int) -> Plot:
    shares = {name: method.top_k[posts] for name, method in result.methods.items()}
    return _evenly(f"Matches looked at, after {posts} posts", range(1, TOP + 1), shares)


def _detection(result: Evaluation) -> Plot:
    shares = {
        name: tuple(method.configured.found_within.values())
        for name, method in result.methods.items()
        if method.configured
    }
    return _evenly("Events by the later account", MILESTONES, shares)


def _evenly(title: str, steps: Sequence[int], shares: dict[str, tuple[float, ...]]) -> Plot:
    places = [index / (len(steps) - 1) for index in range(len(steps))]
    series = []
    for name, values in shares.items():
        line = list(zip(places, values, strict=True))
        series.append(Series(name, line, [Dot(x, y, f"{y:.2f}") for x, y in line]))
    return Plot(title, "Share found", list(zip(places, map(str, steps), strict=True)), series)


def _calibration(result: Evaluation) -> Plot:
    start = 0.5 if result.calibration[0].low >= 0.5 else 0.0
    dots = [
        Dot(
            (band.stated - start) / (1 - start),
            band.right.value,
            f"{band.right.hits} of {band.right.total} right",
            interval=(band.right.low, band.right.high),
        )
        for band in result.calibration
    ]
    ticks = [(x, f"{start + x * (1 - start):g}") for x, _ in SHARES]
    return Plot("Stated probability", "Share right", ticks, [Series(FUSED, (), dots)], (start, 1.0))
