"""The records of the rejects topic."""

from msgspec import json

from streams.kafka.transaction import Output
from streams.messages import Reject

# These fit a topic of the default size even when JSON spends six bytes on every character.
RECORD_CHARACTERS = 64 * 1024
# Marks a sender's reject in the events topic. It is not UTF-8, so no account has this key.
FORWARDED_KEY = b"\xfesockwatch-reject"
MESSAGE_CHARACTERS = 2000


def shown(value: bytes | None) -> str:
    """The start of a record, as text."""
    return (value or b"")[:RECORD_CHARACTERS].decode(errors="backslashreplace")


def reject_output(topic: str, reject: Reject) -> Output:
    message = reject.message[:MESSAGE_CHARACTERS].encode(errors="backslashreplace").decode()
    cut = Reject(reject.place, reject.cause, message, reject.record[:RECORD_CHARACTERS])
    return Output(topic, reject.cause.encode(), json.encode(cut))
