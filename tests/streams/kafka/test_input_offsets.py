"""Records that Kafka deletes before a worker has read them never go unnoticed."""

import pytest
from confluent_kafka import TopicPartition

from detectors.event import Event
from streams.formats.native import encode_event
from tests.streams.kafka.undisturbed import counts, owned, post

pytestmark = pytest.mark.kafka


def expire(deployment, topic):
    ends = deployment.cluster.ends(topic, range(topic.partitions))
    places = [TopicPartition(topic.name, *end) for end in ends.items()]
    for deleted in deployment.cluster.admin.delete_records(places).values():
        deleted.result()


def test_records_that_expired_unread_stop_the_worker_until_the_loss_is_accepted(deployment):
    deployment.kafka["partitions"] = 1

    topics, profile = deployment.topics, deployment.start("--stage", "profile")
    deployment.send([post("unlinked", 0)])
    deployment.until(
        lambda: any(b"unlinked" in one.value() for one in deployment.read(topics.snapshots)), "a sync"
    )
    assert profile.stop() == 0
    deployment.send([post("unread", 0)])
    expire(deployment, topics.events)
    expire(deployment, topics.snapshots)
    deployment.send([post("kept", 0)])

    assert profile.start().wait() == 1
    assert f"{topics.events.name}[0] no longer holds the next record" in profile.last_message()
    profile.start(accept_loss=True)
    link = deployment.start("--stage", "link")
    assert link.wait() == 1
    assert "deleted 1 snapshots of profile partition 0" in link.last_message()
    link.start(accept_loss=True)
    deployment.settle()
    assert owned([link], "link").keys() == {("default", "kept")}


def test_a_loss_shows_in_a_partition_that_never_delivered_and_is_accepted_once(deployment):
    deployment.send([post("unread", 0), post("unread", 1)])
    assert deployment.topics.events.config["message.timestamp.type"] == "LogAppendTime"
    expire(deployment, deployment.topics.events)
    worker = deployment.start()
    assert worker.wait() == 1
    assert "2 expired or were deleted unread" in worker.last_message()
    worker.start(accept_loss=True).wait_ready()
    assert worker.stop() == 0
    worker.start()
    deployment.send([post("unread", 2)])
    deployment.settle()
    assert counts([worker]) == {"unread": 1}


def test_what_an_existing_topic_lost_before_the_deployment_began_is_no_fault(deployment, caplog):
    events = deployment.topics.events
    deployment.send([post("ancient", 0)])
    expire(deployment, events)
    metadata = deployment.topics.metadata.name
    deployment.cluster.admin.delete_topics([metadata])[metadata].result()
    deployment.until(lambda: metadata not in deployment.topic_names(), "the deletion")
    del deployment.cluster
    assert sum(deployment.cluster.first_offsets(events).values()) == 1
    assert "had deleted its first 1 records" in caplog.text


@pytest.mark.parametrize("running", [True, False], ids=["under a running worker", "between two runs"])
def test_an_events_topic_that_is_made_again_is_read_from_its_start(deployment, running):
    def produce(account, number):
        """Without ids, so that an event which is read twice counts twice."""
        deployment.produce((None, encode_event(Event(account, 1e9 + n)), 0) for n in range(number))

    deployment.kafka["partitions"] = 1
    name, worker = deployment.topics.events.name, deployment.start()
    produce("before", 5)
    deployment.settle()
    if not running:
        worker.stop()
    deployment.cluster.admin.delete_topics([name])[name].result()
    deployment.until(lambda: name not in deployment.topic_names(), "the deletion")
    deployment.make_topic("events", 1)
    del deployment.cluster
    produce("after", 8)
    if not running:
        worker.start()
    deployment.settle()
    assert counts([worker]) == {"before": 5, "after": 8}
    assert f"{name} was deleted and made again" in worker.log()
