"""The statistics that take a pass over a whole domain."""

import heapq
from collections.abc import Callable
from itertools import islice

import numpy as np
from msgspec import Struct

from detectors.lpa.baseline import Baseline
from detectors.lpa.pairs import Signatures, principal_coordinates
from detectors.shared.rhythm import BUSY
from streams.link.view import DomainView
from streams.link.watch import Assessor

# More would not change the shape of a histogram. Accounts are stored in an order that makes a fair sample.
MEASURED = 20_000
# With fewer events, an account is far from the domain for that reason alone.
MEASURED_EVENTS = 10
# What a reader can still tell apart, and a page can draw at once.
MAPPED, MAPPED_FROM_CASES, TILED, BINS = 400, 120, 40, 40


class Point(Struct, frozen=True):
    account: str
    x: float
    y: float
    case: str | None


class Branch(Struct, frozen=True):
    """One account of an Activemap."""

    account: str
    days: tuple[tuple[int, int], ...]  # days since 1970 and events, busiest first


class Distances(Struct, frozen=True):
    """From the domain, of the accounts with enough events."""

    edges: list[float]
    counts: list[int]  # the last bin also holds those beyond it
    mean: float
    threshold: float  # the paper suspects the accounts below it of being shared


class Figures(Struct, frozen=True):
    accounts: int
    events: int
    banned: int
    distances: Distances | None
    points: list[Point]
    variance: list[float]  # the share that each axis of the map explains
    busy: int  # the events that put a day on an Activemap
    busiest: list[Branch]  # most days first
    nearest: list[Branch]  # likewise, of the accounts below the threshold


class DomainStats(Struct, frozen=True, eq=False):
    """It reads no store, so it outlives the view that it was made from."""

    figures: Figures
    baseline: Baseline
    assessors: dict[str, Assessor]
    names: dict[str, str]  # every account, with its display name or ""
    distances: list[float]  # ascending

    def lend(self, view: DomainView) -> DomainView:
        """Spare a newer view its own pass over the domain."""
        view.baseline, view.assessors = self.baseline, self.assessors
        return view


class _Member(Struct, frozen=True):
    account: str
    distance: float  # infinite if it wrote nothing
    days: dict[int, int]


def compute_stats(view: DomainView, check: Callable[[], None] = lambda: None) -> DomainStats:
    """`check` is called for each account, and may raise to give up."""
    names, members, events, banned = {}, list[_Member](), 0, 0
    least, baseline = max(view.config.link.min_events, MEASURED_EVENTS), view.baseline
    for account in view.snapshots():
        check()
        names[account.account] = account.name or ""
        events, banned = events + account.events, banned + account.banned_at(view.now)
        if account.events >= least and len(members) < MEASURED:
            distance = baseline.distance(account.terms) if len(account.terms.keys) else np.inf
            members.append(_Member(account.account, distance, account.rhythm.days))
    writers = [member for member in members if np.isfinite(member.distance)]
    distances = sorted(member.distance for member in writers)
    spread = _distances(distances, view.config.shared.deviations)
    suspects = [member for member in writers if spread and member.distance < spread.threshold]
    busy = _busy(members)
    points, variance = _map(view, [member.account for member in writers])
    figures = Figures(
        len(names),
        events,
        banned,
        spread,
        points,
        variance,
        busy,
        _tiled(members, busy),
        _tiled(suspects, busy),
    )
    return DomainStats(figures, baseline, view.assessors, names, distances)


def _distances(distances: list[float], deviations: float) -> Distances | None:
    if len(distances) < 2:
        return None
    # Tukey's outer fence: one bot, far out, would squeeze everyone else into a few bins.
    lower, upper = np.quantile(distances, [0.25, 0.75])
    counts, edges = np.histogram(np.minimum(distances, upper + 3 * (upper - lower)), BINS)
    mean = float(np.mean(distances))
    return Distances(edges.tolist(), counts.tolist(), mean, mean - deviations * float(np.std(distances)))


def _map(view: DomainView, accounts: list[str]) -> tuple[list[Point], list[float]]:
    """The paper's map: PCA of the distances between signatures."""
    known, cases = set(accounts), view.casebook.cases.all()
    linked = {a: case.id for case in cases if case.status != "dismissed" for a in case.accounts if a in known}
    chosen = list(islice(dict.fromkeys([*islice(linked, MAPPED_FROM_CASES), *accounts]), MAPPED))
    if len(chosen) < 3:
        return [], []
    signatures = Signatures.pack([view.baseline.signature(view.require(a).terms) for a in chosen])
    places, variance = principal_coordinates(signatures.matrix(), 2)
    points = [Point(a, x, y, linked.get(a)) for a, (x, y) in zip(chosen, places.tolist(), strict=True)]
    return points, variance.tolist()


def _busy(members: list[_Member]) -> int:
    """The paper's five, or less in a domain so quiet that hardly anyone would be drawn."""
    peaks = heapq.nlargest(TILED // 4, (max(member.days.values(), default=1) for member in members))
    return min([BUSY, *peaks])


def _tiled(members: list[_Member], busy: int) -> list[Branch]:
    branches = [
        Branch(member.account, tuple(sorted(days, key=lambda day: (-day[1], day[0]))))
        for member in members
        if (days := [day for day in member.days.items() if day[1] >= busy])
    ]
    largest = heapq.nlargest(TILED, branches, lambda branch: sum(count for _, count in branch.days))
    return sorted(largest, key=lambda branch: -len(branch.days))
