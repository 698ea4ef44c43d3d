"""Throughput, latency, traffic and agreement with a replay of the Kafka service, on a local broker.

    python -m benchmarks.kafka [FILE...] [--only throughput|layouts|latency|agreement] [--latency-events N]

With no file it uses a synthetic community. The broker and the workers share this machine's cores. On a
busy machine, trust the rates for a second of processor time, which leave the broker out.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from bisect import bisect_left
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from threading import Event

import numpy as np
from confluent_kafka import OFFSET_BEGINNING, TopicPartition
from msgspec import Struct, json, structs

from sockwatch.api.sending import paced
from streams.config import Config
from streams.embedded import Embedded
from streams.formats.log import open_log
from streams.formats.settings import InputSettings
from streams.kafka import clients
from streams.kafka.settings import KafkaSettings
from streams.synthetic import community
from tests.broker import Broker, Deployment

LIVE_RATE = 1000
LATENCY_TARGET = 2.0
# The plain agent's rate is steady, so it need not read the whole file.
BASELINE_EVENTS = 20_000


class Rate(Struct):
    """Events a second."""

    wall: float
    processor: float

    def __str__(self):
        return f"{self.wall:,.0f} events/s ({self.processor:,.0f} a second of processor time)"

    def against(self, other):
        return f"{self.wall / other.wall:.2f} ({self.processor / other.processor:.2f}) times"


def processor_seconds(deployment):
    stats = [Path(f"/proc/{worker.process.pid}/stat").read_text() for worker in deployment.workers]
    ticks = sum(int(field) for stat in stats for field in stat.rpartition(")")[2].split()[11:13])
    return ticks / os.sysconf("SC_CLK_TCK")


@contextmanager
def deployed(broker, stages, **kafka):
    """A new deployment with default settings and a worker for each of `stages`, once they are all at work."""
    with tempfile.TemporaryDirectory() as folder, closing(Deployment(broker.address, folder)) as deployment:
        defaults = KafkaSettings()
        deployment.kafka |= {
            key: getattr(defaults, key) for key in ("link_partitions", "session_timeout_seconds")
        }
        deployment.kafka |= kafka
        deployment.patience = 3600.0
        started = [deployment.start("--stage", stage) for stage in stages]
        for worker, stage in zip(started, stages, strict=True):
            for part in ("profile", "link") if stage == "all" else (stage,):
                deployment.until(partial(worker.partitions, part), "a share of the partitions")
        for worker in started:
            worker.wait_ready()
        yield deployment


def plain_faust_rate(broker, events):
    with deployed(broker, []) as deployment:
        deployment.send(events)
        topic = deployment.topics.events
        arguments = [broker.address, topic.name, topic.partitions, len(events), deployment.directory]
        command = [sys.executable, "-m", "benchmarks.plain_faust", *map(str, arguments)]
        return Rate(*map(float, subprocess.check_output(command, stderr=subprocess.DEVNULL).split()))


def backlog(broker, events, stages):
    """Events a second, from a full topic to the last alert and up-to-date queries; bytes; and alerts."""
    with deployed(broker, stages, session_timeout_seconds=900) as deployment:
        for worker in deployment.workers:
            worker.pause()
        deployment.send(events)
        started, used = time.monotonic(), processor_seconds(deployment)
        for worker in deployment.workers:
            worker.resume()
        deployment.settle()
        seconds = time.monotonic() - started, processor_seconds(deployment) - used
        return (
            Rate(*(len(events) / each for each in seconds)),
            traffic(broker, deployment),
            deployment.alerts(),
        )


def traffic(broker, deployment):
    """What each topic's log has grown to, which is what was sent to it; and the workers' local copies."""
    sizes = {
        topic.name.removeprefix(f"{deployment.prefix}."): sum(
            segment.stat().st_size for segment in broker.directory.glob(f"data/{topic.name}-*/*.log")
        )
        for topic in structs.astuple(deployment.topics)
    }
    sizes["all topics"] = sum(sizes.values())
    sizes["local state"] = sum(worker.metric("sockwatch_state_bytes") for worker in deployment.workers)
    return sizes


def latencies(broker, events):
    """Seconds from sending the last event of an alert's own second to reading that alert, committed."""
    sent_at, stop = [], Event()

    def timed():
        for event in paced(events, LIVE_RATE):
            sent_at.append(time.monotonic())
            yield event

    with deployed(broker, ["all"]) as deployment, ThreadPoolExecutor(1) as thread:
        reading = thread.submit(read_alerts, deployment, stop)
        try:
            deployment.send(timed())
            deployment.settle()
        finally:
            stop.set()
        times = [event.time for event in events]
        waits = [
            read_at - sent_at[bisect_left(times, decided + 1) - 1] for decided, read_at in reading.result()
        ]
        return waits, traffic(broker, deployment)


def read_alerts(deployment, stop):
    """Each alert's event time, and when it was read."""
    found = []
    with closing(clients.consumer(deployment.config.kafka, f"{deployment.prefix}.benchmark", {})) as reader:
        reader.assign([TopicPartition(deployment.topics.alerts.name, 0, OFFSET_BEGINNING)])
        while (message := reader.poll(0.5)) is not None or not stop.is_set():
            if message is not None and not message.error():
                decided = datetime.fromisoformat(json.decode(message.value())["time"]).timestamp()
                found.append((decided, time.monotonic()))
    return found


def print_traffic(sizes, events):
    accounts = len({(event.domain, event.account) for event in events})
    print(f"  {'bytes':<20}{'an event':>10}{'an account':>12}")
    for place, size in sizes.items():
        if size >= len(events):
            print(f"  {place:<20}{size / len(events):>10,.0f}{size / accounts:>12,.0f}")
    print(f"  all topics carry {sizes['all topics'] / sizes['events']:.1f} times the bytes of events")


def report_throughput(broker, events):
    plain = plain_faust_rate(broker, events[:BASELINE_EVENTS])
    print(f"plain Faust agent, one table update an event: {plain}")
    one, sizes, _ = backlog(broker, events, ["all"])
    print(f"one worker: {one}, {one.against(plain)} the plain agent")
    print_traffic(sizes, events)


def report_layouts(broker, events):
    one, *_ = backlog(broker, events, ["all"])
    for layout, stages in (("both stages on each", ["all", "all"]), ("a stage each", ["profile", "link"])):
        two, *_ = backlog(broker, events, stages)
        print(f"two workers, {layout}: {two}, {two.against(one)} one")


def report_agreement(broker, events):
    """An alert agrees if the other run has one of the same kind about the same accounts."""

    def named(alerts):
        return {(one.domain, one.kind, frozenset(one.accounts)): one.probability for one in alerts}

    alerts = []
    with Embedded(None, Config(), alerts.extend) as replay:
        replay.feed(events)
        replay.finish()
    replayed = named(alerts)
    for layout, stages in (("one profile worker", ["all"]), ("two profile workers", ["all", "profile"])):
        live = named(backlog(broker, events, stages)[2])
        odd = sorted((replayed | live)[key] for key in replayed.keys() ^ live.keys())
        print(
            f"{layout}: {len(live)} alerts against a replay's {len(replayed)}; in only one, {len(odd)}: {odd}"
        )


def report_latency(broker, events):
    waits, sizes = latencies(broker, events)
    print(f"{len(events):,} events at {LIVE_RATE:,} a second gave {len(waits)} alerts")
    if waits:
        median, p99, most = np.percentile(waits, [50, 99, 100])
        within = np.mean(np.array(waits) <= LATENCY_TARGET)
        print(f"latency: median {median:.2f} s, 99th percentile {p99:.2f} s, longest {most:.2f} s")
        print(f"within {LATENCY_TARGET:g} s: {within:.1%}")
    print_traffic(sizes, events)


REPORTS = {
    "throughput": report_throughput,
    "layouts": report_layouts,
    "latency": report_latency,
    "agreement": report_agreement,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", choices=REPORTS)
    parser.add_argument("--latency-events", type=int, default=180_000, metavar="N")
    given = parser.parse_args()
    if given.files:
        with open_log(given.files, InputSettings()) as log:
            events = list(log.events())
    else:
        events = community(accounts=1500, domains=2).events
    domains = len({event.domain for event in events})
    print(f"{len(events):,} {'' if given.files else 'synthetic '}events in {domains} domains")
    with tempfile.TemporaryDirectory() as folder:
        broker = Broker(folder, {})
        try:
            broker.start()
            for name in [given.only] if given.only else REPORTS:
                REPORTS[name](broker, events[: given.latency_events] if name == "latency" else events)
        finally:
            broker.kill()


if __name__ == "__main__":
    main()
