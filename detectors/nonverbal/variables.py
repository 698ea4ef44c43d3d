"""The paper's variables (section III.C) and ours, as numbers and in words. A missing one is NaN."""

from collections.abc import Sequence
from itertools import pairwise
from math import isnan, nan
from typing import Literal, NamedTuple

from detectors.event import DAY, HOUR
from detectors.nonverbal.early import GROUPS, Opening
from detectors.snapshot import Snapshot

VariableSet = Literal["M1", "M2", "M3", "M4", "best"]
Unit = Literal["number", "seconds", "share", "group", "clock", "weekday"]
Noun = Literal["post", "edit"]

_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday
_SESSION_GAP = HOUR  # the usual cut-off between editing sessions on Wikipedia
_OF_POSTS = {
    "RB": "average length of a post",
    "Ba": "length of all its posts together",
    "Br": "text removed",
    "gap_same_item": "median gap before posting on the same item again",
    "repeat_share": "share of posts on an item where it had posted",
}


class Variable(NamedTuple):
    name: str
    family: str  # variables that move together, and so make one piece of evidence
    meaning: str
    unit: Unit = "number"

    def show(self, value: float) -> str:
        if isnan(value):
            return "unknown"
        match self.unit:
            case "seconds":
                return duration(value)
            case "share":
                return f"{value:.0%}"
            case "group":
                return GROUPS[round(value)]
            case "clock":
                return f"{int(value):02}:{int(value % 1 * 60):02} UTC"
            case "weekday":
                return _WEEKDAYS[round(value)]
            case _:
                return f"{value:,.0f}"

    def worded(self, noun: Noun) -> str:
        """The meaning, for an account that makes this kind of event."""
        return (
            self.meaning if noun == "edit" else _OF_POSTS.get(self.name, self.meaning.replace("edit", "post"))
        )

    def against(self, value: float, usual: float, noun: Noun = "edit") -> str:
        if noun == "post" and self.family == "size" and min(value, usual) > 0:
            # Lengths are kept in bytes, which mean little to a reader of posts.
            times = f"{value / usual:.1f} times" if value >= usual else f"{value / usual:.0%} of"
            return f"{self.worded(noun)}: {times} the usual"
        return f"{self.worded(noun)}: {self.show(value)} (usually {self.show(usual)})"


# In this order, each of the paper's models is a prefix of the next.
VARIABLES = (
    Variable("FE", "sections", "section of the first edit", "group"),
    Variable("TR", "sign_up", "time from sign-up to the first edit", "seconds"),
    Variable("R", "volume", "number of edits"),
    Variable("GR", "sections", "Gini coefficient over sections"),
    Variable("RB", "size", "mean change in bytes"),
    Variable("Ba", "size", "bytes added"),
    Variable("Br", "size", "bytes removed"),
    Variable("AD", "pace", "average time between edits", "seconds"),
    Variable("Ra", "sections", "edits in article sections"),
    Variable("Rd", "sections", "edits in article talk sections"),
    Variable("Ru", "sections", "edits in user sections"),
    Variable("Rt", "sections", "edits in user talk sections"),
    Variable("Rw", "sections", "edits in project sections"),
    Variable("Ro", "sections", "edits in other sections"),
    *(
        Variable(
            f"share_{group.replace(' ', '_')}", "sections", f"share of edits in {group} sections", "share"
        )
        for group in GROUPS
    ),
    Variable("sections", "sections", "different sections"),
    Variable("span", "pace", "time from the first edit to the last", "seconds"),
    Variable("sessions", "pace", "sessions"),
    Variable("gap_min", "pace", "shortest gap between edits", "seconds"),
    Variable("gap_q1", "pace", "lower-quartile gap between edits", "seconds"),
    Variable("gap_median", "pace", "median gap between edits", "seconds"),
    Variable("gap_q3", "pace", "upper-quartile gap between edits", "seconds"),
    Variable("gap_max", "pace", "longest gap between edits", "seconds"),
    Variable("gap_same_item", "pace", "median gap before editing the same item again", "seconds"),
    Variable("gap_next_item", "pace", "median gap before moving to another item", "seconds"),
    Variable("items", "items", "different items"),
    Variable("repeat_share", "items", "share of edits to an item it had edited", "share"),
    Variable("returns", "items", "returns to an item after leaving it"),
    Variable("hour", "start", "time of the first edit", "clock"),
    Variable("weekday", "start", "day of the first edit", "weekday"),
)
WIDTHS: dict[VariableSet, int] = {"M1": 2, "M2": 4, "M3": 8, "M4": 14, "best": len(VARIABLES)}


def measure(opening: Opening, variables: VariableSet = "best") -> list[float]:
    """The values of the first `WIDTHS[variables]` of `VARIABLES`."""
    values = _published(opening)
    return values + _ours(opening) if variables == "best" else values[: WIDTHS[variables]]


def noun_of(account: Snapshot) -> Noun:
    """What the account's events are called."""
    edited = account.early.edited
    if edited is None:
        edited = not account.written or any(post.size_delta is not None for post in account.posts)
    return "edit" if edited else "post"


def gini(counts: Sequence[int]) -> float:
    """Equation 1 with equal weights: 100·((2·Σ i·xᵢ − Σ xᵢ) / (n·Σ xᵢ) − 1), over x in ascending order.

    >>> gini([5, 5, 5, 5]), gini([9, 0, 0, 0])
    (0.0, 75.0)
    """
    total = sum(counts)
    ranked = sum(rank * count for rank, count in enumerate(sorted(counts), 1))
    return 100 * ((2 * ranked - total) / (len(counts) * total) - 1)


def duration(seconds: float) -> str:
    """
    >>> duration(45), duration(600), duration(3 * DAY)
    ('45 s', '10 min', '3 days')
    """
    for length, unit in ((DAY, "days"), (HOUR, "h"), (60, "min")):
        if seconds >= 2 * length:
            return f"{seconds / length:.0f} {unit}"
    return f"{seconds:.0f} s"


def first(days: float) -> str:
    """A window's name in a sentence."""
    return "first day" if days == 1 else f"first {days:g} days"


def _published(opening: Opening) -> list[float]:
    registered, edits, tally = opening
    began, count = edits[0].time, sum(tally.groups)
    sizes = (
        [(tally.added - tally.removed) / tally.sized, tally.added, tally.removed]
        if tally.sized
        else [nan] * 3
    )
    return [
        edits[0].group,
        nan if registered is None else max(0.0, began - registered),
        count,
        gini(tally.groups),
        *sizes,
        (tally.last - began) / count,  # equation 3: the sum of the gaps over R, not R − 1
        *tally.groups,
    ]


def _ours(opening: Opening) -> list[float]:
    _, edits, tally = opening
    began, count = edits[0].time, sum(tally.groups)
    staying: list[float] = []
    moving: list[float] = []
    for before, after in pairwise(edits):
        (staying if before.item == after.item else moving).append(after.time - before.time)
    gaps = sorted(staying + moving)
    items = len({edit.item for edit in edits})
    by_item = [
        _quantile(sorted(staying), 0.5),
        _quantile(sorted(moving), 0.5),
        items,
        1 - items / len(edits),
        len(moving) + 1 - items,
    ]
    return [
        *(edited / count for edited in tally.groups),
        len({edit.section for edit in edits}),
        tally.last - began,
        1 + sum(gap > _SESSION_GAP for gap in gaps),
        *(_quantile(gaps, share) for share in (0, 0.25, 0.5, 0.75, 1)),
        *(by_item if any(edit.item for edit in edits) else [nan] * len(by_item)),
        began % DAY / HOUR,
        (began // DAY + _EPOCH_WEEKDAY) % 7,
    ]


def _quantile(ascending: Sequence[float], share: float) -> float:
    return ascending[round(share * (len(ascending) - 1))] if ascending else nan
