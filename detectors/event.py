"""An event, once read and checked. Times are epoch seconds."""

from typing import Any, Literal

from msgspec import Struct

Kind = Literal["post", "edit", "register", "profile", "ban", "unban", "verdict", "erase"]
AlertKind = Literal["sockpuppet", "ban_evasion", "shared_account", "suspicious_newcomer", "unnatural_persona"]
Decision = Literal["confirmed", "false_alarm", "legitimate"]

DEFAULT_DOMAIN = "default"
ACTIVITY: frozenset[Kind] = frozenset({"post", "edit"})
HOUR = 3600.0
DAY = 24 * HOUR


class Profile(Struct, frozen=True, omit_defaults=True, gc=False):
    """What an account says about itself on one site, in one context."""

    site: str = ""
    context: str = ""
    elements: dict[str, Any] = {}


class Event(Struct, frozen=True, omit_defaults=True, gc=False):
    """Something one account did, or that was done to it."""

    account: str
    time: float
    id: str | None = None
    kind: Kind = "post"
    domain: str = DEFAULT_DOMAIN
    text: str = ""
    item: str | None = None
    section: str | None = None
    reply_to: str | None = None
    tags: tuple[str, ...] = ()
    rating: float | None = None
    votes: float | None = None
    size_delta: int | None = None
    item_attributes: dict[str, tuple[str, ...]] | None = None
    name: str | None = None
    registered_at: float | None = None
    bot: bool | None = None
    profile: Profile | None = None
    # On a ban; `reason` is also a verdict's note.
    reason: str | None = None
    until: float | None = None
    # On a verdict: about the pair (`account`, `other`), or about `account` alone.
    verdict: Decision | None = None
    other: str | None = None
    alert_kind: AlertKind | None = None
    reviewer: str | None = None
    # By kind. Raw as read; the profile stage and `send` hash them before anything is written.
    identifiers: dict[str, tuple[str, ...]] | None = None
    alias: str | None = None  # another id of this same account, as after a rename
    # On a ban or an unban: which of several bans, and patterns of further domains in which it holds.
    ban_id: str | None = None
    also_in: tuple[str, ...] = ()


class Post(Struct, frozen=True, array_like=True, gc=False):
    """A post or edit as an account's snapshot retains it: the writer's own prose, cut to a limit."""

    time: float
    text: str = ""
    item: str | None = None
    section: str | None = None
    reply_to: str | None = None
    tags: tuple[str, ...] = ()
    rating: float | None = None
    votes: float | None = None
    size_delta: int | None = None
    item_attributes: dict[str, tuple[str, ...]] | None = None
    id: str | None = None  # the event's, unless it came with none
