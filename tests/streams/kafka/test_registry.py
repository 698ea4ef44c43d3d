"""Values as confluent-kafka's serialisers frame them, and as Kafka Connect and Debezium wrap them."""

import json
from contextlib import closing
from datetime import UTC, datetime

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format, timestamp_pb2

from streams.formats.errors import BadEvent
from streams.formats.settings import InputSettings
from streams.formats.wire import Decoder
from streams.kafka.registry import Registry, RegistryDown, framed
from streams.kafka.settings import KafkaSettings
from tests.streams.kafka.http_services import SchemaRegistry
from tests.streams.kafka.undisturbed import counts

PASSWORD = "registry-secret-4711"
WHEN = datetime(2024, 3, 1, 12, tzinfo=UTC)
ROW = {
    "type": "record",
    "name": "Post",
    "fields": [
        {"name": "account", "type": "string"},
        {"name": "time", "type": {"type": "long", "logicalType": "timestamp-millis"}},
        {"name": "text", "type": ["null", "string"]},
        {"name": "identifiers", "type": {"type": "map", "values": "string"}},
    ],
}
CHANGE = {
    "type": "record",
    "name": "Envelope",
    "fields": [
        {"name": "before", "type": ["null", ROW]},
        {"name": "after", "type": ["null", "Post"]},
        {"name": "source", "type": {"type": "map", "values": "string"}},
        {"name": "op", "type": "string"},
        {"name": "ts_ms", "type": "long"},
    ],
}
SOURCE = {"connector": "postgresql", "db": "forum", "table": "posts"}
# The event is neither the file's first message nor at its top, and one of its types is from another file.
PROTO_FILES = [
    """name: "forum/seen.proto" package: "forum" syntax: "proto3"
    message_type { name: "Seen" field { name: "ip" number: 1 type: TYPE_STRING } }""",
    """name: "forum/log.proto" package: "forum" syntax: "proto3"
    dependency: ["forum/seen.proto", "google/protobuf/timestamp.proto"]
    message_type { name: "Other" }
    message_type { name: "Log" nested_type { name: "Post"
        field { name: "account" number: 1 type: TYPE_STRING }
        field { name: "time" number: 2 type: TYPE_MESSAGE type_name: ".google.protobuf.Timestamp" }
        field { name: "text" number: 3 type: TYPE_STRING }
        field { name: "identifiers" number: 4 type: TYPE_MESSAGE type_name: ".forum.Seen" } } }""",
]


def protobuf_class():
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    for text in PROTO_FILES:
        pool.Add(text_format.Parse(text, descriptor_pb2.FileDescriptorProto()))
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("forum.Log.Post"))


def row(account, time=WHEN):
    return {"account": account, "time": time, "text": "Grüß dich.", "identifiers": {"ip": "192.0.2.7"}}


class Producers:
    """Each method gives a value and its headers."""

    def __init__(self):
        self.client = SchemaRegistryClient.new_client({"url": "mock://"})

    def avro(self, account, **options):
        return self._value(AvroSerializer(self.client, json.dumps(ROW), conf=options), row(account), "avro")

    def avro_with_header(self, account):
        return self.avro(account, **{"schema.id.serializer": header_schema_id_serializer})

    def json(self, account):
        serialiser = JSONSerializer('{"title": "Post", "type": "object"}', self.client)
        return self._value(serialiser, row(account, WHEN.isoformat()), "json")

    def protobuf(self, account):
        post = protobuf_class()
        return self._value(ProtobufSerializer(post, self.client), post(**row(account)), "protobuf")

    def debezium_avro(self, account):
        change = {"before": None, "after": row(account), "source": SOURCE, "op": "c", "ts_ms": 1709294400000}
        return self._value(AvroSerializer(self.client, json.dumps(CHANGE)), change, "debezium")

    def _value(self, serialiser, record, topic):
        context = SerializationContext(topic, MessageField.VALUE, [])
        return serialiser(record, context), context.headers


@pytest.fixture
def producers():
    return Producers()


@pytest.fixture
def server(producers):
    with closing(SchemaRegistry(producers.client, f"reader:{PASSWORD}").start()) as server:
        yield server


def settings(server, **changes):
    given = {"url": server.url, "username": "reader", "password": PASSWORD} | changes
    return {f"schema_registry_{key}": value for key, value in given.items()}


@pytest.mark.parametrize("form", ["avro", "avro_with_header", "json", "protobuf", "debezium_avro"])
def test_each_form_gives_the_same_event(producers, server, form):
    value = framed(*getattr(producers, form)("ann"))
    (event,) = Decoder(InputSettings()).decode(Registry(KafkaSettings(**settings(server))).json(value))
    assert (event.account, event.time, event.text) == ("ann", WHEN.timestamp(), "Grüß dich.")
    assert event.identifiers == {"ip": ("192.0.2.7",)}


def test_without_a_registry_json_is_read_and_avro_names_the_flag(producers):
    registry = Registry(KafkaSettings())
    assert json.loads(registry.json(producers.json("ann")[0]))["account"] == "ann"
    with pytest.raises(BadEvent, match="--schema-registry"):
        registry.json(producers.avro("ann")[0])


@pytest.mark.parametrize("value", [b"{}", b"\0", b"\x01abcde", '{"a": 1}'.encode("utf-16-be")])
def test_other_values_have_no_frame(value):
    assert framed(value, [("trace", b"1"), ("__value_schema_id", None)]) is None


def test_a_wrong_value_is_rejected_and_a_wrong_registry_is_waited_for(producers, server):
    registry = Registry(KafkaSettings(**settings(server)))
    for form in (producers.avro, producers.protobuf):
        with pytest.raises(BadEvent, match="does not fit its"):
            registry.json(form("ann")[0][:-4])
    with pytest.raises(BadEvent, match="does not have the value's schema"):
        registry.json(b"\0\0\0\x09\x09abc")
    value = producers.avro("ann")[0]
    for mistake in ({"password": "wrong"}, {"url": f"{server.url}/elsewhere"}):
        with pytest.raises(RegistryDown, match="status 40"):
            Registry(KafkaSettings(**settings(server, **mistake))).json(value)
    server.failing = 503
    with pytest.raises(RegistryDown, match="status 503"):
        Registry(KafkaSettings(**settings(server))).json(value)


@pytest.mark.kafka
def test_a_worker_pauses_while_the_registry_is_down_and_rejects_nothing(deployment, producers, server):
    deployment.kafka |= settings(server, url="")
    plain = row("connect", WHEN.isoformat())
    change = {"before": None, "after": plain | {"account": "debezium"}, "source": SOURCE, "op": "c"}
    schema = {"type": "struct", "fields": [], "optional": False}
    forms = ["avro", "json", "protobuf", "debezium_avro"]
    values = [
        *(json.dumps({"schema": schema, "payload": payload}).encode() for payload in (plain, change)),
        *(getattr(producers, form)(form)[0] for form in forms * 2),
    ]
    server.close()
    deployment.produce([*((None, value, 0) for value in values), (b'{"id": 1}', None, 0)])
    worker = deployment.start("--schema-registry", server.url)
    deployment.until(lambda: "no answer from the Schema Registry" in worker.log(), "the pause")
    assert [worker.get(path)[0] for path in ("/healthz", "/readyz")] == [200, 503]
    server.start()
    worker.wait_ready()
    deployment.settle()
    assert counts([worker]) == {"connect": 1, "debezium": 1} | dict.fromkeys(forms, 2)
    assert deployment.rejects() == []
    assert PASSWORD not in worker.log()
