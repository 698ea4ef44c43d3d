"""Filters and orders that cases and leads share."""

from collections.abc import Iterable
from datetime import datetime
from math import inf
from typing import Literal, Protocol, TypeVar

from msgspec import Struct

# By the current probability; by the latest alert, either way; by the latest ban, with the unbanned last.
Order = Literal["probability", "newest", "oldest", "ban"]
Rank = tuple[float, float, str, str]


class Listed(Protocol):
    @property
    def id(self) -> str: ...

    @property
    def current(self) -> float: ...

    @property
    def opened(self) -> str: ...

    @property
    def updated(self) -> str: ...

    @property
    def last_ban(self) -> str | None: ...


T = TypeVar("T", bound=Listed)


class Selection(Struct, frozen=True):
    """Times are epoch seconds."""

    order: Order = "probability"
    since: float | None = None  # the latest alert is from then or later
    until: float | None = None  # and from before then
    banned_since: float | None = None  # an account is under a ban that began then or later

    def passes(self, item: Listed) -> bool:
        return (
            (self.since is None or _seconds(item.updated) >= self.since)
            and (self.until is None or _seconds(item.updated) < self.until)
            and (self.banned_since is None or _seconds(item.last_ban) >= self.banned_since)
        )

    def rank(self, item: Listed) -> Rank:
        """Ties go to the more probable, and then to the one that has waited longest."""
        match self.order:
            case "probability":
                first = 0.0
            case "newest":
                first = -_seconds(item.updated)
            case "oldest":
                first = _seconds(item.updated)
            case "ban":
                first = -_seconds(item.last_ban)
        return first, -item.current, item.opened, item.id

    def of(self, items: Iterable[T]) -> list[T]:
        return sorted(filter(self.passes, items), key=self.rank)


def _seconds(time: str | None) -> float:
    return datetime.fromisoformat(time).timestamp() if time else -inf
