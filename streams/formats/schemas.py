"""JSON Schemas of the two contracts, generated from their types."""

from typing import Any

import msgspec

from detectors.alert import Alert
from detectors.event import Event
from streams.formats import limits

Schema = dict[str, Any]

_DIALECT = "https://json-schema.org/draft/2020-12/schema"

# Where the contract allows more than the type that an event has once it is read.
_TIME = {"anyOf": [{"type": "string", "format": "date-time"}, {"type": "number", "minimum": 0}]}
_ID = {"type": ["string", "integer"], "maxLength": limits.ID_CHARACTERS}
_LABEL = {"type": ["string", "integer"]}
_VALUE = {"type": ["string", "number", "boolean"]}
_IDENTIFIER = {"type": ["string", "integer", "null"]}
_ON_THE_WIRE: dict[str, Schema] = {
    "account": {**_ID, "minLength": 1},
    **dict.fromkeys(("id", "domain", "other", "reviewer", "alias", "ban_id"), _ID),
    **dict.fromkeys(("time", "registered_at", "until"), _TIME),
    **dict.fromkeys(("item", "section", "reply_to"), _LABEL),
    "item_attributes": {
        "type": "object",
        "additionalProperties": {"anyOf": [_VALUE, {"type": "array", "items": _LABEL}]},
    },
    "identifiers": {
        "type": "object",
        "additionalProperties": {"anyOf": [_IDENTIFIER, {"type": "array", "items": _IDENTIFIER}]},
    },
}

_EVENT_KEYS = {
    "account": "An opaque id. A number is read as text.",
    "time": "RFC 3339, or epoch seconds, milliseconds or microseconds.",
    "id": "Unique to the event. A repeated id counts once.",
    "kind": "What happened.",
    "domain": "The site, wiki or community. Accounts are linked only within one.",
    "text": "What the account wrote.",
    "item": "The thread, page or product.",
    "section": "The namespace, channel or category.",
    "reply_to": "The account or post that this answers.",
    "tags": "Tags that the account gave.",
    "rating": "The account's rating of the item.",
    "votes": "The score that others gave the post.",
    "size_delta": "How much the edit grew the item.",
    "item_attributes": "Attributes of the item, each with one value or a list.",
    "name": "The account's display name.",
    "registered_at": "When the account signed up.",
    "bot": "Whether the account is a declared bot.",
    "profile": "On `profile`: what the account says about itself.",
    "reason": "On `ban`, why. On `verdict`, the reviewer's note.",
    "until": "On `ban`: when it ends. Absent for a ban with no end.",
    "verdict": "On `verdict`, where it is required: what the reviewer decided.",
    "other": "On a `verdict` about a link: the second account.",
    "alert_kind": "On `verdict`: the kind of the alert that was judged.",
    "reviewer": "On `verdict`: who decided.",
    "identifiers": "Addresses, devices and the like, by kind: one value or a list, raw or already hashed.",
    "alias": "Another id of this same account, as after a rename.",
    "ban_id": "On `ban` and `unban`: which of the account's bans is meant.",
    "also_in": "On `ban` and `unban`: further domains in which it holds. `*` stands for any text.",
}
_ALERT_KEYS = {
    "case_url": "Its page in the review console. Left out unless `console.url` is set.",
    "id": "The same for the same alert, however often it is delivered.",
    "case": "Shared by the alerts about one group of accounts.",
    "kind": "What is suspected.",
    "domain": "The domain of the accounts.",
    "time": "The event time at which it was decided, in UTC.",
    "accounts": "For a link, the newer account and then the older. Otherwise one account.",
    "probability": "That the alert is right.",
    "evidence": "The reasons, as they stood when it was decided.",
}
_ALERT_BOUNDS: dict[str, Schema] = {
    "time": {"format": "date-time"},
    "accounts": {"minItems": 1, "maxItems": 2},
    "probability": {"minimum": 0, "maximum": 1},
}


def _generated(kind: type, description: str) -> Schema:
    definitions = msgspec.json.schema(kind)["$defs"]
    own = definitions.pop(kind.__name__)
    return {"$schema": _DIALECT, **own, "description": description, "$defs": definitions}


def event_schema() -> Schema:
    schema = _generated(Event, "Something one account did, or that was done to it. Unknown keys are ignored.")
    for key, typed in schema["properties"].items():
        allowed = _ON_THE_WIRE.get(key) or {name: part for name, part in typed.items() if name != "default"}
        if key not in schema["required"] and {"type": "null"} not in allowed.get("anyOf", ()):
            allowed = {"anyOf": [*allowed.get("anyOf", [allowed]), {"type": "null"}]}
        default = {"default": typed["default"]} if typed.get("default") else {}
        schema["properties"][key] = {"description": _EVENT_KEYS[key], **allowed, **default}
    return schema | {
        "if": {"properties": {"kind": {"const": "verdict"}}, "required": ["kind"]},
        "then": {"properties": {"verdict": {"type": "string"}}, "required": ["verdict"]},
    }


def alert_schema() -> Schema:
    schema = _generated(Alert, "An alert or a lead for a reviewer, with its evidence.")
    for key, typed in schema["properties"].items():
        schema["properties"][key] = {"description": _ALERT_KEYS[key], **typed, **_ALERT_BOUNDS.get(key, {})}
    return schema
