from contextlib import closing

import pytest

from detectors.event import Event
from streams.kafka import clients, merge
from streams.kafka.input_reader import InputReader
from streams.kafka.intake import Intake

pytestmark = pytest.mark.kafka


def test_an_uneven_backlog_comes_whole_and_in_time_order_while_inputs_are_paused(deployment, monkeypatch):
    monkeypatch.setattr(merge, "WAITING_BYTES", 0)
    monkeypatch.setattr(merge, "LEAST_SHARE", 50_000)
    monkeypatch.setattr(merge, "PATIENCE_SECONDS", 600)
    events = [Event(f"user{n % 7 if n % 2 else 0}", 1e9 + n, text="Hello there." * 20) for n in range(6000)]
    deployment.send(events)
    topic, read, paused = deployment.topics.events, [], set()
    with closing(
        clients.consumer(deployment.config.kafka, "reader", {"enable.partition.eof": True})
    ) as consumer:
        offsets = {(topic.name, number): 0 for number in range(topic.partitions)}
        reader = InputReader(consumer, Intake(deployment.config, deployment.cluster), offsets, "rerouted")

        def drained():
            read.extend(one.content[0] for _, one in reader.batch(300, 0.05))
            paused.update(reader._paused)
            return all(reader.lag(place) == 0 for place in offsets)

        deployment.until(drained, "the end of every partition")
        assert sum(map(reader.offset, offsets)) == len(events)
    assert read == events
    assert paused
