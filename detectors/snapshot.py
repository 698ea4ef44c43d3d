"""Everything known about one account: absolute counts, never increments."""

from collections import Counter
from functools import cached_property
from math import inf

from msgspec import Struct

from detectors.event import AlertKind, Decision, Post
from detectors.naturalness.persona import Persona
from detectors.nonverbal.early import EarlyActivity
from detectors.shared.rhythm import Rhythm
from detectors.text.counts import Counts, Terms
from detectors.text.features import count_style
from detectors.variants.tastes import Tastes


class Sanction(Struct, frozen=True, array_like=True):
    """A ban, or with `lifted` an unban."""

    time: float
    lifted: bool = False
    until: float | None = None
    reason: str | None = None
    ban_id: str | None = None
    is_global: bool = False  # it holds in many domains, and is set and lifted apart from their own bans


class Identifier(Struct, frozen=True, array_like=True, gc=False):
    """One address, device or the like that the account used, and when."""

    kind: str
    digest: int  # a keyed hash of kind and value, 0 <= digest < 2**63. Its order means nothing.
    first: float
    last: float
    count: int


class Verdict(Struct, frozen=True):
    """A reviewer's decision about this account, or about it and `other`."""

    time: float
    decision: Decision
    other: str | None = None
    alert_kind: AlertKind | None = None
    note: str | None = None
    reviewer: str | None = None


class Snapshot(Struct, frozen=True, eq=False, omit_defaults=True, dict=True):
    """One account. `detectors.folding.fold` makes the next snapshot from this one and more events."""

    domain: str
    account: str
    events: int = 0  # posts and edits
    written: int = 0  # those of them with prose
    first_active: float | None = None
    last_active: float | None = None
    name: str | None = None
    registered_at: float | None = None
    bot: bool = False
    hours: tuple[int, ...] = (0,) * 24  # events by UTC hour
    visits: tuple[int, ...] = (0,) * 24  # the same, with a run of events in one hour counted once
    items: dict[str, int] = {}
    sections: dict[str, int] = {}
    # Shared defaults cost nothing to make, and are left out of an encoded snapshot.
    terms: Terms = Terms()
    posts: tuple[Post, ...] = ()  # the most recent, oldest first
    sanctions: tuple[Sanction, ...] = ()  # oldest first
    verdicts: tuple[Verdict, ...] = ()  # oldest first
    early: EarlyActivity = EarlyActivity()
    rhythm: Rhythm = Rhythm()
    tastes: Tastes = Tastes()
    persona: Persona = Persona()
    identifiers: tuple[Identifier, ...] = ()  # in the order in which they came
    aliases: tuple[str, ...] = ()  # ids that the platform says are this same account

    @property
    def style(self) -> Counts:
        """In how many of the retained posts each feature occurs. It is counted when first asked for."""
        return self._counted[0]

    @property
    def lines(self) -> dict[int, int]:
        """The retained posts' lines by template, as `detectors.text.lines` makes them."""
        return self._counted[1]

    @cached_property
    def _counted(self) -> tuple[Counts, dict[int, int]]:
        if not (texts := [post.text for post in self.posts if post.text]):
            return Counts(), {}
        style, templates = count_style(texts)
        return style, dict(Counter(templates.tolist()))

    def bans(self) -> list[tuple[float, float]]:
        """When each ban began and ended (infinity for never), oldest first. They may overlap.

        A ban replaces the one with the same id, or with none. An unban lifts the ban with its id; with no id,
        every ban; and with an id that no ban had, the ban that was given none.
        """
        spans: list[tuple[float, float]] = []
        latest: dict[tuple[bool, str | None], int] = {}  # by scope and id, a place in `spans`
        for sanction in self.sanctions:
            scope = sanction.is_global
            name = (scope, sanction.ban_id)
            ended = [name]
            if sanction.lifted and sanction.ban_id is None:
                ended = [other for other in latest if other[0] == scope]
            elif sanction.lifted and name not in latest:
                ended = [(scope, None)]
            for place in [latest[other] for other in ended if other in latest]:
                spans[place] = (spans[place][0], min(spans[place][1], sanction.time))
            if not sanction.lifted:
                latest[name] = len(spans)
                spans.append((sanction.time, inf if sanction.until is None else sanction.until))
        return spans

    def banned_at(self, time: float) -> bool:
        return any(start <= time < end for start, end in self.bans())

    def __repr__(self) -> str:
        return f"<Snapshot of {self.account!r} in {self.domain!r}, {self.events} events>"
