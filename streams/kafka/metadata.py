"""The metadata topic: facts about a deployment that are fixed once. The first record of a name stands."""

import time
import uuid
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, KafkaError, KafkaException, TopicPartition

from streams.kafka import clients
from streams.kafka.clients import REQUEST_SECONDS
from streams.kafka.settings import KafkaSettings


class Metadata:
    """Both methods raise `KafkaException`."""

    def __init__(self, settings: KafkaSettings) -> None:
        self.topic = f"{settings.prefix}.metadata"
        self._settings = settings
        self._patience = max(REQUEST_SECONDS, settings.connect_seconds)

    def get(self, name: str) -> bytes | None:
        settings, options = self._settings, {"enable.partition.eof": True, "fetch.wait.max.ms": 10}
        deadline = time.monotonic() + self._patience
        with closing(clients.consumer(settings, f"{settings.prefix}.restore", options)) as reader:
            # A reader that may not see the topic is told nothing, unless it asks.
            error = reader.list_topics(self.topic, self._patience).topics[self.topic].error
            if error and error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise KafkaException(error)
            reader.assign([TopicPartition(self.topic, 0, OFFSET_BEGINNING)])
            while time.monotonic() < deadline:
                for message in reader.consume(1, 0.1):
                    error = message.error()
                    if error is None:
                        if (message.key() or b"").startswith(f"{name}/".encode()):
                            return message.value()
                    elif error.code() == KafkaError._PARTITION_EOF:
                        return None
                    elif error.code() != KafkaError.GROUP_AUTHORIZATION_FAILED:  # it joins no group
                        raise KafkaException(error)
        raise KafkaException(KafkaError(KafkaError._TIMED_OUT, f"no answer from {self.topic}"))

    def propose(self, name: str, value: bytes) -> None:
        """Of several processes that propose at once, one wins: `get` tells which."""
        errors: list[KafkaError | None] = []
        producer = clients.producer(self._settings, {"message.timeout.ms": int(self._patience * 1000)})
        # A key of its own, so that compaction never puts a later record in an earlier one's place.
        key = f"{name}/{uuid.uuid4().hex}".encode()
        producer.produce(self.topic, value, key, 0, lambda error, _: errors.append(error))
        producer.flush()
        if errors[0]:
            raise KafkaException(errors[0])
