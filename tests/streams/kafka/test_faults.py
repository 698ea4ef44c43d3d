"""Real workers on four partitions and two domains, disturbed in mid-stream and held against a replay."""

import random
import resource
import shutil
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from threading import Event

import pytest
from confluent_kafka import IsolationLevel, KafkaException, TopicPartition
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource, OffsetSpec, ResourceType

from sockwatch.api.sending import paced
from streams.kafka.backlog import GroupOffsets
from tests.broker import REPLICATED, NamedBroker, ReplicatedBrokers, until
from tests.streams.kafka.undisturbed import DOMAINS, held

pytestmark = pytest.mark.kafka

DOOMED = Path(__file__).with_name("doomed_worker.py")
RATE = 600  # events a second, so that a fault always finds work under way
BOTH_FORMS = pytest.mark.parametrize("rounds", [1, pytest.param(4, marks=pytest.mark.long)])


class Stream:
    """Sends the community a part at a time."""

    def __init__(self, deployment, undisturbed):
        self.deployment = deployment
        self.undisturbed = undisturbed
        self.total = len(undisturbed.events)
        self.sent = 0
        self.offsets = GroupOffsets(deployment.cluster, "profile")
        topics = deployment.topics
        assert topics.events.partitions >= 4
        assert len({topics.snapshots.partition_of(domain) for domain in DOMAINS}) == 2

    def committed(self):
        topic = self.deployment.topics.events
        try:
            return sum(max(0, place.offset) for place in self.offsets.of(topic, range(topic.partitions)))
        except KafkaException:
            return 0

    def send(self, share, rate=10 * RATE):
        start, self.sent = self.sent, self.sent + int(share * self.total)
        self.deployment.send(paced(self.undisturbed.events[start : self.sent], rate))

    @contextmanager
    def flowing(self, share):
        """Events keep coming while the block runs, up to this share of them."""
        stop, limit = Event(), self.sent + int(share * self.total)

        def events():
            while self.sent < limit and not stop.is_set():
                self.sent += 1
                yield self.undisturbed.events[self.sent - 1]

        with ThreadPoolExecutor(1) as thread:
            sending = thread.submit(self.deployment.send, paced(events(), RATE))
            try:
                yield
            finally:
                stop.set()
            sending.result()

    @contextmanager
    def midway(self, share):
        """The block is entered once the workers are into a new part of the stream."""
        before = self.sent
        with self.flowing(share):
            self.deployment.until(lambda: self.committed() > before, "the workers to be at work")
            self.assert_midway()
            yield

    def assert_midway(self):
        assert 0 < self.deployment.until(self.committed, "any commit") < self.total

    def finish(self):
        assert self.sent < self.total
        self.send(1.0)
        self.undisturbed.assert_matched_by(self.deployment)


@pytest.fixture(autouse=True)
def _lasting_identifiers(deployment):
    """A fault puts partitions months apart, and one account's would expire before its partner's came."""
    deployment.variables["SOCKWATCH_IDENTIFIERS__RETENTION_DAYS"] = "3650"


@pytest.fixture
def stream(deployment, undisturbed):
    stream = Stream(deployment, undisturbed)
    yield stream
    stream.offsets.close()


def start_pair(deployment):
    """Two workers, once each has its share of both stages."""
    workers = deployment.start(), deployment.start()
    wait_shared(deployment, workers)
    return workers


def wait_shared(deployment, workers):
    def shared():
        shares = [(len(worker.partitions("profile")), len(worker.partitions("link"))) for worker in workers]
        return shares == [(2, 1), (2, 1)]

    deployment.until(shared, "the partitions to be shared")


def wait_sole(deployment, worker):
    def sole():
        return len(worker.partitions("profile")) == 4 and len(worker.partitions("link")) == 2

    deployment.until(sole, "one worker to own everything")


@pytest.mark.parametrize(
    ("seed", "kills"), [(0, 2), *(pytest.param(seed, 8, marks=pytest.mark.long) for seed in (1, 2, 3))]
)
def test_killed_at_random_moments(deployment, stream, seed, kills):
    chance = random.Random(seed)
    workers = deployment.start(), deployment.start()
    stream.send(0.2)
    for _ in range(kills):
        with stream.midway(0.7 / kills):
            time.sleep(chance.random())
            victim = chance.choice(workers)
            victim.kill()
        victim.start()
    stream.finish()


def test_killed_after_each_step_of_each_commit(deployment, stream):
    deployment.kafka["session_timeout_seconds"] = 4
    # Each stage has a process of its own, so that the two can be killed in the same stretch of time.
    profile, link = deployment.worker("--stage", "profile"), deployment.worker("--stage", "link")
    fates = {
        profile: [("profile", step) for step in ("commit", "send", "add_offsets", "settle")],
        link: [
            *(("link", step) for step in ("send", "commit", "settle")),
            *(("alerts", step) for step in ("send", "commit")),
        ],
    }

    def begin_next(worker):
        worker.start([DOOMED, *fates[worker][0]] if fates[worker] else ["-m", "sockwatch"])
        worker.expected_alive = not fates[worker]

    def all_met():
        for worker, left in fates.items():
            if left and worker.process.poll() is not None:
                assert worker.process.returncode == -signal.SIGKILL, worker.log()[-3000:]
                stream.assert_midway()
                del left[0]
                begin_next(worker)
        # Only workers that are ready are fed, so that however slowly they start, events remain.
        if stream.sent < 0.9 * stream.total and all(worker.get("/readyz")[0] == 200 for worker in fates):
            stream.send(0.02, 2 * RATE)
        return not any(fates.values())

    for worker in fates:
        begin_next(worker)
    deployment.until(all_met, "every kill")
    deployment.settle()
    for topic in (deployment.topics.snapshots, deployment.topics.alerts):
        every = {(one.partition(), one.offset()) for one in deployment.read(topic, "read_uncommitted")}
        assert every - {(one.partition(), one.offset()) for one in deployment.read(topic)}, (
            "nothing was aborted"
        )
    stream.finish()


@BOTH_FORMS
def test_state_directory_wiped(deployment, stream, rounds):
    worker = deployment.start()
    stream.send(0.4)
    for _ in range(rounds):
        with stream.midway(0.5 / rounds):
            deployment.until(
                lambda: worker.metric("sockwatch_accounts_indexed"), "the link stage to have state"
            )
            worker.kill()
        shutil.rmtree(worker.directory)
        worker.start()
    stream.finish()


@BOTH_FORMS
def test_a_worker_joins_and_another_leaves(deployment, stream, rounds):
    old = deployment.start()
    stream.send(0.2)
    for _ in range(rounds):
        with stream.midway(0.35 / rounds):
            new = deployment.start()
            wait_shared(deployment, [old, new])
        with stream.midway(0.35 / rounds):
            assert old.stop() == 0
            wait_sole(deployment, new)
        old = new
    stream.finish()


@BOTH_FORMS
def test_paused_past_its_session_timeout_and_resumed(deployment, stream, rounds):
    workers = start_pair(deployment)
    stream.send(0.2)
    for number in range(rounds):
        sleeper, other = workers[number % 2], workers[1 - number % 2]
        with stream.midway(0.25 / rounds):
            sleeper.pause()
            wait_sole(deployment, other)
        # The successor writes newer state, which the sleeper must neither overwrite nor skip.
        stream.send(0.25 / rounds)
        with stream.midway(0.2 / rounds):
            sleeper.resume()
            deployment.until(
                lambda other=other: len(other.partitions("profile")) == 2, "the sleeper's return"
            )
            wait_shared(deployment, workers)
    stream.finish()

    def copies_agree():
        return held(workers[0], "link") == held(workers[1], "link")

    deployment.until(copies_agree, "each standby to equal its owner")


@BOTH_FORMS
def test_broker_killed_and_restarted(broker, deployment, stream, rounds):
    if isinstance(broker, NamedBroker):
        pytest.skip("the broker is not ours to restart")
    worker = deployment.start()
    stream.send(0.3)
    for _ in range(rounds):
        with stream.midway(0.5 / rounds):
            broker.kill()
            try:
                deployment.until(lambda: worker.get("/readyz")[0] == 503, "the worker to notice")
                assert worker.get("/healthz")[0] == 200
            finally:
                broker.start()
    stream.finish()


@pytest.mark.long
def test_the_leader_of_each_topic_killed(broker, deployment, stream):
    if not isinstance(broker, ReplicatedBrokers):
        pytest.skip(f"{REPLICATED} is not set")
    topics, workers = deployment.topics, start_pair(deployment)

    def partitions(topic):
        """None while the admin client still asks the broker that is down."""
        with suppress(KafkaException):
            return deployment.cluster.admin.list_topics(topic, 5).topics[topic].partitions

    def in_sync():
        found = [partitions(topic) for topic in led]
        return all(found) and all(len(one.isrs) == 3 for each in found for one in each.values())

    ours = topics.events, topics.profile_changelog, topics.snapshots, topics.link_changelog, topics.alerts
    led = [*(topic.name for topic in ours), "__transaction_state", "__consumer_offsets"]
    stream.send(0.1)
    for topic in led:
        deployment.until(in_sync, "three replicas of everything")
        leader = broker.nodes[deployment.until(partial(partitions, topic), "metadata")[0].leader]
        with stream.midway(0.05):
            leader.kill()
        try:
            # The work goes on without it.
            stream.send(0.05)
            deployment.settle()
        finally:
            leader.start()
    stream.finish()
    assert not any("with a single replica" in worker.log() for worker in workers)


def compact_promptly(deployment):
    changes = {"max.compaction.lag.ms": "500", "segment.ms": "500", "min.cleanable.dirty.ratio": "0.01"}
    entries = [
        ConfigEntry(*change, incremental_operation=AlterConfigOpType.SET) for change in changes.items()
    ]
    topics = deployment.topics.profile_changelog, deployment.topics.link_changelog
    wanted = [ConfigResource(ResourceType.TOPIC, topic.name, incremental_configs=entries) for topic in topics]
    for altered in deployment.cluster.admin.incremental_alter_configs(wanted).values():
        altered.result()
    return topics


def test_recovery_after_the_changelogs_were_compacted(deployment, stream):
    changelogs = compact_promptly(deployment)
    first = deployment.start()
    stream.send(0.3)
    deployment.settle()
    early = {
        topic.name: Counter(record.partition() for record in deployment.read(topic)) for topic in changelogs
    }

    def compacted():
        """Every partition has lost records from its beginning."""
        for topic in changelogs:
            offsets = {(record.partition(), record.offset()) for record in deployment.read(topic)}
            for partition, count in early[topic.name].items():
                if sum((partition, offset) in offsets for offset in range(count)) > 0.9 * count:
                    return False
        return True

    with stream.midway(0.4):
        deployment.until(compacted, "compaction")
    with stream.midway(0.2):
        first.kill()
    deployment.start()
    stream.finish()


def test_a_full_disk_stops_the_worker_and_loses_nothing(deployment, stream):
    worker = deployment.start()
    stream.send(0.4)
    with stream.midway(0.4):
        worker.expected_alive = False
        # As on a full disk, no file can grow; the worker's log is still far under this size.
        resource.prlimit(worker.process.pid, resource.RLIMIT_FSIZE, (100_000, 100_000))
        assert worker.wait() == 1
    assert f"the state in {worker.directory}" in worker.last_message()
    worker.start()
    stream.finish()


def pause_between_transactions(deployment, worker):
    """An open one would keep the link stage from reading any other worker's snapshots."""
    topic, cluster = deployment.topics.snapshots, deployment.cluster

    def stable():
        asked = {
            TopicPartition(topic.name, number): OffsetSpec.latest() for number in range(topic.partitions)
        }
        found = cluster.admin.list_offsets(asked, isolation_level=IsolationLevel.READ_COMMITTED)
        return {place.partition: answer.result().offset for place, answer in found.items()}

    while True:
        worker.pause()
        time.sleep(0.5)  # for what it had sent to arrive
        ends = cluster.ends(topic, range(topic.partitions))
        with suppress(TimeoutError):
            return until(lambda ends=ends: all(at >= ends[n] for n, at in stable().items()), "a commit", 3)
        worker.resume()
        time.sleep(0.2)


@pytest.mark.parametrize("behind", ["older", pytest.param("newer", marks=pytest.mark.long)])
def test_links_are_found_and_named_when_partitions_are_far_apart(deployment, undisturbed, behind):
    """One account of a ban evasion is a year behind the other: its worker, which was idle, is paused."""
    deployment.kafka["session_timeout_seconds"] = 120
    home = deployment.topics.rerouted.partition_of
    link = deployment.start("--stage", "link")
    profiles = [deployment.start("--stage", "profile") for _ in range(2)]
    deployment.until(lambda: [len(one.partitions("profile")) for one in profiles] == [2, 2], "shares")
    deployment.settle()
    shares = [one.partitions("profile") for one in profiles]
    evasion = next(
        alert
        for alert in undisturbed.clear
        if alert.kind == "ban_evasion"
        and len({home(account) in shares[0] for account in alert.accounts}) == 2
    )
    late = evasion.accounts[behind == "older"]
    sleeper, other = profiles if home(late) in shares[0] else profiles[::-1]
    pause_between_transactions(deployment, sleeper)
    deployment.send(undisturbed.events)
    ahead = other.partitions("profile")
    expected = {key for key in undisturbed.link if home(key[1]) in ahead}

    def link_stage_has_the_rest():
        return expected == {key for accounts in held(link, "link").values() for key in accounts}

    deployment.until(link_stage_has_the_rest, "half of the accounts to run to the end")
    sleeper.resume()
    undisturbed.assert_matched_by(deployment)
