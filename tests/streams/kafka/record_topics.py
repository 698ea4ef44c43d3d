"""Records a deployment's topics in the current state format: `python tests/streams/kafka/record_topics.py`.

Run it once for a release, with that release first on PYTHONPATH. Its events are synthetic. It leaves work
at every step: events that no profile worker has read, and snapshots that no link worker has.
"""

import lzma
import time
from collections import Counter
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec import msgpack, structs

from detectors.alert import LINK_KINDS
from detectors.event import Event
from state.directory import FORMAT
from streams.kafka.profile_runner import PAUSE_SECONDS
from streams.synthetic import community
from tests.broker import Broker, Deployment

FIXTURES = Path(__file__).with_name("fixtures")


def record(deployment):
    deployment.kafka |= {"partitions": 2, "link_partitions": 1}
    deployment.variables["SOCKWATCH_LINK__MIN_ACCOUNTS"] = "20"
    events = community(seed=0, accounts=70).events
    profile, link = deployment.start("--stage", "profile"), deployment.start("--stage", "link")
    deployment.send(events[:-60])
    deployment.settle()
    alerts = [alert for alert in deployment.alerts() if alert.kind in LINK_KINDS]
    assert len(alerts) >= 2, "the fixture must hold two alerts: try another seed"
    verdicts = dict(zip(("confirmed", "false_alarm"), (alert.accounts for alert in alerts), strict=False))
    deployment.send(
        Event(
            account, events[-61].time, verdict, "verdict", verdict=verdict, other=other, reason="As recorded."
        )
        for verdict, (account, other) in verdicts.items()
    )
    deployment.settle()
    link.stop()
    deployment.send(events[-60:-30])
    deployment.until(
        lambda: profile.metric("sockwatch_events_total") == len(events) - 28, "the profile stage"
    )
    time.sleep(2 * PAUSE_SECONDS)  # for its sync
    profile.stop()
    deployment.send(events[-30:])
    topics = {
        topic.name.removeprefix(f"{deployment.prefix}."): {
            "partitions": topic.partitions,
            "config": {key: topic.config[key] for key in ("cleanup.policy", "max.message.bytes")},
            "records": [(r.partition(), r.offset(), r.key(), r.value()) for r in deployment.read(topic)],
        }
        for topic in structs.astuple(deployment.topics)
    }
    posts = Counter(event.account for event in events if event.kind == "post")
    return {"topics": topics, "verdicts": verdicts, "posts": posts, "last_time": events[-1].time}


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        broker = Broker(Path(scratch) / "broker").start()
        try:
            with closing(Deployment(broker.address, scratch)) as deployment:
                recorded = msgpack.encode(record(deployment))
        finally:
            broker.kill()
    FIXTURES.mkdir(exist_ok=True)
    (FIXTURES / f"format-{FORMAT}.msgpack.xz").write_bytes(lzma.compress(recorded, preset=9))
