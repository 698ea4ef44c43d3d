"""Records that a well-behaved producer would not send. docs/guarantees.md gives each outcome."""

import json
import random
from collections import Counter

import pytest
from confluent_kafka.admin import NewPartitions

from detectors.event import Event
from streams.formats.limits import RECORD_BYTES
from streams.formats.native import encode_event
from tests.streams.kafka.undisturbed import counts, post

pytestmark = pytest.mark.kafka


def test_every_odd_record_has_its_outcome_and_stops_nothing(deployment):
    deployment.variables["SOCKWATCH_PROFILE__REMEMBERED_IDS"] = "20"
    topics = deployment.topics
    bad = [
        ("syntax", b"{not json"),
        ("syntax", b""),
        ("syntax", None),
        ("encoding", b'{"account": "\xff\xfe", "time": 1000000000}'),
        ("missing", b'{"account": "ann"}'),
        ("future", b'{"account": "ann", "time": "2999-01-01T00:00:00Z"}'),
        (
            "too_deep",
            b'{"account": "ann", "time": 1000000000, "x": ' + b"[" * 100_000 + b"]" * 100_000 + b"}",
        ),
        ("too_large", encode_event(post("ann", 0, text="x" * RECORD_BYTES))),
    ]
    deployment.produce((None, value, 0) for _, value in bad)
    deployment.produce([(None, b"\x81\xa1a\x01", 1)], topics.rerouted)
    deployment.produce([(b"stray", b"bytes", 0), (None, None, 1)], topics.snapshots)
    shuffled = random.Random(0).sample([post("shuffled", number) for number in range(15)], 15)
    deployment.send(
        [
            *[post("repeated", number) for number in range(8)] * 3,
            *shuffled,
            *(post("late", number) for number in [*range(1, 46), 0]),
            post("novelist", 0, text="Call me verbose. " * 150_000),
        ]
    )
    reddit = {
        "author": "redditor",
        "created_utc": 1e9,
        "body": "Hi.",
        "id": "c1",
        "subreddit": "a",
        "link_id": "t3_x",
    }
    deployment.produce([(None, json.dumps(reddit).encode(), -1)])
    worker = deployment.start()
    deployment.settle()

    assert counts([worker]) == {"repeated": 8, "shuffled": 15, "late": 45, "novelist": 1, "redditor": 1}
    causes = {reject.place: reject.cause for reject in deployment.rejects()}
    assert [causes.pop(f"{topics.events.name}[0]@{offset}") for offset in range(len(bad))] == [
        cause for cause, _ in bad
    ]
    assert causes.pop(f"{topics.rerouted.name}[1]@0") == "syntax"
    assert list(causes.values()) == ["late"]
    assert worker.metric("sockwatch_rejects_total", cause="foreign") == 2
    assert worker.metric("sockwatch_rejects_total") == len(bad) + 4
    assert worker.metric("sockwatch_repeats_total") == 16


def test_an_account_ends_in_one_place_however_its_events_are_keyed(deployment):
    chance, topic = random.Random(0), deployment.topics.events
    workers = deployment.start(), deployment.start()
    deployment.until(lambda: [len(worker.partitions("profile")) for worker in workers] == [2, 2], "shares")
    # Without ids, so that only the commits can keep an event from counting twice.
    events = [Event(f"user{chance.randrange(30)}", 1e9 + second, text="Hello.") for second in range(900)]
    deployment.produce((None, encode_event(event), chance.randrange(4)) for event in events[:300])
    deployment.produce(
        (b"thread%d" % chance.randrange(9), encode_event(event), -1) for event in events[300:600]
    )
    deployment.cluster.admin.create_partitions([NewPartitions(topic.name, 7)])[topic.name].result()
    deployment.until(lambda: deployment.cluster.partitions(topic) == 7, "the new partitions")
    deployment.produce((event.account.encode(), encode_event(event), -1) for event in events[600:])
    for worker in workers:
        worker.wait_ready()
    deployment.settle()
    assert counts(workers) == Counter(event.account for event in events)
    assert sum(worker.metric("sockwatch_rerouted_total") for worker in workers) > 450
