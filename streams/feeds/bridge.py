"""Carries a feed's messages, as events, to a destination."""

import threading
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase
from hashlib import blake2b

from msgspec import Struct, structs

from detectors.event import Event
from streams.feeds.destinations import Destination
from streams.feeds.feed import Message
from streams.formats.errors import BadEvent
from streams.formats.reading import rejection
from streams.formats.wire import Decoder
from streams.messages import Reject


class Followed(Struct):
    """What one run has carried."""

    events: int = 0  # with the repeats that a reconnection brings
    skipped: int = 0  # messages that were no account's activity, or of a domain not asked for
    rejects: int = 0
    cursor: str | None = None


def carry(
    batches: Iterable[list[Message]],
    decoder: Decoder,
    destination: Destination,
    feed: str,
    domains: Collection[str],
    stop: threading.Event,
) -> Followed:
    """Until `stop` is set. With no `domains`, all are kept."""
    followed = Followed(cursor=destination.cursor())
    for batch in batches:
        events: list[Event] = []
        rejects: list[Reject] = []
        for message in batch:
            followed.cursor = message.cursor or followed.cursor
            try:
                kept = [own for event in decoder.decode(message.data) if (own := _within(event, domains))]
            except BadEvent as bad:
                rejects.append(rejection(f"{feed}@{followed.cursor}", message.data, bad))
                continue
            events += (_with_id(event, message) for event in kept)
            followed.skipped += not kept
        if batch:
            destination.take(events, rejects, followed.cursor)
        followed.events += len(events)
        followed.rejects += len(rejects)
        if stop.is_set():
            break
    return followed


def _within(event: Event, domains: Collection[str]) -> Event | None:
    """A global ban is logged in one domain, which need not be among those that it holds in."""
    if not domains or event.domain in domains:
        return event
    held = sorted(name for name in domains if any(fnmatchcase(name, pattern) for pattern in event.also_in))
    return structs.replace(event, domain=held[0]) if held else None


def _with_id(event: Event, message: Message) -> Event:
    """Feeds repeat messages, and only an id lets a repeat count once."""
    return event if event.id else structs.replace(event, id=blake2b(message.data, digest_size=10).hexdigest())
