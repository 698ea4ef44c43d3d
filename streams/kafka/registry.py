"""Values framed by a Schema Registry, as JSON. A frame is a schema's id, in front or in a header."""

from collections.abc import Callable
from typing import Any

from detectors.errors import SockwatchError
from streams.formats.errors import BadEvent
from streams.kafka.settings import KafkaSettings

# By the first byte: the length of a frame with an id, and of one with a GUID.
FRAME_BYTES = {0: 5, 1: 17}
_HEADER = "__value_schema_id"


class RegistryDown(Exception):
    """The registry gave no usable answer, so nothing can be said of the record."""


def framed(value: bytes, headers: Any) -> bytes | None:
    """The value with its frame in front, or None if it has none."""
    for name, frame in headers or ():
        if name == _HEADER and frame and len(frame) >= FRAME_BYTES.get(frame[0], len(frame) + 1):
            return bytes(frame) + value
    # JSON in UTF-16 also starts with a zero. No registry has counted up to such an id.
    return value if value[0] <= 1 and len(value) >= FRAME_BYTES[value[0]] and value[:2] != b"\0{" else None


class Registry:
    """`json` takes what `framed` gives, and raises `BadEvent` or `RegistryDown`."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.json: Callable[[bytes], bytes] = _without_registry
        if settings.schema_registry_url:
            try:
                from streams.kafka.deserialisers import Deserialisers
            except ImportError:
                raise SockwatchError(
                    'a Schema Registry needs the registry extra: pip install "PATH[registry]", '
                    "where PATH is Sockwatch's source"
                ) from None
            self.json = Deserialisers(settings).json


def _without_registry(value: bytes) -> bytes:
    """A JSON Schema value is plain JSON after its frame."""
    payload = value[FRAME_BYTES[value[0]] :].strip()
    if payload.startswith(b"{") and payload.endswith(b"}"):
        return payload
    raise BadEvent(
        "syntax",
        "the value looks like Avro or Protobuf from a Schema Registry: name it with --schema-registry",
    )
