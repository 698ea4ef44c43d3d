"""confluent-kafka's deserialisers, chosen by each value's schema. It needs the `registry` extra."""

import base64
import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from confluent_kafka.schema_registry import Schema, SchemaRegistryClient, SchemaRegistryError
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.schema_registry.json_schema import JSONDeserializer
from confluent_kafka.schema_registry.protobuf import ProtobufDeserializer
from confluent_kafka.schema_registry.serde import SchemaId
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory
from msgspec import json

from detectors.errors import SockwatchError
from streams.formats.errors import BadEvent
from streams.formats.limits import RECORD_BYTES
from streams.kafka.registry import FRAME_BYTES, RegistryDown
from streams.kafka.settings import KafkaSettings

CACHED_SCHEMAS = 1000
# Well under the time in which a worker must stop.
REQUEST_SECONDS = 5.0
# The registry's own codes for an unknown subject, version and schema. Any other 404 is from a wrong URL.
_NOT_FOUND = (40401, 40402, 40403)


class _Client(SchemaRegistryClient):
    """Tells a registry that is down from a record that is wrong, wherever a deserialiser asks."""

    def get_schema(self, *arguments: Any, **options: Any) -> Any:
        with _answered():
            return super().get_schema(*arguments, **options)

    def get_schema_by_guid(self, *arguments: Any, **options: Any) -> Any:
        with _answered():
            return super().get_schema_by_guid(*arguments, **options)

    def get_version(self, *arguments: Any, **options: Any) -> Any:
        with _answered():
            return super().get_version(*arguments, **options)


@contextmanager
def _answered() -> Iterator[None]:
    try:
        yield
    except SchemaRegistryError as error:
        if error.error_code in _NOT_FOUND:
            raise BadEvent("syntax", "the Schema Registry does not have the value's schema") from None
        raise RegistryDown(f"the Schema Registry answered with status {error.http_status_code}") from None
    except Exception as error:
        raise RegistryDown(
            f"no answer from the Schema Registry: {str(error) or type(error).__name__}"
        ) from None


class Deserialisers:
    def __init__(self, settings: KafkaSettings) -> None:
        options: dict[str, Any] = {"url": settings.schema_registry_url, "timeout": REQUEST_SECONDS}
        options |= {"max.retries": 0, "cache.capacity": CACHED_SCHEMAS}
        if user := settings.schema_registry_username:
            options["basic.auth.user.info"] = f"{user}:{settings.schema_registry_password or ''}"
        if settings.schema_registry_ca_file:
            options["ssl.ca.location"] = settings.schema_registry_ca_file
        try:
            # A client caches a schema in the first form it asked for, and Protobuf's is needed in a second.
            self._client, self._compiled = _Client(options), _Client(options)
        except (OSError, ValueError) as error:
            raise SockwatchError(f"cannot use the kafka.schema_registry_* settings: {error}") from None
        self._avro = AvroDeserializer(self._client)
        # Its bytes go on to the reader of every other JSON record, which does the checking.
        unchecked = {"validate": False, "subject.name.strategy": lambda *_: None}
        self._json = JSONDeserializer(None, None, self._client, unchecked, json_decode=bytes)
        self._protobuf = lru_cache(CACHED_SCHEMAS)(self._protobuf_deserialiser)
        self._type = lru_cache(CACHED_SCHEMAS)(lambda frame: _schema(self._client, frame).schema_type)

    def json(self, value: bytes) -> bytes:
        if len(value) > RECORD_BYTES:
            raise BadEvent("too_large", f"the record has {len(value):,} bytes, over {RECORD_BYTES:,}")
        frame = value[: FRAME_BYTES[value[0]]]
        schema_type = self._type(frame) or "AVRO"
        try:
            if schema_type == "JSON":
                return bytes(self._json(value))
            if schema_type == "AVRO":
                return json.encode(self._avro(value))
            named = SchemaId(schema_type)
            named.from_bytes(io.BytesIO(value))
            message = self._protobuf(frame, tuple(named.message_indexes or ()))(value)
            return json.encode(json_format.MessageToDict(message, preserving_proto_field_name=True))
        except (BadEvent, RegistryDown):
            raise
        except Exception as error:
            # Not the error's text, which may quote the record.
            problem = f"the value does not fit its {schema_type.title()} schema: {type(error).__name__}"
            raise BadEvent("syntax", problem) from None

    def _protobuf_deserialiser(self, frame: bytes, indexes: tuple[int, ...]) -> Any:
        """It wants the message's class, which is built here from the registry's descriptors."""
        pool = descriptor_pool.DescriptorPool()
        file = self._add_file(pool, "value.proto", _schema(self._compiled, frame, "serialized"), set())
        names, level = [file.package] if file.package else [], file.message_type
        for index in indexes:
            names.append(level[index].name)
            level = level[index].nested_type
        message_class = message_factory.GetMessageClass(pool.FindMessageTypeByName(".".join(names)))
        return ProtobufDeserializer(message_class)

    def _add_file(self, pool: Any, name: str, schema: Schema | None, added: set[str]) -> Any:
        """With its imports. One that has no schema is of the well-known types."""
        added.add(name)
        compiled = (
            base64.b64decode(schema.schema_str or "")
            if schema
            else descriptor_pool.Default().FindFileByName(name).serialized_pb
        )
        file = descriptor_pb2.FileDescriptorProto.FromString(compiled)
        file.name = name
        references = {
            reference.name: reference for reference in (schema.references if schema else None) or ()
        }
        for needed in file.dependency:
            if needed not in added:
                found = None
                if at := references.get(needed):
                    found = self._compiled.get_version(at.subject, at.version, True, "serialized").schema
                self._add_file(pool, needed, found, added)
        pool.Add(file)
        return file


def _schema(client: SchemaRegistryClient, frame: bytes, form: str | None = None) -> Schema:
    named = SchemaId("")
    named.from_bytes(io.BytesIO(frame))
    if named.id is None:
        return client.get_schema_by_guid(str(named.guid), form)
    return client.get_schema(named.id, None, form)
