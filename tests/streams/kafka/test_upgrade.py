"""Topics that an earlier release wrote, as record_topics.py recorded them, open whole."""

import lzma
from collections import defaultdict
from pathlib import Path

import pytest
from msgspec import msgpack

from detectors.alert import LINK_KINDS
from detectors.event import Event
from sockwatch.api.state import State
from state.directory import FORMAT
from streams.cases.queries import Cases
from streams.kafka import clients
from streams.kafka.directory import link_stores
from tests.streams.kafka.undisturbed import pair

pytestmark = pytest.mark.kafka

RECORDINGS = sorted(Path(__file__).with_name("fixtures").glob("format-*.msgpack.xz"))


def restore(deployment, topics):
    """Each record at its old offset, since the state refers to offsets. A gap is a transaction's marker."""
    runs = defaultdict(list)  # by how many markers precede them in their partition
    for suffix, topic in topics.items():
        deployment.make_topic(suffix, topic["partitions"], **topic["config"])
        counts = defaultdict(int)
        for partition, offset, key, value in topic["records"]:
            runs[offset - counts[partition]].append((f"{deployment.prefix}.{suffix}", value, key, partition))
            counts[partition] += 1
    producer = clients.producer(
        deployment.config.kafka, {"transactional.id": f"{deployment.prefix}.recording"}
    )
    producer.init_transactions()
    for _, records in sorted(runs.items()):
        producer.begin_transaction()
        for record in records:
            producer.produce(*record)
        producer.flush()
        producer.commit_transaction()


def test_every_earlier_format_is_recorded():
    assert {f"format-{number}.msgpack.xz" for number in range(1, FORMAT)} <= {
        path.name for path in RECORDINGS
    }


@pytest.mark.parametrize("recording", RECORDINGS, ids=lambda path: path.name.partition(".")[0])
def test_cases_verdicts_and_unread_work_carry_over_and_no_alert_comes_again(deployment, recording):
    recorded = msgpack.decode(lzma.decompress(recording.read_bytes()))
    restore(deployment, recorded["topics"])
    assert f"{deployment.prefix}.leads" not in deployment.topic_names()
    for topic in (deployment.topics.snapshots, deployment.topics.events):
        records = recorded["topics"][topic.name.removeprefix(f"{deployment.prefix}.")]["records"]
        assert {(r.partition(), r.offset()) for r in deployment.read(topic)} == {
            tuple(r[:2]) for r in records
        }
    old = deployment.alerts()

    worker = deployment.start()
    deployment.settle()
    # Enough for every account to be judged again.
    deployment.send(
        Event(account, recorded["last_time"] + day * 86400, text="Back again.")
        for day in (1, 30)
        for account in recorded["posts"]
    )
    deployment.settle()

    assert f"{deployment.prefix}.leads" in deployment.topic_names()
    new = [*deployment.alerts()[len(old) :], *deployment.alerts(deployment.topics.leads)]
    assert not {alert.id for alert in old} & {alert.id for alert in new}
    assert not {pair(alert) for alert in old if alert.kind in LINK_KINDS} & set(map(pair, new))
    with State(worker.directory) as state:
        found = {account.account: account.events for account in state.domain().snapshots()}
    assert found == {account: posts + 2 for account, posts in recorded["posts"].items()}
    (store,) = link_stores(worker.directory)
    cases = Cases.load(store, "default")
    assert {alert.id for alert in old} <= {item.alert.id for case in cases.all() for item in case.alerts}
    assert {ruling.decision: (set(ruling.accounts), ruling.note) for ruling in cases.verdicts()} == {
        decision: (set(accounts), "As recorded.") for decision, accounts in recorded["verdicts"].items()
    }
    store.close()
    assert deployment.rejects() == []
    assert '"level": "error"' not in worker.log()
