"""Bluesky's Jetstream, in both versions of its wire format."""

import re
from typing import Any

from msgspec import Struct, field

from streams.formats.native import Fields
from streams.formats.platforms.shapes import shaped
from streams.formats.times import Times

_POST = "app.bsky.feed.post"
_PROFILE = "app.bsky.actor.profile"
_REACTIONS = ("app.bsky.feed.like", "app.bsky.feed.repost", "app.bsky.graph.follow", "app.bsky.graph.block")
COLLECTIONS = (_POST, _PROFILE, *_REACTIONS)
_BANNED = ("takendown", "suspended")

# A record's key and a commit's revision are TIDs: microseconds and ten more bits, in base 32.
_TID_DIGITS = "234567abcdefghijklmnopqrstuvwxyz"
_TID = re.compile(f"[2-7a-j][{_TID_DIGITS}]{{12}}")
_FROM_TID = str.maketrans(_TID_DIGITS, "0123456789abcdefghijklmnopqrstuv")
_FIRST_RECORD = 1_667_260_800  # November 2022, when the network began
_RESENT_AFTER = 900  # seconds; a record is usually seen within one


class _Reference(Struct):
    uri: str = ""


class _Reply(Struct):
    root: _Reference = field(default_factory=_Reference)
    parent: _Reference = field(default_factory=_Reference)


class _Feature(Struct):
    tag: str | None = None


class _Facet(Struct):
    features: list[_Feature] = []


class _Content(Struct, rename="camel"):
    text: str | None = None
    reply: _Reply | None = None
    facets: list[_Facet] | None = None
    tags: list[str] | None = None
    subject: str | _Reference | None = None
    display_name: str | None = None
    description: str | None = None


class _Commit(Struct):
    operation: str
    collection: str
    rkey: str
    rev: str = ""
    record: Any = None


class _Status(Struct):
    active: bool
    status: str | None = None


class _Identity(Struct):
    handle: str | None = None


class _Message(Struct):
    did: str
    time_us: int | None = None
    time: str | None = None
    account: _Status | None = None
    identity: _Identity | None = None


def recognises(record: dict[str, Any]) -> bool:
    payload = record.get("payload")
    if isinstance(payload, dict) and "$type" in record:
        record = payload
    return ("did" in record and "time_us" in record) or "jetstream" in str(record.get("$type", ""))


def translate(record: dict[str, Any]) -> list[Fields]:
    if second_version := "$type" in record:  # a frame around a flat payload, or the payload alone
        record = shaped(record.get("payload", record), dict[str, Any])
        if "did" not in record:  # a notice about the stream
            return []
    message = shaped(record, _Message)
    commit = record if "collection" in record else record.get("commit")
    if commit is not None:
        commit = shaped(commit, _Commit)
        fields = _commit(message.did, commit)
        if second_version and fields and (made := _made_earlier(commit, message.time_us or message.time)):
            fields = {**fields, "time": made}
    elif message.account and (message.account.active or message.account.status in _BANNED):
        fields = (
            {"kind": "unban"} if message.account.active else {"kind": "ban", "reason": message.account.status}
        )
    elif message.identity and message.identity.handle not in (None, "handle.invalid"):
        fields = {"kind": "profile", "name": message.identity.handle}
    else:
        fields = {}
    # A record's createdAt is whatever its client wrote, so the time is the one Jetstream saw.
    time = message.time_us or message.time
    named = {"id": f"{message.did}/{fields.get('kind')}@{time}", "account": message.did, "time": time}
    return [{**named, **fields}] if fields else []


def _made_earlier(commit: _Commit, seen: int | str | None) -> float | None:
    """When a record was made, if that is long before it was seen.

    After a break in a repository's history, version 2 sends all its records again as unmarked creations.
    """
    if commit.operation != "create" or seen is None:
        return None
    for tid in filter(_TID.fullmatch, (commit.rkey, commit.rev)):
        if (made := (int(tid.translate(_FROM_TID), 32) >> 10) / 1e6) >= _FIRST_RECORD:
            return made if made < Times().read(seen) - _RESENT_AFTER else None
    return None


def _commit(did: str, commit: _Commit) -> Fields:
    if commit.operation == "delete" or commit.collection not in COLLECTIONS:
        return {}
    content = shaped(commit.record, _Content)
    address = f"at://{did}/{commit.collection}/{commit.rkey}"
    fields: dict[str, Any] = {"id": address if commit.operation == "create" else f"{address}@{commit.rev}"}
    if commit.collection == _PROFILE:
        elements = {"name": content.display_name, "bio": content.description}
        profile = {"site": "bluesky", "elements": {key: value for key, value in elements.items() if value}}
        return fields | {"kind": "profile", "name": content.display_name, "profile": profile}
    fields |= {
        "kind": "post" if commit.operation == "create" else "edit",
        "section": commit.collection.rpartition(".")[2],
    }
    if commit.collection != _POST:
        return fields | {
            "item": content.subject.uri if isinstance(content.subject, _Reference) else content.subject
        }
    reply = content.reply or _Reply()
    return fields | {
        "text": content.text,
        "item": reply.root.uri or address,
        "reply_to": reply.parent.uri.removeprefix("at://").partition("/")[0],
        "tags": [
            *(feature.tag for facet in content.facets or () for feature in facet.features if feature.tag),
            *(content.tags or ()),
        ],
    }
