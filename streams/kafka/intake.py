"""Turns records into events: those of the events topic in any JSON format, and our own rerouted ones."""

import logging
import traceback
from functools import lru_cache
from typing import get_args

from confluent_kafka import Message
from msgspec import DecodeError, json

from detectors.event import Event
from state.codec import decode
from streams.config import Config
from streams.formats.errors import BadEvent, Cause
from streams.formats.wire import Decoder
from streams.kafka.identifier_key import shared_hasher
from streams.kafka.registry import Registry, RegistryDown, framed
from streams.kafka.rejects import FORWARDED_KEY, shown
from streams.kafka.topics import Cluster
from streams.messages import Reject
from streams.profile.rejects import WITHHELD, RejectHasher

_log = logging.getLogger(__name__)


class Intake:
    def __init__(self, config: Config, cluster: Cluster) -> None:
        self._decoder = Decoder(config.input)
        self._registry = Registry(config.kafka)
        self.home = lru_cache(maxsize=1 << 16)(cluster.topics.rerouted.partition_of)
        self.hasher = shared_hasher(cluster.metadata, config.identifiers)
        self.hash_reject = RejectHasher(lambda: self.hasher, config.input)

    def events(self, message: Message, rerouted: bool) -> list[Event] | Reject:
        """Raises `RegistryDown`. Events and rejects may still hold raw identifiers."""
        value, key = message.value(), message.key() or b""
        if value is None and key[:1] in (b"{", b"\0"):
            return []  # the tombstone that Debezium sends after a row's deletion, under Connect's key
        try:
            if not value:
                raise BadEvent("syntax", "the record has no value")
            if rerouted:
                return [decode(value, Event)]
            if key == FORWARDED_KEY:
                return _forwarded(value)
            if binary := framed(value, message.headers()):
                value = WITHHELD.encode()  # no identifier could be found in it, to hash it
                value = self._registry.json(binary)
            return self._decoder.decode(value)
        except BadEvent as error:
            cause, why = error.cause, error.message
        except DecodeError as error:
            cause, why = "syntax", str(error)
        except RegistryDown:
            raise
        except Exception as error:
            # Decoding touches no state, so even a fault of ours must not let one record stop a partition.
            cause, why = "value", f"the record broke its reader: {type(error).__name__}"
            # Without the error's text, which may quote the record.
            _log.error("%s\n%s", why, "".join(traceback.format_tb(error.__traceback__)))
        return Reject(place_of(message), cause, why, shown(value))


def place_of(message: Message) -> str:
    return f"{message.topic()}[{message.partition()}]@{message.offset()}"


def _forwarded(value: bytes) -> Reject:
    reject = json.decode(value, type=Reject)
    if reject.cause not in get_args(Cause):  # it becomes a metric's label
        raise BadEvent("value", "the record has the key of a reject, and is none")
    return reject
