"""The platforms whose records are JSON objects, and how each is recognised."""

from collections.abc import Callable
from typing import Any, NamedTuple

from streams.formats.native import Fields
from streams.formats.paths import Row, plain
from streams.formats.platforms import jetstream, mastodon, reddit, wikimedia


class Platform(NamedTuple):
    name: str
    domain: str  # for events that name none
    recognises: Callable[[dict[str, Any]], bool]
    translate: Callable[[dict[str, Any]], list[Fields]]


JSON_PLATFORMS = {
    platform.name: platform
    for platform in (
        Platform("wikimedia", "wikimedia", wikimedia.recognises, wikimedia.translate),
        Platform("jetstream", "bluesky", jetstream.recognises, jetstream.translate),
        Platform("mastodon", "mastodon", mastodon.recognises, mastodon.translate),
        Platform("reddit", "reddit", reddit.recognises, reddit.translate),
    )
}


def follows_contract(record: Row) -> bool:
    return isinstance(plain(record.get("account")), str | int | float) and "time" in record


def platform_of(record: Row) -> Platform | None:
    if not isinstance(record, dict) or follows_contract(record):
        return None
    return next((platform for platform in JSON_PLATFORMS.values() if platform.recognises(record)), None)
