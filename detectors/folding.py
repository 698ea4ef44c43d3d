"""Folds events into an account's snapshot, within the caps that keep it well under Kafka's 1 MB."""

import re
from collections.abc import Callable, Iterable, Sequence
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

from msgspec import msgpack
from msgspec.structs import replace

from detectors.event import ACTIVITY, HOUR, Event, Post
from detectors.identifiers import MAX_IDENTIFIERS, add_identifiers, capped
from detectors.naturalness.persona import Persona
from detectors.settings import Settings
from detectors.snapshot import Sanction, Snapshot, Verdict
from detectors.text.features import add_style
from detectors.text.prose import prose
from detectors.text.terms import add_terms, pool

MAX_TERMS = 16_384  # more than a long novel uses
MAX_SPELLED_BYTES = 160_000
MAX_TEMPLATES = 512
MAX_ITEMS = 512
MAX_SECTIONS = 128
MAX_POST_CHARACTERS = 2_000
MAX_RETAINED_BYTES = 192_000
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
    report = on_cap or (lambda cap: None)
    changes: dict[str, Any] = {
        "early": snapshot.early.fold(events, settings.newcomer),
        "rhythm": snapshot.rhythm.fold(events, settings.shared),
        "tastes": snapshot.tastes.fold(events, settings.variants),
        "persona": snapshot.persona.fold(events, settings.naturalness),
    }
    if _dropped(changes["persona"]) > _dropped(snapshot.persona):
        report("persona")
    activity = []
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
    if identified := [event for event in events if event.identifiers]:
        identifiers = add_identifiers(snapshot.identifiers, identified)
        if len(identifiers) > MAX_IDENTIFIERS:
            report("identifiers")
        changes["identifiers"] = capped(identifiers)
    if named := [event.alias for event in events if event.alias not in (None, snapshot.account)]:
        aliases = tuple(dict.fromkeys((*snapshot.aliases, *named)))
        if len(aliases) > MAX_ALIASES:
            report("aliases")
        changes["aliases"] = aliases[-MAX_ALIASES:]
    if len(activity) < len(events):
        changes |= _moderation(snapshot, events, report)
    if activity:
        texts = [prose(event.text) if event.text else "" for event in activity]
        changes |= _activity(snapshot, activity, report)
        changes |= _writing(snapshot, [text for text in texts if text], report)
        changes["posts"] = _retain(snapshot.posts, activity, texts, settings.profile.retained_posts, report)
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


def _dropped(persona: Persona) -> int:
    return persona.dropped + sum(profile.dropped for profile in persona.profiles)


def _activity(snapshot: Snapshot, activity: Sequence[Event], report: OnCap) -> dict[str, Any]:
    times = [event.time for event in activity]
    hours, visits = list(snapshot.hours), list(snapshot.visits)
    previous = None if snapshot.last_active is None else int(snapshot.last_active // HOUR)
    for time in times:
        hour = int(time // HOUR)
        hours[hour % 24] += 1
        if hour != previous:
            visits[hour % 24] += 1
        previous = hour if previous is None else max(previous, hour)
    if snapshot.first_active is not None and snapshot.last_active is not None:
        times += (snapshot.first_active, snapshot.last_active)
    return {
        "events": snapshot.events + len(activity),
        "first_active": min(times),
        "last_active": max(times),
        "hours": tuple(hours),
        "visits": tuple(visits),
        "items": _tally(snapshot.items, [e.item for e in activity], MAX_ITEMS, "items", report),
        "sections": _tally(
            snapshot.sections, [e.section for e in activity], MAX_SECTIONS, "sections", report
        ),
    }


def _tally(
    known: dict[T, int], names: Iterable[T | None], most: int, cap: str, report: OnCap
) -> dict[T, int]:
    counts = dict(known)
    for name in names:
        if name is not None:
            counts[name] = counts.get(name, 0) + 1
    if len(counts) <= most:
        return counts
    report(cap)
    # An eighth goes, so that the next folds need no cut.
    # Of equally used names the latest stay, or a full table could never learn a new one.
    for name in sorted(counts, key=counts.__getitem__)[: len(counts) - (most - most // 8)]:
        del counts[name]
    return counts


def _writing(snapshot: Snapshot, texts: Sequence[str], report: OnCap) -> dict[str, Any]:
    if not texts:
        return {}
    style, lines, written = add_style(snapshot.style, texts)
    terms = add_terms(snapshot.terms, texts)
    if len(terms.keys) > MAX_TERMS:
        report("terms")
        terms = pool([terms], most=MAX_TERMS)
    while len(terms.spellings) > MAX_SPELLED_BYTES:
        report("terms")
        terms = pool([terms], most=len(terms.keys) * 3 // 4)
    return {
        "written": snapshot.written + written,
        "style": style,
        "terms": terms,
        "lines": _tally(snapshot.lines, lines.tolist(), MAX_TEMPLATES, "line_templates", report),
    }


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
    posts = _latest(posts, most, "retained_posts", report)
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
