"""Mastodon: statuses, frames of the streaming API, and admin webhooks."""

from typing import Any

from msgspec import UNSET, Struct, UnsetType

from detectors.event import DAY
from streams.formats.json_values import decode_object
from streams.formats.native import Fields
from streams.formats.platforms.markup import html_text
from streams.formats.platforms.shapes import shaped
from streams.formats.times import Times

# A public account's sign-up time is rounded to midnight. For a younger account the error would pass
# for a wait before the first post; from this age on it is under 4%.
_AGE_TO_TRUST = 30 * DAY
_NEW_POST = ("update", "status.created")  # the stream calls a new post an update
_EDITED_POST = ("status.update", "status.updated")
_OPEN_TO_ALL = ("public", "unlisted")  # the rest are for followers, or for those who are named
_ACCOUNT_CHANGES = ("account.created", "account.updated")


class _Account(Struct):
    acct: str
    id: str | int | None = None
    display_name: str | None = None
    bot: bool | None = None
    created_at: str | None = None


class _Tag(Struct):
    name: str


class _Boosted(Struct):
    id: str | int


class _Status(Struct):
    id: str | int
    created_at: str
    account: _Account
    content: str | None = None
    spoiler_text: str | None = None
    visibility: str | None = None
    edited_at: str | None = None
    in_reply_to_id: str | int | None = None
    in_reply_to_account_id: str | int | None = None
    favourites_count: int | None = None
    reblog: _Boosted | None = None
    mentions: list[_Account] = []
    tags: list[_Tag] = []


class _AdminAccount(Struct):
    username: str
    created_at: str
    domain: str | None = None
    suspended: bool | None = None
    email: str | UnsetType | None = UNSET
    account: _Account | None = None


class _Frame(Struct):
    event: str
    payload: Any = None
    object: Any = None
    created_at: str | None = None


def recognises(record: dict[str, Any]) -> bool:
    account = record.get("account")
    if isinstance(account, dict):
        return "acct" in account and "content" in record
    event = record.get("event")
    if not isinstance(event, str):
        return False
    is_webhook = "object" in record and event.startswith(("account.", "status.", "report."))
    return is_webhook or (
        isinstance(record.get("payload"), str) and record.keys() <= {"event", "payload", "stream"}
    )


def translate(record: dict[str, Any]) -> list[Fields]:
    if "event" not in record:
        return _status(shaped(record, _Status), edited=False)
    frame = shaped(record, _Frame)
    if frame.event not in (*_NEW_POST, *_EDITED_POST, *_ACCOUNT_CHANGES):
        return []
    body = frame.payload or frame.object
    if isinstance(body, str):
        body = decode_object(body.encode(errors="replace"))
    if frame.event in _ACCOUNT_CHANGES:
        return _account_change(frame, shaped(body, _AdminAccount))
    return _status(shaped(body, _Status), edited=frame.event in _EDITED_POST)


def _status(status: _Status, edited: bool) -> list[Fields]:
    if (status.visibility or "public").strip().lower() not in _OPEN_TO_ALL:
        return []
    account = status.account
    fields: dict[str, Any] = {
        "id": status.id,
        "account": account.acct,
        "time": status.created_at,
        "name": account.display_name or account.acct.partition("@")[0],
        "bot": account.bot,
        "item": status.in_reply_to_id or status.id,
    }
    times = Times()
    if account.created_at and times.read(status.created_at) - times.read(account.created_at) >= _AGE_TO_TRUST:
        fields["registered_at"] = account.created_at
    if status.reblog:  # the words are someone else's
        return [fields | {"item": status.reblog.id}]
    if edited:  # most of the words were counted with the post
        return [
            fields
            | {
                "kind": "edit",
                "id": f"{status.id}@{status.edited_at}",
                "time": status.edited_at or status.created_at,
            }
        ]
    names = {person.id: person.acct for person in (account, *status.mentions) if person.id}
    fields |= {
        "text": f"{status.spoiler_text or ''}\n\n{html_text(status.content or '')}",
        "reply_to": names.get(status.in_reply_to_account_id or "", status.in_reply_to_account_id),
        "tags": [tag.name for tag in status.tags],
        "votes": status.favourites_count,
    }
    return [fields]


def _account_change(frame: _Frame, admin: _AdminAccount) -> list[Fields]:
    account = f"{admin.username}@{admin.domain}" if admin.domain else admin.username
    if frame.event == "account.updated":
        # Deleting your own account suspends it, and then destroys its sign-in, which a moderator's suspension
        # keeps. A webhook sent between the two looks like a ban, so the one that follows must lift it.
        left = not admin.domain and admin.email in (None, "")
        kind = "ban" if admin.suspended and not left else "unban"
        return [{"account": account, "time": frame.created_at, "kind": kind}]
    public = admin.account or _Account(account)
    signed_up = {"time": admin.created_at, "registered_at": admin.created_at}
    return [
        {
            "account": account,
            "kind": "register",
            "name": public.display_name or admin.username,
            "bot": public.bot,
            **signed_up,
        }
    ]
