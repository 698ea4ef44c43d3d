"""A real Apache Kafka broker and real worker processes, for tests and benchmarks.

Import the fixtures into a conftest.py: `from tests.broker import broker, deployment`. Then:

    worker = deployment.start()          # `sockwatch worker` on a prefix of this test's own
    deployment.send(events)
    deployment.settle()                  # until the workers have processed everything
    deployment.alerts(), worker.metric("sockwatch_events_total", kind="post")

The broker is $SOCKWATCH_TEST_BROKERS (HOST:PORT) if that is set, and otherwise deploy/local-kafka: three
of them, with three replicas of everything, if $SOCKWATCH_TEST_REPLICATED is set.
"""

import atexit
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache, cached_property
from pathlib import Path

import msgspec
import pytest
from confluent_kafka import OFFSET_BEGINNING, KafkaError, TopicPartition
from confluent_kafka.admin import NewTopic
from prometheus_client.parser import text_string_to_metric_families

from detectors.alert import Alert
from streams.config import load_config
from streams.kafka import clients
from streams.kafka.backlog import wait_until_processed
from streams.kafka.sender import Sender
from streams.kafka.topics import Cluster
from streams.messages import Reject

LOCAL_KAFKA = Path(__file__).resolve().parents[1] / "deploy" / "local-kafka"
NAMED_BROKERS, REPLICATED = "SOCKWATCH_TEST_BROKERS", "SOCKWATCH_TEST_REPLICATED"
# Far longer than anything takes, even on a busy machine: only a failing test waits this long.
PATIENCE = 240.0
# Children give way to the tests, and where util-linux is installed they die with them, however that happens.
POLITELY = ["nice", "-n", "5", *(["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else [])]
# Compaction, and the abort of a dead worker's transaction, come in a moment and not in many seconds.
PROMPT = {"log.cleaner.backoff.ms": 300, "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500}

_http = urllib.request.build_opener(urllib.request.ProxyHandler({}))
_ports_given = set()
_starters = ThreadPoolExecutor(3)


def until(condition, what, timeout=PATIENCE):
    """Wait for a condition to give something true, and return that."""
    deadline = time.monotonic() + timeout
    while not (found := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting for {what}")
        time.sleep(0.05)
    return found


def free_port():
    """Below the ports of outgoing connections, so that none takes it while its server restarts."""
    while True:
        port = random.SystemRandom().randrange(10_000, 20_000)
        with suppress(OSError), socket.create_server(("127.0.0.1", port)):
            if port not in _ports_given:
                _ports_given.add(port)
                return port


class Broker:
    """deploy/local-kafka. `settings` are the broker's own."""

    def __init__(self, directory, settings=PROMPT, port=None, controller_port=None, options=()):
        self.directory = Path(directory)
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.process = None
        self._command = [*POLITELY, LOCAL_KAFKA, "--port", str(self.port), "--dir", self.directory]
        self._command += ["--controller-port", str(controller_port or free_port()), *options]
        self._command += [f"--set={key}={value}" for key, value in settings.items()]

    def start(self):
        self.directory.mkdir(parents=True, exist_ok=True)
        log = self.directory / "broker.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(self._command, stdout=output, stderr=output)

        def listening():
            assert self.process.poll() is None, f"the broker ended:\n{log.read_text()[-3000:]}"
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        until(listening, "the broker to listen", timeout=2 * PATIENCE)
        return self

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()


class ReplicatedBrokers:
    """Three, by node id, each of them also a controller. Any one can be lost."""

    def __init__(self, directory):
        self.directory = Path(directory)
        controllers = {node: free_port() for node in (1, 2, 3)}
        settings = PROMPT | {
            "controller.quorum.voters": ",".join(
                f"{node}@127.0.0.1:{port}" for node, port in controllers.items()
            ),
            "default.replication.factor": 3,
            "min.insync.replicas": 2,
            "offsets.topic.num.partitions": 3,
            "offsets.topic.replication.factor": 3,
            "transaction.state.log.num.partitions": 3,
            "transaction.state.log.replication.factor": 3,
            "transaction.state.log.min.isr": 2,
            "broker.session.timeout.ms": 9000,  # Kafka's default, so that a busy machine fences none
        }
        options = ["--cluster-id", "ThreeLoopbackBrokers0A"]
        self.nodes = {
            node: Broker(self.directory / str(node), settings | {"node.id": node}, None, port, options)
            for node, port in controllers.items()
        }
        self.address = ",".join(broker.address for broker in self.nodes.values())

    def start(self):
        """Together, since none listens before most are up. A child dies with its thread, so those last."""
        list(_starters.map(Broker.start, self.nodes.values()))
        return self

    def kill(self):
        for broker in self.nodes.values():
            broker.kill()


class NamedBroker:
    """One that the environment names. Tests that must restart it skip."""

    def __init__(self, address):
        self.address = address


class Worker:
    """One `sockwatch worker` process. `start` runs it again on the same directory and port."""

    def __init__(self, deployment, name, arguments):
        self.directory = deployment.directory / name
        self.log_file = deployment.directory / f"{name}.log"
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.process = None
        self.expected_alive = False
        self._deployment = deployment
        self._arguments = ["--state", self.directory, "--port", self.port, *arguments]

    def start(self, program=("-m", "sockwatch"), **settings):
        """`settings` are keys of `[kafka]`, for this run alone."""
        command = [*POLITELY, self._deployment.python, *program, "worker", *self._arguments]
        environment = self._deployment.environment(**settings)
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=environment)
        self.expected_alive = True
        return self

    def check(self):
        ended = self.expected_alive and self.process.poll() is not None
        assert not ended, f"a worker ended with {self.process.returncode}:\n{self.log()[-6000:]}"

    def get(self, path):
        """The status and the text of a page; a status of None while nothing answers."""
        try:
            with _http.open(self.url + path, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()
        except OSError:
            return None, ""

    def wait_ready(self):
        self._deployment.until(lambda: self.get("/readyz")[0] == 200, "a worker to be ready")
        return self

    def samples(self, name, **labels):
        families = text_string_to_metric_families(self.get("/metrics")[1])
        every = [sample for family in families for sample in family.samples]
        return [sample for sample in every if sample.name == name and labels.items() <= sample.labels.items()]

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        return sum(sample.value for sample in self.samples(name, **labels))

    def partitions(self, stage):
        """Those that it owns."""
        return {int(lag.labels["partition"]) for lag in self.samples("sockwatch_consumer_lag", stage=stage)}

    def log(self):
        return self.log_file.read_text(errors="replace")

    def last_message(self):
        return json.loads(self.log().splitlines()[-1])["message"]

    def wait(self):
        """For it to end by itself. Returns its exit status."""
        self.expected_alive = False
        return self.process.wait(PATIENCE)

    def stop(self):
        self.process.terminate()
        return self.wait()

    def kill(self):
        self.process.kill()
        self.wait()

    def pause(self):
        self.process.send_signal(signal.SIGSTOP)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)


class Deployment:
    """Topics under a new prefix, and their workers. Change `kafka` and `variables` before using it."""

    def __init__(self, brokers, directory):
        self.directory = Path(directory)
        self.prefix = f"test-{uuid.uuid4().hex[:8]}"
        self.kafka = {"brokers": brokers, "prefix": self.prefix, "connect_seconds": PATIENCE}
        self.kafka |= {"link_partitions": 2, "session_timeout_seconds": 6}
        self.variables = {}
        self.python = sys.executable
        self.patience = PATIENCE
        self.workers = []

    def environment(self, **settings):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("SOCKWATCH_")}
        ours = {
            f"SOCKWATCH_KAFKA__{key.upper()}": str(value) for key, value in (self.kafka | settings).items()
        }
        return inherited | {"OPENBLAS_NUM_THREADS": "1"} | ours | self.variables

    @cached_property
    def config(self):
        return load_config(environ=self.environment())

    @cached_property
    def cluster(self):
        return Cluster.open(self.config.kafka)

    @property
    def topics(self):
        return self.cluster.topics

    def worker(self, *arguments):
        """A worker that is not started yet."""
        self.workers.append(Worker(self, f"worker-{len(self.workers)}", arguments))
        return self.workers[-1]

    def start(self, *arguments):
        return self.worker(*arguments).start()

    def run(self, *arguments):
        """Any other `sockwatch` command, to its end."""
        command = [self.python, "-m", "sockwatch", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, text=True, env=self.environment(), **pipes) as process:

            def output():
                with suppress(subprocess.TimeoutExpired):
                    return process.communicate(timeout=0.5)

            try:
                printed = self.until(output, f"sockwatch {arguments[0]} to end")
            finally:
                process.kill()
        return subprocess.CompletedProcess(command, process.returncode, *printed)

    def send(self, events):
        with Sender(self.cluster, config=self.config) as sender:
            for event in events:
                assert sender.send(event) is None

    def produce(self, records, topic=None):
        """Write (key, value, partition) as any producer might; a partition of -1 goes by the key."""
        producer = clients.producer(self.config.kafka, {})
        errors = []
        for key, value, partition in records:
            producer.produce(
                (topic or self.topics.events).name, value, key, partition, lambda e, _: errors.append(e)
            )
        assert producer.flush(PATIENCE) == 0
        assert not any(errors)

    def read(self, topic, isolation="read_committed"):
        """Every record that the topic holds now."""
        options = {"enable.partition.eof": True, "isolation.level": isolation, "fetch.wait.max.ms": 10}
        records, unfinished = [], set(range(topic.partitions))
        with closing(clients.consumer(self.config.kafka, f"{self.prefix}.test", options)) as reader:
            reader.assign([TopicPartition(topic.name, number, OFFSET_BEGINNING) for number in unfinished])
            while unfinished:
                message = reader.poll(PATIENCE)
                if message.error():
                    assert message.error().code() == KafkaError._PARTITION_EOF, message.error()
                    unfinished.discard(message.partition())
                else:
                    records.append(message)
        return records

    def alerts(self, topic=None, isolation="read_committed"):
        records = self.read(topic or self.topics.alerts, isolation)
        return [msgspec.json.decode(record.value(), type=Alert) for record in records]

    def everything(self):
        """The keys and values of every topic, aborted ones too, by the topic's name."""
        return {
            topic.name: b"\n".join(
                (record.key() or b"") + (record.value() or b"")
                for record in self.read(topic, "read_uncommitted")
            )
            for topic in msgspec.structs.astuple(self.topics)
        }

    def rejects(self):
        return [msgspec.json.decode(record.value(), type=Reject) for record in self.read(self.topics.rejects)]

    def until(self, condition, what):
        """Like `until`, but fails at once, with its log, if a worker dies."""
        return until(lambda: self._check() or condition(), what, self.patience)

    def settle(self):
        deadline = time.monotonic() + self.patience

        def on_wait(stage, left):
            self._check()
            logs = (worker.log()[-3000:] for worker in self.workers)
            assert time.monotonic() < deadline, f"{left} records left in {stage}:\n" + "\n\n".join(logs)

        wait_until_processed(self.cluster, on_wait)

    def make_topic(self, suffix, partitions, **config):
        """As an operator would, by hand."""
        admin = clients.connect(self.config.kafka)
        config = {key.replace("_", "."): value for key, value in config.items()}
        name = f"{self.prefix}.{suffix}"
        admin.create_topics([NewTopic(name, partitions, config=config)])[name].result()
        until(lambda: name in self.topic_names(), "the new topic")

    def topic_names(self):
        admin = clients.connect(self.config.kafka)
        return sorted(
            name for name in admin.list_topics(timeout=PATIENCE).topics if name.startswith(self.prefix)
        )

    def close(self):
        for worker in self.workers:
            if worker.process:
                worker.kill()

    def delete_topics(self):
        admin = clients.connect(self.config.kafka)
        if ours := self.topic_names():
            for deleted in admin.delete_topics(ours).values():
                deleted.result()

    def _check(self):
        for worker in self.workers:
            worker.check()


def need_java(need):
    need("Java 17", shutil.which("java"))
    need("Maven", shutil.which("mvn"))


@cache
def _shared_broker():
    """One for the whole run, however many conftest files import the fixture."""
    kind = ReplicatedBrokers if os.environ.get(REPLICATED) else Broker
    shared = kind(tempfile.mkdtemp(prefix="sockwatch-kafka-"))
    atexit.register(shutil.rmtree, shared.directory, ignore_errors=True)
    atexit.register(shared.kill)
    return shared.start()


@pytest.fixture(scope="session")
def broker(need):
    if address := os.environ.get(NAMED_BROKERS):
        return NamedBroker(address)
    need_java(need)
    return _shared_broker()


@pytest.fixture
def deployment(broker, tmp_path):
    with closing(Deployment(broker.address, tmp_path)) as made:
        yield made
    made.delete_topics()
