"""Folds events into an account's snapshot, within the caps that keep it well under Kafka's 1 MB."""

import re
from collections.abc import Callable, Sequence
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

from msgspec import msgpack
from msgspec.structs import replace

from detectors.event import ACTIVITY, HOUR, Event, Post
from detectors.identifiers import MAX_IDENTIFIERS, add_identifiers, capped
from detectors.naturalness.persona import Persona
from detectors.settings import Settings
from detectors.snapshot import Sanction, Snapshot, Verdict
from detectors.text.prose import prose
from detectors.text.terms import add_terms, pool

MAX_TERMS = 16_384  # more than a long novel uses
MAX_SPELLED_BYTES = 160_000
MAX_ITEMS = 512
MAX_SECTIONS = 128
MAX_POST_CHARACTERS = 2_000
MAX_RETAINED_BYTES = 192_000
_POSTS_THAT_FIT = 12  # within those bytes, with every field of every post at its limit
MAX_SANCTIONS = 32
MAX_VERDICTS = 128
MAX_ALIASES = 16
MAX_NOTE_CHARACTERS = 500

_MADE_UP_ID = re.compile(r"[0-9a-f]{20}-\d+")  # as the readers name an event that has no id

T = TypeVar("T")
OnCap = Callable[[str], object]
_by_time = attrgetter("time")


def fold(
    snapshot: Snapshot, events: Sequence[Event], settings: Settings, on_cap: OnCap | None = None
) -> Snapshot:
    """The snapshot after these events, which may be in any order. `on_cap` hears of each cap that bites."""
    report = on_cap or _ignore
    changes: dict[str, Any] = {"early": snapshot.early.fold(events, settings.newcomer)}
    activity, identifying = [], False
    for event in events:
        if event.kind in ACTIVITY:
            activity.append(event)
        if event.name is not None:
            changes["name"] = event.name
        if event.bot is not None:
            changes["bot"] = event.bot
        if event.registered_at is not None:
            changes["registered_at"] = event.registered_at
        elif event.kind == "register":
            changes["registered_at"] = event.time
        if event.identifiers or event.alias or event.profile:
            identifying = True
    if identifying:
        changes |= _identity(snapshot, events, settings, report)
    if len(activity) < len(events):
        changes |= _moderation(snapshot, events, report)
    if activity:
        texts = [prose(event.text) if event.text else "" for event in activity]
        changes |= _activity(snapshot, activity, report)
        if any(texts):
            changes |= _writing(snapshot, [text for text in texts if text], report)
        changes["posts"] = _retain(snapshot.posts, activity, texts, settings.profile.retained_posts, report)
        changes["rhythm"] = snapshot.rhythm.fold(activity, settings.shared)
        changes["tastes"] = snapshot.tastes.fold(activity, settings.variants)
    return replace(snapshot, **changes)


def excerpt(snapshot: Snapshot, posts: Sequence[Post], settings: Settings) -> Snapshot:
    """The account as it would be had it made only these of its posts."""
    events = [
        Event(
            snapshot.account,
            p.time,
            p.id,
            domain=snapshot.domain,
            text=p.text,
            item=p.item,
            section=p.section,
            reply_to=p.reply_to,
            tags=p.tags,
            rating=p.rating,
            votes=p.votes,
            size_delta=p.size_delta,
            item_attributes=p.item_attributes,
        )
        for p in posts
    ]
    return fold(Snapshot(snapshot.domain, snapshot.account), events, settings)


def in_order(sanctions: Sequence[Sanction]) -> list[Sanction]:
    """Oldest first. One that was read again with its id counts once, and a changed ban outlives its unban."""
    identified = {(s.time, s.lifted, s.is_global) for s in sanctions if s.ban_id is not None}
    kept = [s for s in sanctions if s.ban_id is not None or (s.time, s.lifted, s.is_global) not in identified]
    # Of equal ones the last stays, so that ban, unban and ban at one time end in a ban.
    distinct = {(s.time, s.lifted, s.until, s.ban_id, s.is_global): (at, s) for at, s in enumerate(kept)}
    ordered = [s for _, s in sorted(distinct.values(), key=itemgetter(0))]
    return sorted(ordered, key=lambda s: (s.time, not s.lifted or s.ban_id is None))


def _ignore(cap: str) -> None:
    pass


def _identity(
    snapshot: Snapshot, events: Sequence[Event], settings: Settings, report: OnCap
) -> dict[str, Any]:
    persona = snapshot.persona.fold(events, settings.naturalness)
    if _dropped(persona) > _dropped(snapshot.persona):
        report("persona")
    identifiers = add_identifiers(snapshot.identifiers, events)
    if len(identifiers) > MAX_IDENTIFIERS:
        report("identifiers")
    named = [event.alias for event in events if event.alias not in (None, snapshot.account)]
    aliases = tuple(dict.fromkeys((*snapshot.aliases, *named)))
    if len(aliases) > MAX_ALIASES:
        report("aliases")
    return {"persona": persona, "identifiers": capped(identifiers), "aliases": aliases[-MAX_ALIASES:]}


def _dropped(persona: Persona) -> int:
    return persona.dropped + sum(profile.dropped for profile in persona.profiles)


def _activity(snapshot: Snapshot, activity: Sequence[Event], report: OnCap) -> dict[str, Any]:
    hours, visits = list(snapshot.hours), list(snapshot.visits)
    items, sections = snapshot.items.copy(), snapshot.sections.copy()
    first, last = snapshot.first_active, snapshot.last_active
    for event in activity:
        time, item, section = event.time, event.item, event.section
        hour = int(time // HOUR)
        hours[hour % 24] += 1
        if last is None or hour != last // HOUR:
            visits[hour % 24] += 1
        if last is None or time > last:
            last = time
        if first is None or time < first:
            first = time
        if item is not None:
            items[item] = items.get(item, 0) + 1
        if section is not None:
            sections[section] = sections.get(section, 0) + 1
    if len(items) > MAX_ITEMS:
        report("items")
        _cut(items, MAX_ITEMS)
    if len(sections) > MAX_SECTIONS:
        report("sections")
        _cut(sections, MAX_SECTIONS)
    return {
        "events": snapshot.events + len(activity),
        "first_active": first,
        "last_active": last,
        "hours": tuple(hours),
        "visits": tuple(visits),
        "items": items,
        "sections": sections,
    }


def _cut(counts: dict[str, int], most: int) -> None:
    # An eighth goes, so that the next folds need no cut.
    # Of equally used names the latest stay, or a full table could never learn a new one.
    for name in sorted(counts, key=counts.__getitem__)[: len(counts) - (most - most // 8)]:
        del counts[name]


def _writing(snapshot: Snapshot, texts: Sequence[str], report: OnCap) -> dict[str, Any]:
    terms = add_terms(snapshot.terms, texts)
    if len(terms.keys) > MAX_TERMS:
        report("terms")
        terms = pool([terms], most=MAX_TERMS)
    while len(terms.spellings) > MAX_SPELLED_BYTES:
        report("terms")
        terms = pool([terms], most=len(terms.keys) * 3 // 4)
    return {"written": snapshot.written + len(texts), "terms": terms}


def _retain(
    known: Sequence[Post], activity: Sequence[Event], texts: Sequence[str], most: int, report: OnCap
) -> tuple[Post, ...]:
    posts = list(known)
    for e, text in zip(activity, texts, strict=True):
        if len(text) > MAX_POST_CHARACTERS:
            report("post_text")
        kept = text[:MAX_POST_CHARACTERS]
        posts.append(
            Post(
                e.time,
                kept,
                e.item,
                e.section,
                e.reply_to,
                e.tags,
                e.rating,
                e.votes,
                e.size_delta,
                e.item_attributes,
                None if e.id is None or _MADE_UP_ID.fullmatch(e.id) else e.id,
            )
        )
    if len(posts) > 1:
        posts = _latest(posts, most, "retained_posts", report)
    if len(posts) <= _POSTS_THAT_FIT:
        return tuple(posts)
    excess = len(msgpack.encode(posts)) - MAX_RETAINED_BYTES
    if excess > 0:
        report("retained_bytes")
    while excess > 0 and posts:
        excess -= len(msgpack.encode(posts.pop(0)))
    return tuple(posts)


def _moderation(snapshot: Snapshot, events: Sequence[Event], report: OnCap) -> dict[str, Any]:
    sanctions, verdicts = list(snapshot.sanctions), list(snapshot.verdicts)
    for e in events:
        note = e.reason and e.reason[:MAX_NOTE_CHARACTERS]
        if e.kind in ("ban", "unban"):
            sanctions.append(Sanction(e.time, e.kind == "unban", e.until, note, e.ban_id, bool(e.also_in)))
        elif e.kind == "verdict" and e.verdict is not None:
            verdicts.append(Verdict(e.time, e.verdict, e.other, e.alert_kind, note, e.reviewer))
    if len(sanctions := in_order(sanctions)) > MAX_SANCTIONS:
        report("sanctions")
    return {
        "sanctions": tuple(sanctions[-MAX_SANCTIONS:]),
        "verdicts": tuple(_latest(verdicts, MAX_VERDICTS, "verdicts", report)),
    }


def _latest(records: list[T], most: int, cap: str, report: OnCap) -> list[T]:
    if len(records) > most:
        report(cap)
    return sorted(records, key=_by_time)[-most:]
